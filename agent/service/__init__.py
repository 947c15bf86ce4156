"""Everything that touches the world: MQTT, the store, the page, Home Assistant, systemd."""
