"""What the assets' state comes to, in figures and in words."""
