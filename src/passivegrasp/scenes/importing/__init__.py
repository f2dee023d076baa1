"""From a hand, an object and a pose to a scene."""
