# The gateway that made the database beside this file. Neither changes after the first release.
gateway: gw
assets:
  pump:
    sources:
      - {type: simulator, machine: bearing, windows: 160, start: 2026-01-01T00:00Z}
    features: [horizontal.rms, temperature.mean]
    alarms:
      rough: {feature: horizontal.rms, warning: 1.5, critical: 3}
    rul: {feature: horizontal.rms, fails_at: 4}
    actions:
      inspect: {rul_below: 12h}
  module:
    sources:
      - {type: simulator, machine: pv_module, windows: 60, start: 2026-01-01T00:00Z}
    features: [power.mean]
    rul: {feature: power.mean, fails_at: 83.5}
