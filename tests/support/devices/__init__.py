"""Stand-ins for sensors, each as close to the real interface as can be had without hardware."""
