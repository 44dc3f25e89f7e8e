"""Acquisition: recordings, simulators and devices, each giving windows."""
