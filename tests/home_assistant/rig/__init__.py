"""A real Home Assistant on loopback. What lies in `inside` runs in its Python, not in ours."""
