"""Fits, compares and calibrates the methods of a model."""
