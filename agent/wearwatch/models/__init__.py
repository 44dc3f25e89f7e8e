"""Models learned from failure histories, evaluated with NumPy alone."""
