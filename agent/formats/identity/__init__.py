"""One device has one id, and one reading counts once, however often it arrives."""
