"""What is known of each device: its fields, status, cadence and reputation."""
