"""What a column's heading says: the device, the quantity and the unit."""
