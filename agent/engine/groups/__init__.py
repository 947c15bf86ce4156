"""The paper's system: a group's votes become its trust, its state and its values."""
