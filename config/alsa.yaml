# Two IEPE accelerometers on a USB interface, recorded with arecord. See docs/sensors.md.
mqtt: {host: localhost}
assets:
  gearbox:
    sources:
      - type: alsa
        device: hw:CARD=Device   # from `arecord -L`; not plughw:, which resamples silently
        sample_rate: 48kHz
        format: S24_3LE          # `wearwatch check --probe` lists what the interface offers
        inputs: 2
        full_scale: 10 V         # the peak input that gives the highest sample: see its manual
        window: 2s
        interval: 1min
        channels:                # each sensitivity is on the sensor's calibration sheet
          drive-end: {kind: vibration, input: 1, sensitivity: 101.3 mV/g}
          far-end: {kind: vibration, input: 2, sensitivity: 98.7 mV/g}
    speed: {rpm: 1797}
    # With the bearing's geometry, an alarm also names the damaged part. This one is a 6205.
    bearing: {elements: 9, element_diameter: 7.94, pitch_diameter: 39.04}
    actions:
      inspect: {alarm: anomaly, within: 7d}
