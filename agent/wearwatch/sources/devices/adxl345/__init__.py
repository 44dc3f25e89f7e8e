"""The ADXL345 accelerometer."""
