"""Square blocks of cells, for grids that are finer than a picture can show."""

import math

import numpy as np

from unamalla.geometry import Array, Grid

# Finer than this, cells are under two pixels wide.
MOST_BLOCKS = 330


class Blocks:
    """About `most` blocks a side at most; a long narrow grid may have more along its length."""

    def __init__(self, grid: Grid, most: int = MOST_BLOCKS) -> None:
        m, n = grid.shape
        self.grid = grid
        self.stride = math.ceil(max(math.sqrt(m * n), max(m, n) / 4) / most)
        self.i, self.j = (np.append(np.arange(0, k - 1, self.stride), k - 1) for k in (m, n))

    @property
    def nodes(self) -> Array:
        return self.grid.nodes[np.ix_(self.i, self.j)]

    @property
    def lines(self) -> list[Array]:
        """The grid lines between blocks, each through all its nodes."""
        return [*self.grid.nodes[self.i], *self.grid.nodes[:, self.j].swapaxes(0, 1)]

    def pooled(self, cells: np.ndarray, pick: np.ufunc) -> np.ndarray:
        """One value a block, such as the worst of its cells."""
        return pick.reduceat(pick.reduceat(cells, self.i[:-1], axis=0), self.j[:-1], axis=1)

    def holding(self, cells: np.ndarray) -> Array:
        """The corners (N, 4, 2) of the blocks that hold a marked cell."""
        i, j = np.nonzero(self.pooled(cells, np.logical_or))
        return self.nodes[np.stack([i, i + 1, i + 1, i], 1), np.stack([j, j, j + 1, j + 1], 1)]
