"""A hand and an object as a `Scene`: how it is built, what acts in it, and its first-order grasp."""

from passivegrasp.scenes.scene import Scene

__all__ = ["Scene"]
