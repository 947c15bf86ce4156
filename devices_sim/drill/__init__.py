"""The fire drill: what the agent makes of faults and attacks injected into a real history.

The history is decoded once and played once as it is. Each episode branches from a snapshot of that
clean run, so it costs only its own length. Everything is scored on what the engine publishes.
"""
