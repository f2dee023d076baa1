"""Shapes, and where two of them touch. Nothing here knows of joints or of MuJoCo."""
