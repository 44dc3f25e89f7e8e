# A pump with an ADXL345 on the Pi's SPI bus. Wiring and permissions: docs/sensors.md.
# Needs the `spi` extra. Try the sensor with: wearwatch check --probe adxl345.yaml
mqtt: {host: localhost}
assets:
  pump:
    sources:
      - type: adxl345
        device: /dev/spidev0.0   # chip select CE0; a second chip on CE1 is spidev0.1
        sample_rate: 3200        # nominal: the real rate is measured in every capture
        window: 2s               # the length of a capture
        interval: 1min           # the time from one capture to the next
        channels:
          radial: {kind: vibration, axis: x}
          axial: {kind: vibration, axis: y}
          # The chip also measures gravity. Take it off the axis that points up.
          vertical: {kind: vibration, axis: z, offset: -1}
    speed: {rpm: 1480}
    iso: {group: 2, support: rigid}
    alarms:                      # beside the built-in `anomaly` alarm, which needs no limits
      # The ISO 20816-3 zone boundaries B/C and C/D for this class of machine, in mm/s.
      rough: {feature: radial.velocity_rms, warning: 2.8, critical: 4.5}
    actions:
      inspect: {alarm: rough, within: 7d}
