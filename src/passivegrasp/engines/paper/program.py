"""A mixed-integer program in a form that any solver can read.

Every either-or is a special ordered set over unbounded variables. Nothing needs a big-M, so no
guessed bound on forces or motions can make a program infeasible.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from passivegrasp.model.values import Array

Terms = Iterable[tuple[int, float]]  # pairs of a variable and its weight

ROUND_OFF = 1e-13  # weights below this are what is left of an exact zero, such as cos 90°


class Row(NamedTuple):
    """The constraint `Σ weight · variable (sense) constant`, where `sense` is `<`, `=` or `>`."""

    variables: list[int]
    weights: list[float]
    sense: str
    constant: float


@dataclass
class Program:
    """Minimise `sign` times the variable `objective`; without one, find any solution.

    `bound` is already proved for that variable, so a solution that meets it is optimal.
    """

    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    ordered_sets: list[tuple[int, list[int]]] = field(default_factory=list)  # type (1 or 2), members
    objective: int | None = None
    sign: float = 1.0
    bound: float | None = None

    def variable(self, lower: float = 0.0, upper: float = math.inf) -> int:
        """Add a variable and return its index."""
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.lower) - 1

    def variables(self, count: int, lower: float = 0.0) -> list[int]:
        """Add variables with no upper bound."""
        return [self.variable(lower) for _ in range(count)]

    def require(self, terms: Terms, sense: str, constant: float = 0.0) -> None:
        """Add a linear constraint."""
        kept = [(variable, float(weight)) for variable, weight in terms if abs(weight) > ROUND_OFF]
        self.rows.append(Row([v for v, _ in kept], [w for _, w in kept], sense, float(constant)))

    def define(self, terms: Terms, lower: float = 0.0, upper: float = math.inf) -> int:
        """Add a variable that equals a sum."""
        variable = self.variable(lower, upper)
        self.require([*terms, (variable, -1.0)], "=")
        return variable

    def exclude(self, first: int, second: int) -> None:
        """Require one of two variables to be zero."""
        self.ordered_sets.append((1, [first, second]))

    def copy(self) -> "Program":
        """Return a program that can grow without changing this one."""
        lists = (self.lower[:], self.upper[:], self.rows[:], self.ordered_sets[:])
        return Program(*lists, self.objective, self.sign, self.bound)


@dataclass
class Solution:
    """What a solver found. With no `point` and no `trouble`, the program is infeasible."""

    point: Array | None = None
    bound: float | None = None  # proved, on the objective variable
    nodes: int = 0
    trouble: str | None = None
