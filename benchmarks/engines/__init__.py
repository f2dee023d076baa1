"""The fast engine against the paper's algorithm, and against its own targets."""
