"""The kernel's hardware monitors."""
