"""Linux IIO devices."""
