"""Square patches of cells, for grids that are finer than a picture can show."""

import math

import numpy as np

from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import pieces_of, tessellated
from unamalla.mesh.grid import cell_corners, nodes_of
from unamalla.mesh.quality import in_region
from unamalla.mesh.views import grids_of, mesh_of
from unamalla.plane.points import Array

# Finer than this, cells are under two pixels wide.
MOST_PATCHES = 330
# Masked cells count this much when choosing how many lines to draw.
LAND_WEIGHT = 0.1


class Patches:
    """About `most`² patches at most; a long narrow grid may have 4 × `most` along its length.

    Each list has an item for each block.
    """

    def __init__(self, grid: Grid | Blocks, most: int = MOST_PATCHES) -> None:
        self.grid, self.blocks, self.pieces = grid, grids_of(tessellated(grid)), pieces_of(grid)
        shapes = np.array([block.shape for block in grids_of(grid)])
        nodes = shapes.prod(1).sum() * max(in_region(grid).mean(), LAND_WEIGHT)
        self.stride = math.ceil(max(math.sqrt(nodes), shapes.max() / 4) / most)
        self.kept = [
            [np.append(np.arange(0, k - 1, self.stride), k - 1) for k in shape] for shape in shapes
        ]

    @property
    def nodes(self) -> list[Array]:
        """Those of the patches; or, where cells are curved, of their straight pieces."""
        if self.pieces > 1:
            return [block.nodes.copy() for block in self.blocks]
        return [block.nodes[np.ix_(*at)] for block, at in zip(self.blocks, self.kept, strict=True)]

    @property
    def lines(self) -> list[Array]:
        """The grid lines between patches, each through all its nodes."""
        return [
            line
            for block, (i, j) in zip(self.blocks, self.kept, strict=True)
            for nodes in [_placed(block)]
            for line in (*nodes[self.pieces * i], *nodes[:, self.pieces * j].swapaxes(0, 1))
        ]

    def pooled(self, cells: np.ndarray, pick: np.ufunc) -> list[np.ndarray]:
        """One value a patch, such as the worst of its cells."""
        parts = mesh_of(self.grid).per_block(cells)
        if self.pieces > 1:
            return [part.repeat(self.pieces, 0).repeat(self.pieces, 1) for part in parts]
        return [
            pick.reduceat(pick.reduceat(part, i[:-1], axis=0), j[:-1], axis=1)
            for part, (i, j) in zip(parts, self.kept, strict=True)
        ]

    def holding(self, cells: np.ndarray) -> Array:
        """The corners (N, 4, 2) of the patches that hold a marked cell."""
        marked = zip(self.nodes, self.pooled(cells, np.logical_or), strict=True)
        return np.concatenate([cell_corners(nodes)[marks] for nodes, marks in marked])


def _placed(grid: Grid) -> Array:
    """The nodes, with NaN, which lifts the pen, for those that are only stand-ins."""
    if not grid.unplaced_land:
        return grid.nodes
    return np.where(nodes_of(in_region(grid))[..., None], grid.nodes, np.nan)
