"""Z-Wave JS UI: its sensors, thermostats and switches."""
