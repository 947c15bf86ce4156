"""Reads the discovery messages that devices send for Home Assistant."""
