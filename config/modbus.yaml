# A PV inverter on Modbus TCP, and two transmitters on one RS-485 line. See docs/sensors.md.
# Needs the `modbus` extra. Take every address from the device's own register map.
mqtt: {host: localhost}
assets:
  inverter:
    sources:
      - type: modbus
        host: 192.168.1.50
        sunspec: true            # 0x8000, 0xFFFF and the like mean "not implemented"
        interval: 1min
        channels:                # addresses are as on the wire, from 0
          power: {kind: value, unit: kW, source_unit: W, address: 40083, scale_factor: 40084}
          heatsink: {kind: temperature, address: 40103, scale_factor: 40106}
    running: {feature: power.mean, above: 0.2}
    anomaly: {enabled: false}    # power follows the weather; pv-field-power.yaml corrects for it
    alarms:
      hot: {feature: heatsink.mean, warning: 75, critical: 85}
  pump-1:
    sources:
      - type: modbus
        serial: /dev/ttyUSB0     # a name in /dev/serial/by-id survives a second adapter
        baud: 19200
        parity: even
        device_id: 1
        channels:
          velocity: {kind: vibration, unit: mm/s, table: input, address: 0, scale: 0.01}
          casing: {kind: temperature, table: input, address: 1, scale: 0.1}
    alarms:
      rough: {feature: velocity.mean, warning: 2.8, critical: 4.5}
  pump-2:
    sources:
      - type: modbus
        serial: /dev/ttyUSB0     # the same port: the two assets take turns
        baud: 19200
        parity: even
        device_id: 2
        channels:
          velocity: {kind: vibration, unit: mm/s, address: 100, type: float32, word_order: little}
