"""One module a question, and its result type."""
