"""The spring and friction laws of one contact, relaxed on its cone's edges (sections IV to VI)."""

import math

import numpy as np

from passivegrasp.engines.paper.cones import Cone, Edge
from passivegrasp.engines.paper.mechanics import ContactVariables
from passivegrasp.engines.paper.program import Program
from passivegrasp.model.values import Array

ACTIVE = 1e-9  # the least weight of an edge that takes part in a solution


class RelaxedContact:
    """Adds a contact's laws to a program, and reads its active sectors from the solution.

    The paper weighs edges of length `l` by α and β. Our variables are `l α` and `l β`, the weights of
    unit edges, which gives the same set with better-scaled rows.
    """

    def __init__(
        self, program: Program, contact: ContactVariables, cone: Cone, uncertainty: float, dissipation: bool
    ) -> None:
        self._program, self._contact, self._cone = program, contact, cone
        self._dissipation = dissipation
        self._edges = cone.edges()
        angles = [cone.angle(edge.step) for edge in self._edges]
        self._directions = np.array([np.cos(angles), np.sin(angles)])
        self._ordered: list[int] = []
        program.lower[contact.force[0]] = 0.0
        if dissipation:
            slip = self._span(contact.motion, -1.0)
            self._add_dissipation(slip)
        else:
            self._add_cone()
            slip = self._ordered = self._span(contact.motion, -1.0) if uncertainty else []
        if self._ordered:
            program.ordered_sets.append((2, self._ordered))
        self._add_spring(slip, uncertainty)

    def active_sectors(self, point: Array) -> list[Edge]:
        """Return the sectors that hold the solution's friction and its reversed slip."""
        weights = point[self._ordered]
        heaviest = np.argsort(-weights)[:2]
        sectors = self._cone.sectors_of(self._edges[k] for k in heaviest if weights[k] > ACTIVE)
        friction = point[self._contact.force[1:]]
        if not self._dissipation and math.hypot(*friction) > ACTIVE:
            sectors.append(self._cone.sector_at(*friction))
        return sectors

    def _span(self, vector: list[int], sign: float) -> list[int]:
        """Return weights of the edges that sum to `sign` times the tangential part of a vector."""
        weights = self._program.variables(len(self._edges))
        for component, row in zip(vector[1:], self._directions, strict=True):
            self._program.require([*zip(weights, row, strict=True), (component, -sign)], "=")
        return weights

    def _add_dissipation(self, slip: list[int]) -> None:
        program, contact = self._program, self._contact
        friction, bound = self._span(contact.force, 1.0), (contact.force[0], -contact.friction)
        # One ordered set keeps the friction and the reversed slip in the same sector.
        self._ordered = [program.define([(a, 1.0), (b, 1.0)]) for a, b in zip(slip, friction, strict=True)]
        lengths = [self._cone.length(edge.width) for edge in self._edges]
        program.require([*((b, 1 / length) for b, length in zip(friction, lengths, strict=True)), bound], "<")
        # Friction may fall short of the sector's chord only where nothing slips.
        shortfall = program.variable()
        program.require([*((b, 1.0) for b in friction), (shortfall, 1.0), bound], ">")
        program.exclude(shortfall, program.define((a, 1.0) for a in slip))

    def _add_cone(self) -> None:
        """Bound friction by the tangents at the edges; without dissipation the cone is convex."""
        force = self._contact.force
        for step, _ in self._cone.sectors:
            angle = self._cone.angle(step)
            weights = (-self._contact.friction, math.cos(angle), math.sin(angle))
            self._program.require(zip(force, weights, strict=True), "<")

    def _add_spring(self, slip: list[int], uncertainty: float) -> None:
        program, pressure = self._program, self._contact.force[0]
        gap = [(pressure, 1.0), (self._contact.motion[0], math.cos(uncertainty))]
        if uncertainty:
            # The slip lies between the paper's two estimates, so that exact solutions stay feasible.
            distance = program.variable()
            under = [math.cos(self._cone.angle(edge.width) / 2) for edge in self._edges]
            program.require([*zip(slip, under, strict=True), (distance, -1.0)], "<")
            program.require([*((a, 1.0) for a in slip), (distance, -1.0)], ">")
            gap.append((distance, math.sin(uncertainty)))
        program.exclude(pressure, program.define(gap))
