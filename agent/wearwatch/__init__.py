"""Condition monitoring for small gateways. `wearwatch.api` is the public Python API."""

__version__ = "1.1.0"
