"""A finer grid nested in an existing one."""

from dataclasses import replace
from numbers import Integral
from typing import cast

import numpy as np

from unamalla.errors import InputError
from unamalla.geometry import Array, Blocks, Grid
from unamalla.geometry.blocks import Layout
from unamalla.geometry.stretches import Stretch
from unamalla.limits import check_blocks, check_size


def refine(grid: Layout, factor: int = 2) -> Layout:
    """Split each cell into factor × factor, bilinearly, which keeps a convex grid convex.

    Parameters
    ----------
    grid : Grid or Blocks
        Any layout. Each part of a cell has the cell's depth, and boundaries keep their names.
    factor : int
        1 or more.

    Returns
    -------
    Grid or Blocks
        Node (i, j) becomes node (factor·i, factor·j), bit for bit, and joined nodes stay equal.

    >>> refine(Grid([[(0, 0), (0, 1)], [(1, 0), (1, 1)]]), 4).shape
    (5, 5)
    """
    if not isinstance(factor, Integral) or factor < 1:
        raise InputError(f"the factor must be a whole number, 1 or more, not {factor!r}")
    return cast(Layout, _refined(grid, int(factor)))


def _refined(grid: Grid | Blocks, factor: int) -> Grid | Blocks:
    if isinstance(grid, Grid):
        return _refined_block(grid, factor)
    check_blocks([_finer(block.shape, factor) for block in grid.grids])
    joins = [
        [(factor * part[0], factor * part[1]) if isinstance(part, tuple) else part for part in join]
        for join in grid.joins
    ]
    return Blocks((_refined_block(block, factor) for block in grid.grids), joins)


def _refined_block(grid: Grid, factor: int) -> Grid:
    check_size(*_finer(grid.shape, factor))
    mask, depth = _repeated(grid.mask, factor), _repeated(grid.depth, factor)
    nodes = _split(_split(grid.nodes.swapaxes(0, 1), factor).swapaxes(0, 1), factor)
    names = tuple(
        Stretch(name, (factor * i, factor * j), (factor * p, factor * q))
        for name, (i, j), (p, q) in grid.names
    )
    return replace(grid, nodes=nodes, mask=mask, depth=depth, names=names)


def _repeated(cells: np.ndarray | None, factor: int) -> np.ndarray | None:
    return None if cells is None else cells.repeat(factor, 0).repeat(factor, 1)


def _finer(shape: tuple[int, int], factor: int) -> tuple[int, int]:
    return factor * (shape[0] - 1) + 1, factor * (shape[1] - 1) + 1


def _split(rows: Array, factor: int) -> Array:
    """Rows between the rows. An edge gets the same bits from whichever end it is walked."""
    before, after = rows[:-1], rows[1:]
    fine = np.empty((factor * len(before) + 1, *rows.shape[1:]))
    fine[::factor] = rows
    for k in range(1, factor):
        blend = before * ((factor - k) / factor) + after * (k / factor)
        fine[k::factor] = np.where(before == after, before, blend)  # a level wall stays level
    return fine
