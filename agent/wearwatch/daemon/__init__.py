"""The running gateway: sources, monitors, store and broker, wired together."""
