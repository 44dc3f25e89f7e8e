"""Scores a model on units whose end is known."""
