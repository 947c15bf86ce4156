"""What each channel is expected to read: from room-mates, a heater or the other rooms."""
