"""Faults met by real daemon processes. The tests run each once; benchmarks/soak.py at scale."""
