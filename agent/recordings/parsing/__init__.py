"""Numbers, times and time zones, however an export spells them."""
