"""What goes over MQTT: topics, payloads and commands."""
