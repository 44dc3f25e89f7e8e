"""Live sensors: a folder for each device, and what they share."""
