"""The state file: when it is saved, how it is checked, and how it is upgraded."""
