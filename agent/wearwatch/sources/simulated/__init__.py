"""Seeded machines that wear out."""
