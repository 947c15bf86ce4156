"""One decoder for each ecosystem. `agent.formats.registry` lists them."""
