"""The demo: a broker, the real agent and a simulated fleet, all on loopback."""
