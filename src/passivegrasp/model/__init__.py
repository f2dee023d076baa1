"""Grasps, their kinematics, the laws of equilibrium and the verifier of those laws."""
