"""The fire drill: what the agent makes of faults, attacks and real changes in a history.

The history is decoded once and played once as it is. Each episode branches from a snapshot, so it
costs only its own length. Everything is scored on what the engine publishes.
"""
