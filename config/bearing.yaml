# A bearing whose recordings arrive as files, one window each.
#
# The data is Bearing1_1 of the PRONOSTIA set (Nectoux et al. 2012, FEMTO-ST), run to failure.
# Save its folder as data/Bearing1_1 beside this file, or name your own recordings.
gateway: plant-a
assets:
  pump-1:
    sources:
      - type: files
        path: data/Bearing1_1/acc_*.csv
        sample_rate: 25600
        interval: 10s            # between windows
        channels:
          horizontal: {kind: vibration, unit: g, column: 5}
    alarms:                      # beside the built-in `anomaly` alarm, which needs no limits
      rough: {feature: horizontal.rms, warning: 1.5, critical: 4}
    # No RUL is given until the RMS is clearly heading for this level.
    rul: {feature: horizontal.rms, fails_at: 5}
    actions:                     # on the RUL's lower bound; a test rig wears out in hours
      inspect: {rul_below: 1h}
      replace: {rul_below: 10min}
