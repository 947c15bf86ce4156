"""Which devices share a room, and what heats it."""
