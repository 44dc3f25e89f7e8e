# A turbofan engine, watched by the shipped `turbofan` model (models/turbofan.md).
#
# The data is NASA's simulated C-MAPSS set (Saxena, Goebel, Simon and Eklund 2008).
# Save test_FD001.txt or test_FD002.txt as data/turbofans.txt beside this file.
gateway: hangar
assets:
  engine-34:
    sources:
      - type: table
        path: data/turbofans.txt
        where: {"1": "34"}       # column 1 holds the unit: follow this one
        cycle: 2
        channels:                # named as the model expects them
          setting_1: {kind: value, column: 3}    # the settings tell the operating regime
          setting_2: {kind: value, column: 4}
          setting_3: {kind: value, column: 5}
          sensor_2: {kind: value, column: 7}
          sensor_3: {kind: value, column: 8}
          sensor_4: {kind: value, column: 9}
          sensor_6: {kind: value, column: 11}
          sensor_7: {kind: value, column: 12}
          sensor_8: {kind: value, column: 13}
          sensor_9: {kind: value, column: 14}
          sensor_11: {kind: value, column: 16}
          sensor_12: {kind: value, column: 17}
          sensor_13: {kind: value, column: 18}
          sensor_14: {kind: value, column: 19}
          sensor_15: {kind: value, column: 20}
          sensor_17: {kind: value, column: 22}
          sensor_20: {kind: value, column: 25}
          sensor_21: {kind: value, column: 26}
    rul: {model: turbofan}       # or the path of a file from `wearwatch train`
    actions:                     # these go by the interval's lower end
      inspect: {rul_below: 40 cycles}
      replace: {rul_below: 15 cycles}
