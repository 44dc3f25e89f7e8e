"""The daemon's own steps with no daemon: replay a history, probe the wiring, time a window."""
