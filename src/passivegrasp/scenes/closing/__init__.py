"""Closing a hand on its object."""
