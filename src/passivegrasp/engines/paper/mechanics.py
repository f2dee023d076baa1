"""The part of the program that refinement never changes: balance, motion, drives, limits and the question.

Lengths are in units of the contacts' RMS radius, and forces in units of `Mechanics.force`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.paper.program import Program
from passivegrasp.model import tables as table
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.kinematics import contact_frames, grasp_map, hand_jacobian
from passivegrasp.model.values import Array


@dataclass(frozen=True)
class Question:
    """Does `wrench` hold? With `cap`: how much of it? With `signs`: under how small a peak command?"""

    wrench: Array
    cap: float | None = None
    signs: Array | None = None
    least: float = 0.0  # with `cap`, the smallest load to look at


class ContactVariables(NamedTuple):
    """A contact's force and relative motion, each along its normal and its two tangents."""

    force: list[int]
    motion: list[int]
    friction: float


class Mechanics:
    """The laws of a grasp, except those of its contacts.

    The first variables of `program` are the scaled state vector, with forces in the contact frames.
    The objective variable times `objective_unit` is the load or the peak command.
    """

    def __init__(self, grasp: Grasp, question: Question) -> None:
        self._tables, self._at = grasp._tables, grasp._tables.layout
        self.program = Program()
        self._columns = np.array(self.program.variables(self._at.size, -math.inf))
        self._signs = np.zeros(len(self._tables.drives)) if question.signs is None else question.signs
        self._to_state = self._units(grasp)
        self.force = self._force_scale(question)
        self._to_state *= self.force
        self._unit = self._to_state.diagonal()
        self.objective_unit = 1.0
        self._ask(question)
        self.contacts = self._add_statics(grasp)
        for k in range(len(self._tables.drives)):
            self._add_drive(k)
        for row in self._tables.limit_table:
            self._require(row[:-1], ">", -row[-1])
        self._bounds = np.array([self.program.lower, self.program.upper])[:, : self._at.size]

    def state(self, point: Array) -> Array:
        """Return a solution of the program as a state vector in SI units."""
        return self._to_state @ np.clip(point[: self._at.size], *self._bounds)

    def _units(self, grasp: Grasp) -> Array:
        tables, at = self._tables, self._at
        body = np.repeat([1.0, tables.length], 3)
        levers = np.where(tables.joint_table[:, table.PRISMATIC], 1.0, tables.length)
        units = np.ones(at.size)
        units[at.wrench], units[at.object_motion] = body, 1 / body
        units[at.torques], units[at.joint_motions] = levers, 1 / levers
        units[at.efforts] = units[at.commands] = tables.drive_table[:, table.LEVER]
        matrix = np.diag(units)
        for start, frame in zip(self._columns[at.forces][::3], contact_frames(grasp), strict=True):
            matrix[start : start + 3, start : start + 3] = frame.T
        return matrix

    def _force_scale(self, question: Question) -> float:
        """Return the size of the forces that decide the answer: the solver's tolerances are absolute."""
        tables = self._tables
        load = tables.force_of(question.wrench)
        if question.cap is None:
            fixed = tables.drive_table[self._signs == 0]
            preload = np.abs(fixed[:, table.COMMAND] / fixed[:, table.LEVER]).max(initial=0.0)
            return float(max(load, preload)) or tables.preload or 1.0
        limits = [
            abs(row[-1]) / weight
            for row in tables.limit_table
            if row[-1] and (weight := np.abs(row[:-1] @ self._to_state).max())
        ]
        return max(tables.preload or float(min([load * question.cap, *limits])), load * question.least) or 1.0

    def _ask(self, question: Question) -> None:
        program, at = self.program, self._at
        wrench = question.wrench / self._unit[at.wrench]
        if question.cap is not None:
            self.objective_unit = self.force / self._tables.force_of(question.wrench)
            ends = (question.least / self.objective_unit, question.cap / self.objective_unit)
            program.objective, program.sign = program.variable(*ends), -1.0
            for column, weight in zip(self._columns[at.wrench], wrench * self.objective_unit, strict=True):
                program.require([(column, -1.0), (program.objective, weight)], "=")
            return
        for column, value in zip(self._columns[at.wrench], wrench, strict=True):
            self._fix(column, value)
        if question.signs is not None:
            program.objective = program.variable()
            changing = np.flatnonzero(question.signs)
            units = self._unit[at.commands][changing]
            self.objective_unit = float(min(units, default=1.0))
            for k, unit in zip(changing, units, strict=True):
                weight = question.signs[k] * unit / self.objective_unit
                program.require([(at.commands.start + k, weight), (program.objective, -1.0)], "<")

    def _add_statics(self, grasp: Grasp) -> list[ContactVariables]:
        at, pick = self._at, np.eye(self._at.size)
        to_wrench, jacobian = grasp_map(grasp), hand_jacobian(grasp)
        arms = self._tables.drive_table[:, table.ARMS :]
        balance = to_wrench @ pick[at.forces] + pick[at.wrench]
        borne = jacobian.T @ pick[at.forces] - pick[at.torques]
        driven = arms.T @ pick[at.efforts] - pick[at.torques]
        for weights in (*balance, *borne, *driven):
            self._require(weights, "=")
        motions = (to_wrench.T @ pick[at.object_motion] - jacobian @ pick[at.joint_motions]) @ self._to_state
        return [
            ContactVariables(
                force.tolist(),
                [self.program.define(enumerate(row), -math.inf) for row in frame @ motion / self.force],
                contact.friction,
            )
            for contact, frame, force, motion in zip(
                grasp.contacts,
                contact_frames(grasp),
                self._columns[at.forces].reshape(-1, 3),
                motions.reshape(-1, 3, at.size),
                strict=True,
            )
        ]

    def _add_drive(self, k: int) -> None:
        program, at, row = self.program, self._at, self._tables.drive_table[k]
        kind, effort, command = row[table.TYPE], at.efforts.start + k, at.commands.start + k
        changes = self._signs[k] != 0
        sign = self._signs[k] if changes else np.sign(row[table.COMMAND])
        if changes:
            (program.lower if sign > 0 else program.upper)[command] = 0.0
        else:
            self._fix(command, row[table.COMMAND] / self._unit[command])
        if kind in (table.BACKDRIVABLE, table.SPRING):
            program.require([(effort, 1.0), (command, -1.0)], "=")
            return
        if kind in (table.TENDON, table.STOP):
            sign = 1.0
        arms = row[table.ARMS :] * row[table.LEVER] * self._unit[at.joint_motions] / self.force
        if sign == 0:  # rigid, or a gear with no command
            program.require(enumerate(arms, at.joint_motions.start), "=")
            return
        travel = program.define(enumerate(sign * arms, at.joint_motions.start))
        surplus = [(effort, sign), (command, -sign)]
        if changes and kind == table.NONBACKDRIVABLE:
            # A gear whose command falls to zero locks, and then bears an effort of either sign.
            reverse = program.variable()
            program.exclude(reverse, program.define([(travel, 1.0), (command, sign)]))
            surplus.append((reverse, 1.0))
        program.exclude(travel, program.define(surplus))

    def _fix(self, column: int, value: float) -> None:
        self.program.lower[column] = self.program.upper[column] = float(value)

    def _require(self, weights: Array, sense: str, constant: float = 0.0) -> None:
        """Add a constraint on the state in SI units, scaled to a largest weight of one."""
        scaled = weights @ self._to_state
        size = np.abs(scaled).max() or 1.0
        self.program.require(enumerate(scaled / size), sense, constant / size)
