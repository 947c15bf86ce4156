"""Recordings with one message on each line."""
