"""The numbers computed from one window."""
