# One PV module outdoors, watched by its open-circuit voltage.
#
# The data is two months of a healthy module, from the R package SunsVoc (Wang et al.,
# BSD-3-Clause). Save its table as data/pv-outdoor-voc.csv beside this file, or name your own log.
gateway: roof
assets:
  module-1:
    sources:
      - type: table
        path: data/pv-outdoor-voc.csv
        time: tmst
        channels:
          voc: {kind: voltage, unit: V, column: voc}
          irradiance: {kind: value, unit: W/m², column: poa}
          temperature: {kind: temperature, unit: °C, column: modt}
    # In the dark or under thick cloud the module is stopped: it is not judged, and does not age.
    running: {feature: irradiance.mean, above: 400}
    correct:
      voc.mean:                  # gives voc.mean_corrected and voc.deviation_rms_corrected
        for:
          irradiance.mean: {to: 1000, exponent: learn}
          temperature.mean: {to: 25, percent: learn}   # or the datasheet's, such as -0.29
        learning: 1d             # of running time: about three sunny days
        median_over: 8h          # of running time: evens out outliers and the course of a day
    alarms:
      voltage-fade: {feature: voc.deviation_rms_corrected, warning: 1, hysteresis: 0.5}
    # The module gives 38 V when new. Times are running time: here about 4 h to a calendar day.
    # The notice is short because the record is; on a site, ask for weeks.
    rul: {feature: voc.mean_corrected, fails_at: 34, start_on: voltage-fade}
    actions:
      inspect: {feature: voc.mean_corrected, level: 35.5, within: 1d}
      replace: {feature: voc.mean_corrected, level: 34, within: 8h}
