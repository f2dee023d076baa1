"""Fit the weights by which the tree chooses its splits."""
