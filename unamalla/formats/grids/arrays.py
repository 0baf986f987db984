"""A grid as the flat arrays that solvers' formats hold, with i running fastest."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from unamalla.geometry import Array, Grid
from unamalla.quality import cell_measures

# The bit of `vtkGhostType` that makes VTK and ParaView leave a cell out.
HIDDEN_CELL = 32
QUAD = 9  # as VTK numbers its types of cell


def points(grid: Grid) -> Array:
    """x, y and a zero z for each node."""
    m, n = grid.shape
    spatial = np.zeros((n, m, 3))
    spatial[..., :2] = grid.nodes.transpose(1, 0, 2)
    return spatial.reshape(-1, 3)


def cell_data(grid: Grid) -> Iterator[tuple[str, Array]]:
    """Each quality measure, finite even for a collapsed cell, since text readers need that."""
    measures = cell_measures(grid)
    for name in list(measures):
        yield name, np.minimum(measures.pop(name).T, 1e30, order="C").ravel()


def vtk_cell_data(grid: Grid) -> Iterator[tuple[str, NDArray]]:
    """The mask and the measures, for VTK's structured grids."""
    if grid.mask is not None:
        inside = grid.mask.T.ravel()
        yield "mask", inside.astype(np.uint8)
        yield "vtkGhostType", np.where(inside, 0, HIDDEN_CELL).astype(np.uint8)
    yield from cell_data(grid)


def visible(ghost_types: NDArray) -> NDArray[np.bool_]:
    return ghost_types.astype(int) & HIDDEN_CELL == 0
