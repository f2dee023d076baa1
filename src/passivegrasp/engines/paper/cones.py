"""Friction cones as sectors between edges, and their refinement (the paper's section V)."""

import math
from collections.abc import Iterable
from typing import NamedTuple

FIRST_SECTORS = 4  # the paper starts with edges 90° apart


class Edge(NamedTuple):
    """A friction edge. `step` is its angle and `width` that of its sector, both in finest sectors."""

    step: int
    width: int


class Cone:
    """The sectors of one contact, each of which can be halved until it is 1/`finest` of a turn."""

    def __init__(self, finest: int, first: int) -> None:
        self.finest = finest
        width = finest // first
        self.sectors = [Edge(step, width) for step in range(0, finest, width)]  # each by its first edge

    def edges(self) -> list[Edge]:
        """Return the edges from 0° to 360°. Unequal neighbours meet in two edges of different lengths."""
        both = (
            edge for step, width in self.sectors for edge in (Edge(step, width), Edge(step + width, width))
        )
        return list(dict.fromkeys(both))

    def angle(self, steps: float) -> float:
        """Return a number of finest sectors in radians."""
        return 2 * math.pi * steps / self.finest

    def length(self, width: int) -> float:
        """Return the paper's `l_p`: with edges this long, a sector contains all its refinements."""
        return math.prod(1 / math.cos(self.angle(width >> r) / 2) for r in range(width.bit_length()))

    def sectors_of(self, active: Iterable[Edge]) -> list[Edge]:
        """Return the sector between two active edges, or else the widest ones that end in an active edge."""
        ends = {Edge(step % self.finest, width) for step, width in active}
        rank = {
            sector: (count, sector.width)
            for sector in self.sectors
            if (count := len(ends & {sector, Edge(sum(sector) % self.finest, sector.width)}))
        }
        best = max(rank.values(), default=None)
        return [sector for sector in rank if rank[sector] == best]

    def sector_at(self, x: float, y: float) -> Edge:
        """Return the sector that contains a vector of the tangent plane."""
        step = math.floor(math.atan2(y, x) / self.angle(1)) % self.finest
        return next(sector for sector in self.sectors if step < sector.step + sector.width)

    def halve(self, sectors: Iterable[Edge]) -> bool:
        """Halve those of the sectors that are not yet the finest, and return whether there were any."""
        coarse = {sector for sector in sectors if sector.width > 1}
        halves = [Edge(step + part, width // 2) for step, width in coarse for part in (0, width // 2)]
        self.sectors = sorted({*self.sectors, *halves} - coarse)
        return bool(coarse)
