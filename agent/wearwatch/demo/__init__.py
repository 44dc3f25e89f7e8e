"""The whole product on simulated machines, through a real broker."""
