# Describe your machines here, then run: sudo systemctl reload wearwatch
# The manual and example configs are in /usr/share/doc/wearwatch.
state_dir: /var/lib/wearwatch
mqtt:
  host: localhost
assets:
  pump-1:
    sources:
      # A simulated bearing, so that the service runs at once. Put your own source in its place.
      - {type: simulator, machine: bearing, pace: 1s}
    rul: {feature: horizontal.rms, fails_at: 4}
