"""Read-only answers about an engine, for the service and the commands."""
