# The assets in the manual's pictures, by gateway. Each life ends at the present.
plant-a:
  pump-1:
    sources: [{type: simulator, machine: bearing, seed: 9001, interval: 2h, windows: 600}]
    speed: {rpm: 1800}
    bearing: {elements: 9, element_diameter: 7.94, pitch_diameter: 39.04}
    rul: {feature: horizontal.rms, fails_at: 12}
    actions:
      replace: {rul_below: 7d, task: Replace the bearing}
  pv-module-7:
    sources: [{type: simulator, machine: pv_module, seed: 9003, interval: 1d, windows: 600}]
    rul: {feature: power.mean, fails_at: 80}
  conveyor:
    sources: [{type: simulator, machine: drive, seed: 9004, interval: 1h, windows: 400, onset: 0.7}]
    speed: {channel: speed}
    conditions: [speed.mean]
  fan-2:
    sources: [{type: simulator, machine: bearing, wear: false, interval: 2h, windows: 300}]
    rul: {feature: horizontal.rms, fails_at: 12}
quarry:
  crusher:
    sources: [{type: simulator, machine: bearing, wear: false, interval: 2h, windows: 150}]
    rul: {feature: horizontal.rms, fails_at: 12}
