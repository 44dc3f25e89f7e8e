# A plant's broker: TLS, a client certificate and a password. See docs/operation.md.
# The files are read at each connection, so `wearwatch check` passes without them, and a renewed
# certificate needs no restart. `wearwatch check --probe` tries them.
gateway: plant-a
state_dir: /var/lib/wearwatch
mqtt:
  host: broker.plant.example     # as it is written in the broker's certificate
  port: 8883
  tls:                           # `tls: true` trusts the system's authorities instead
    ca_file: tls/plant-ca.crt
    cert_file: tls/plant-a.crt   # leave these two out if the broker asks for no certificate
    key_file: tls/plant-a.key
  username: plant-a
  # The service reads /etc/wearwatch/credentials/mqtt-password, which only root may open.
  # Outside systemd, use `password_file: FILE` or `password_env: NAME`.
  password_credential: mqtt-password
  commands: true                 # anyone who may publish to <asset>/command can close a life
  max_rate: 200                  # messages a second, while a backlog drains
storage:
  max_size: 1GB
  outbox_size: 500MB
assets:
  pump-1:
    sources:
      - {type: simulator, machine: bearing, pace: 1s}
    alarms:
      rough: {feature: horizontal.rms, warning: 1.5, critical: 3}
