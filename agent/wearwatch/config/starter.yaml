# wearwatch watches the assets below. Relative paths start at this file.
#   wearwatch check FILE     validates it; --probe also reads each sensor and tries the broker
#   wearwatch replay FILE    prints what would be published, with no broker; --summary, in short
#   wearwatch run FILE       runs the gateway; SIGHUP reloads

# gateway: plant-a               # topics start with wearwatch/<gateway>/; by default the host name
# state_dir: state               # the database, and the waveforms kept around alarms
mqtt:
  host: localhost
  port: 1883
  # username: gateway
  # password_file: mqtt-password
  # tls: true
# web: {port: 8080}              # the status page, on this machine only

assets:
  pump-1:
    sources:
      # A simulated bearing, so that this file works as it is. Put your own source in its place.
      - type: simulator
        machine: bearing
        pace: 0.1s

      # A table with one reading in each row:
      # - type: table
      #   path: readings.csv
      #   time: timestamp
      #   channels:
      #     horizontal: {kind: vibration, unit: mm/s, column: velocity}

      # A folder with one waveform in each file, which a logger adds to:
      # - type: files
      #   path: recordings/*.csv
      #   follow: true
      #   sample_rate: 25.6kHz
      #   interval: 10min
      #   channels:
      #     horizontal: {kind: vibration, unit: g, column: 1}

      # Devices are adxl345, iio, alsa, onewire, hwmon, modbus, mqtt and opcua.

    # The built-in `anomaly` alarm learns this machine and needs no limits; the rest is optional.
    # `wearwatch check FILE --features` lists the features. A single reading is <channel>.mean.
    # conditions: [load.mean]    # what says how it is used, where load, speed or weather vary
    alarms:
      rough: {feature: horizontal.rms, warning: 1.5, critical: 3}
    rul: {feature: horizontal.rms, fails_at: 4}   # or leave it out, and report each failure
    actions:
      inspect: {rul_below: 12h}
      replace: {rul_below: 4h}
