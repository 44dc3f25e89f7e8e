"""The status page, its text and paper forms, and the metrics."""
