"""What the device sources are built from: registers, sysfs, scan layouts and payloads."""
