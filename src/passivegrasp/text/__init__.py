"""Text as people save it: encodings, numerals, YAML and tables."""
