"""Reads failure histories from tables and folders of windows."""
