"""The vocabulary that every stage shares: errors, settings, units, windows and time."""
