"""How many nodes, and in what proportion."""

from dataclasses import dataclass, replace

import numpy as np

from unamalla.boundary.frame import Shape
from unamalla.boundary.shore import Shore

FEWEST_CELLS = 1200
MOST_CELLS = 60_000
FEWEST_ACROSS = 8
FEWEST_ON_BOUNDARY = 140
MOST_ON_BOUNDARY = 1500
# The boundary gets enough nodes to lose only this share of the area, were they placed freely.
DETAIL = 0.005
GROWTH = 1.4
# A mask's steps get about a quarter of a cell wrong for each cell's length: 1% of the area.
MASK_STEP = 0.04


@dataclass(frozen=True)
class Sizing:
    """One of: a fixed `size`, a number of `cells`, or a number of `boundary` nodes."""

    size: Shape | None = None
    cells: float | None = None
    boundary: int | None = None
    fewest_cells: float = FEWEST_CELLS

    @classmethod
    def for_detail(cls, shore: Shore, masked_length: float) -> "Sizing":
        """Enough for the shore, and for the steps of a mask whose edge has this length."""
        nodes = FEWEST_ON_BOUNDARY
        while nodes < MOST_ON_BOUNDARY and shore.for_nodes(nodes).least_loss > DETAIL:
            nodes = round(1.25 * nodes)
        return cls(boundary=nodes, fewest_cells=max(FEWEST_CELLS, (masked_length / MASK_STEP) ** 2))

    @property
    def boundary_nodes(self) -> int:
        m, n = self.shape(2.0)
        return self.boundary or 2 * (m + n) - 4

    def larger(self, shape: Shape) -> "Sizing | None":
        """The size to try after `shape`, if it is ours to choose and there is room."""
        if (
            not self.boundary
            or self.boundary > MOST_ON_BOUNDARY
            or shape[0] * shape[1] > MOST_CELLS
        ):
            return None
        return replace(self, boundary=round(GROWTH * self.boundary))

    def shape(self, elongation: float) -> Shape:
        """The size for a region this many times longer along i than along j."""
        if self.size:
            return self.size
        if self.cells:
            return proportioned(self.cells, elongation, 1)
        assert self.boundary
        cells = (self.boundary / 2) ** 2 * elongation / (1 + elongation) ** 2
        return proportioned(
            min(max(cells, self.fewest_cells), MOST_CELLS), elongation, FEWEST_ACROSS
        )


def proportioned(cells: float, elongation: float, fewest: int) -> Shape:
    """A size with about this many cells, near square, and at least `fewest` each way."""
    limit = max(cells / fewest**2, 1)
    elongation = float(np.clip(elongation, 1 / limit, limit))
    m, n = (max(round(np.sqrt(cells * e)), 1) + 1 for e in (elongation, 1 / elongation))
    return m, n


def within(shape: Shape, final: Shape) -> Shape:
    return min(shape[0], final[0]), min(shape[1], final[1])
