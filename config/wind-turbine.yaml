# A wind turbine's high-speed bearing, from a table with a row of features for each day. No one
# feature is named, so the asset learns a health indicator from its first 20 rows.
#
# The data is 50 days that end in an inner race failure (Bechhoefer, Van Hecke and He 2013,
# CC BY-NC-SA 4.0). Save its table as data/features_50day.csv beside this file.
gateway: wind-farm
assets:
  turbine-1:
    sources:
      - type: table
        path: data/features_50day.csv
        time: Date
        channels:
          mean: {kind: value, column: Mean}
          std: {kind: value, column: Std}
          skewness: {kind: value, column: Skewness}
          kurtosis: {kind: value, column: Kurtosis}
          peak_to_peak: {kind: value, column: Peak2Peak}
          rms: {kind: value, column: RMS}
          crest_factor: {kind: value, column: CrestFactor}
          shape_factor: {kind: value, column: ShapeFactor}
          impulse_factor: {kind: value, column: ImpulseFactor}
          margin_factor: {kind: value, column: MarginFactor}
          energy: {kind: value, column: Energy}
          sk_mean: {kind: value, column: SKMean}
          sk_std: {kind: value, column: SKStd}
          sk_kurtosis: {kind: value, column: SKKurtosis}
    rul:
      learning_windows: 20
      min_monotonicity: 0.3
      # The indicator's value on this bearing's last day, so it uses the future. A site takes the
      # level from an earlier failure.
      fails_at: 35.34
      method: exponential
      asymptote: -1              # the indicator starts at 0
      wait_for_onset: false      # the bearing was already wearing when the recording began
    actions:
      inspect: {rul_below: 10d}
      replace: {rul_below: 3d}
