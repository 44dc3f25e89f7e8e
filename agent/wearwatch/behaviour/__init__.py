"""Learns what is usual for a machine. `monitor` judges what departs from it."""
