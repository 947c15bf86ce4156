"""Starts an engine with what a history can teach."""
