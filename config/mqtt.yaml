# Readings and waveforms that other devices publish. See docs/sensors.md.
mqtt: {host: localhost}          # the sources listen here too, unless they have a `broker`
assets:
  compressor:
    sources:                     # one source for each topic; the first paces the asset
      - type: mqtt
        topic: sensors/compressor/waveform   # raw samples: x, y, z, x, y, z, ...
        binary: int16
        columns: 3
        sample_rate: 3200
        interval: 1min           # how often one is expected; a silent sender is a sensor fault
        channels:
          radial: {kind: vibration, column: 1, scale: 0.0039}   # g per count
          axial: {kind: vibration, column: 2, scale: 0.0039}
      - type: mqtt
        topic: tele/compressor/SENSOR        # JSON, such as {"ENERGY": {"Power": 2150}}
        interval: 10s
        channels:
          power: {kind: value, unit: W, key: ENERGY.Power}
      - type: mqtt
        topic: sensors/compressor/oil        # a plain number, such as 161.5
        interval: 1min
        channels:
          oil: {kind: temperature, source_unit: °F}             # published in °C
    running: {feature: power.mean, above: 500}
    alarms:
      hot-oil: {feature: oil.mean, warning: 90, critical: 105}
  gearbox:
    sources:
      - type: mqtt
        topic: plc/gearbox       # {"ts": 1780000000000, "tags": [{"id": "oil", "v": 61.5}, ...]}
        time: ts                 # a backlog keeps its own times
        channels:
          oil: {kind: temperature, key: tags.id=oil.v}
      - type: mqtt
        topic: iolink/master/port1           # process data, such as {"pdin": "00F20001"}
        channels:
          velocity: {kind: vibration, unit: mm/s, key: pdin, hex: {type: int16}, scale: 0.01}
      - type: mqtt
        topic: stat/gearbox/POWER            # ON or OFF, sent only when it changes
        retained: true
        availability: tele/gearbox/LWT
        channels:
          powered: {kind: value}
    running: {feature: powered.mean, above: 0.5}
