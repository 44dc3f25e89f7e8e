# The gateway's own temperature, and a supply monitor. See docs/sensors.md.
# List the chips with: cat /sys/class/hwmon/hwmon*/name
mqtt: {host: localhost}
assets:
  cabinet:
    sources:
      - type: hwmon
        device: cpu_thermal      # every Raspberry Pi has it
        interval: 30s
        channels:
          cpu: {kind: temperature, input: temp1}   # reads temp1_input
      - type: hwmon
        device: ina219           # of two with one name, give the bus address, such as 1-0040
        interval: 30s
        channels:
          supply: {kind: voltage, input: in1}
          load: {kind: value, unit: A, input: curr1}
    alarms:
      hot: {feature: cpu.mean, warning: 75, critical: 82}
      low-supply: {feature: supply.mean, warning: 22, critical: 20}
