"""The compiled parts of the fast engine."""
