# A 95 W PV module, measured once a day under standard test conditions. It is simulated, so this
# runs as it is:  wearwatch replay config/pv-module.yaml
# For a module outdoors, start from pv-outdoor-voc.yaml or pv-field-power.yaml.
gateway: roof
assets:
  module-1:
    sources:
      - type: simulator
        machine: pv_module
        channels:
          # deviation_rms compares the last 10 readings with the reference. Leave `reference` out
          # to learn it from the first readings.
          voc: {kind: voltage, unit: V, reference: 22.3}
          power: {kind: value, unit: W}
    alarms:
      voltage-fade: {feature: voc.deviation_rms, warning: 1}
    rul:
      feature: power.mean
      fails_at: 83.5
      method: rolling_svr        # a line through the latest readings; needs no past failure
      start_on: voltage-fade     # no forecast until the voltage has warned
    actions:
      inspect: {feature: power.mean, level: 85, within: 30d}
      replace: {feature: power.mean, level: 83.5, within: 30d}
