# The gateway whose state folder is packed beside this file. Neither changes.
gateway: gw
state_dir: state
assets:
  pump:
    sources:
      - {type: simulator, machine: bearing, windows: 200, pace: 50ms, start: 2026-01-01T00:00Z}
    speed: {rpm: 1800}
    bearing: {bpfo: 3.5848, bpfi: 5.4152}
    iso: {group: 2, support: rigid}
    alarms:
      rough: {feature: horizontal.rms, warning: 1.5, critical: 3}
    rul: {feature: horizontal.rms, fails_at: 4}
    actions:
      inspect: {rul_below: 12h}
  fan:
    sources:
      - {type: simulator, machine: bearing, windows: 200, pace: 50ms, start: 2026-01-01T00:00Z, seed: 5}
    features: [horizontal.rms, horizontal.kurtosis, temperature.mean]
    rul: {model: demo-bearing}
captures: {max_size: 0}
