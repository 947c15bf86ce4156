"""What a field means: its quantity and unit, or what it says of a battery, valve or relay."""
