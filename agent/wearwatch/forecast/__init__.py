"""Health indicators and remaining useful life, updated one window at a time."""
