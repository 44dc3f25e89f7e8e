"""Descriptions of the gateway for other tools."""
