"""Reads and writes QoS 0 packets in bulk, beside paho."""
