"""The connection to the broker: subscribing, receiving, and delivering what the agent sends."""
