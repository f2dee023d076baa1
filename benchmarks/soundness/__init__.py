"""Seeded queries whose truth is known, to look for wrong answers."""
