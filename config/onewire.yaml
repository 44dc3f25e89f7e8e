# DS18B20 probes on a motor. Wiring: docs/sensors.md. List their ids with: ls /sys/bus/w1/devices
mqtt: {host: localhost}
assets:
  motor:
    sources:
      - type: onewire
        interval: 30s            # each probe takes 0.75 s to answer
        channels:                # a single probe needs no id
          bearing: {kind: temperature, id: 28-0316a2797a3b}
          room: {kind: temperature, id: 28-00000e4b19c7, unit: °F}
    alarms:
      # A probe that has lost power reads 85 °C. That raises `sensor-bearing`, not this alarm.
      hot: {feature: bearing.mean, warning: 70, critical: 90}
    actions:
      lubricate: {alarm: hot, within: 1d}
