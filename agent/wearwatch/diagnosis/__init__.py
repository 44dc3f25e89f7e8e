"""Naming a bearing's fault from its envelope spectrum."""
