# The gateway whose state folder is packed beside this file. Neither changes.
gateway: gw
state_dir: state
assets:
  worn:
    sources:
      - &table
        type: table
        path: worn.csv
        time: time
        channels:
          velocity: &velocity {kind: vibration, unit: mm/s}
    alarms:
      rough: {feature: velocity.mean, warning: 4.5, critical: 11}
  renewed:
    sources:
      - {<<: *table, path: renewed.csv}
    rul: {feature: velocity.mean, fails_at: 7.1}
  lagging:
    sources:
      - <<: *table
        path: lagging.csv
        channels:
          load: &load {kind: value, unit: kW}
          winding: &heat {kind: temperature, unit: °C}
    conditions: [load.mean]
  two-speed:
    sources:
      - {<<: *table, path: two-speed.csv}
  stopping:
    sources:
      - <<: *table
        path: stopping.csv
        channels: {load: *load, velocity: *velocity, bearing: *heat}
captures: {max_size: 0}
