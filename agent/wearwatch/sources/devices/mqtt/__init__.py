"""Readings that other devices publish."""
