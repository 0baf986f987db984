"""What every layout hands to the fit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from unamalla.geometry import Array
from unamalla.geometry.plane import Flags, Indices, Points
from unamalla.lattice.cells import Lattice

# Cells wanted per unit area at these points, up to a factor.
Density = Callable[[Points], Array]


@dataclass(frozen=True, eq=False)
class Plan:
    """A lattice with its nodes at z, of which the `free` ones may move.

    `blocks` are arrays of node numbers, and `mask` is that of a single one. The lattice may leave
    out cells that never move. `areas` are its cells' intended sizes, up to a factor and apart from
    any density. `squareness` is extra weight on right angles, for a shore that allows them.
    """

    lattice: Lattice
    z: Points
    free: Flags
    areas: Array
    blocks: tuple[Indices, ...]
    mask: Flags | None = None
    squareness: float = 0.0
    # Nodes that never move and are in no cell of the lattice, numbered after those of z.
    inland: Points = field(default_factory=lambda: np.empty(0, complex))
    # For the nodes that lie exactly on the shore: their numbers, its segments, and how far along.
    landed: tuple[Indices, Indices, Array] = field(
        default=(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    )

    @classmethod
    def of_block(cls, z: Points, closed: bool = False, mask: Flags | None = None) -> "Plan":
        """For nodes of shape (m, n). A `closed` block is a ring, whose last i is its first."""
        numbers = np.arange(z.size).reshape(z.shape)
        if closed:
            numbers[-1] = numbers[0]
        lattice, z = Lattice.of_block(numbers, mask), z[: len(z) - closed].ravel()
        return cls(lattice, z, np.ones(len(z), bool), np.ones(len(lattice.quads)), (numbers,), mask)

    @property
    def nodes(self) -> Points:
        """The nodes (m, n) of a plan that is one whole block."""
        return self.z[self.blocks[0]]

    @cached_property
    def waterline(self) -> Indices:
        """The half-edges between water and land that can move."""
        edges = self.lattice.waterline
        return edges[self.free[self.lattice.ends(edges)].any(1)]

    def around(self, cells: Flags, depth: int) -> "Plan":
        """With only the nodes free that are within `depth` cells of these."""
        quads, near = self.lattice.quads, np.zeros(len(self.z), bool)
        for _ in range(depth):
            near[quads[cells]] = True
            cells = np.asarray(near[quads].any(1))
        # One more row of cells, which stand still, holds the size ratio at the band's edge.
        beside = np.zeros(len(self.z), bool)
        beside[quads[cells]] = True
        kept = np.asarray(beside[quads].any(1))
        return replace(
            self, lattice=self.lattice.part(kept), free=self.free & near, areas=self.areas[kept]
        )
