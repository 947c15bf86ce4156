"""Zigbee2MQTT: its devices' states, its device list and its renames."""
