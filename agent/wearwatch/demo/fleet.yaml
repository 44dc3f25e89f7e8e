# The assets of the demo's other gateways, by gateway. The quarry's goes offline when it is done.
boiler-house:
  feed-pump:
    sources:
      - {type: simulator, machine: bearing, seed: 9011, interval: 2h, windows: 420}
    speed: {rpm: 1800}
    bearing: {elements: 9, element_diameter: 7.94, pitch_diameter: 39.04}
    rul: {feature: horizontal.rms, fails_at: 5.5}
    actions:
      replace: {rul_below: 7d}
  draught-fan:
    sources:
      - {type: simulator, machine: bearing, seed: 9012, wear: false, windows: 150}
quarry:
  conveyor:
    sources:
      - {type: simulator, machine: bearing, seed: 9013, wear: false, windows: 120}
