# A PV array in the field, watched by its power.
#
# The data is 2.5 years of a healthy array, from the R package PVplr (Curran et al., MIT licence).
# Save its table as data/pv-field-power.csv beside this file, or name your own log.
gateway: roof
assets:
  array-1:
    sources:
      - type: table
        path: data/pv-field-power.csv
        time: timestamp
        channels:
          # `reference` is the corrected power when new; leave it out to learn it.
          power: {kind: value, unit: W, column: power, reference: 2900}
          irradiance: {kind: value, unit: W/m², column: g_poa}
          temperature: {kind: temperature, unit: °C, column: mod_temp}
    # In the dark or under thick cloud the array is stopped: it is not judged, and does not age.
    running: {feature: irradiance.mean, above: 400}
    correct:
      power.mean:                # gives power.mean_corrected and power.deviation_rms_corrected
        for:
          irradiance.mean: {to: 1000}                 # proportional
          temperature.mean: {to: 25, percent: -0.4}   # per °C, from the datasheet
        median_over: 7d          # of running time: snow or an inverter's outage is not wear
    alarms:
      power-fade: {feature: power.deviation_rms_corrected, warning: 145, hysteresis: 60}  # 5%
    # Times are running time: here about 7 h to a calendar day.
    rul: {feature: power.mean_corrected, fails_at: 2320, start_on: power-fade}
    actions:
      inspect: {feature: power.mean_corrected, level: 2610, within: 10d}   # 90%
      replace: {feature: power.mean_corrected, level: 2320, within: 3d}    # 80%
