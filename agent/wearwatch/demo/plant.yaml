# The demo's plant. The demo adds the broker, the status page and the pace.
gateway: demo
assets:
  pump:                          # no failure history: only a level at which it counts as failed
    sources:
      - {type: simulator, machine: bearing, seed: 9001, interval: 2h}
    speed: {rpm: 1800}
    bearing: {elements: 9, element_diameter: 7.94, pitch_diameter: 39.04}
    rul: {feature: horizontal.rms, fails_at: 5.5}
    actions:
      inspect: {rul_below: 3d}
      replace: {rul_below: 1d}
  fan:                           # a model trained on other simulated bearings
    sources:
      - {type: simulator, machine: bearing, seed: 9002, fault: inner_race}
    speed: {rpm: 1800}
    bearing: {elements: 9, element_diameter: 7.94, pitch_diameter: 39.04}
    rul: {model: demo-bearing}
    actions:
      replace: {rul_below: 8h}
  conveyor:                      # its speed moves the vibration more than early wear does
    sources:
      - {type: simulator, machine: drive, seed: 9004, interval: 1h}
    speed: {channel: speed}
    conditions: [speed.mean]
    reference: {speed.mean: 1800}
    rul: {feature: vibration.ac_rms_at_reference, fails_at: 3.5}
    actions:
      replace: {rul_below: 2d}
  pv-module:
    sources:
      - {type: simulator, machine: pv_module, seed: 9003}
    alarms:
      voltage-fade: {feature: voc.deviation_rms, warning: 1}
    rul: {feature: power.mean, fails_at: 83.5, start_on: voltage-fade}
    actions:
      inspect: {feature: power.mean, level: 85, within: 30d}
      replace: {feature: power.mean, level: 83.5, within: 30d}
