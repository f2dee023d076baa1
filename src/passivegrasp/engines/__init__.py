"""Solvers that turn a question about a grasp into a verified equilibrium or a proof."""
