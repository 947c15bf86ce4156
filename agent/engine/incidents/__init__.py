"""When a device needs somebody's attention, and when that is over."""
