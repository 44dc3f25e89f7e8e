# A pump whose readings and waveform come from a PLC. See docs/opcua.md.
# Needs the `opcua` extra. `wearwatch check --probe` lists the nodes near a mistyped one.
mqtt: {host: localhost}
assets:
  pump-1:
    sources:
      - type: opcua
        url: "opc.tcp://192.168.1.20:4840"
        interval: 10s            # how often to look; each new array makes a window
        username: monitor
        password_file: plc-password
        security: {cert_file: gateway.der, key_file: gateway.key, server_cert_file: plc.der}
        channels:
          drive_end: {kind: vibration, node: "ns=2;s=Pump.Waveform", sample_rate: 12.8kHz}
          casing: {kind: temperature, node: "ns=2;s=Pump.Temperatures", index: 0}
          load: {kind: value, node: "nsu=urn:example:plc;s=Pump.Load"}
    running: {feature: load.mean, above: 5}
    alarms:
      hot: {feature: casing.mean, warning: 75, critical: 85}
