"""Structured grids joined node to node."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError
from unamalla.limits import check_blocks
from unamalla.mesh.grid import Grid
from unamalla.mesh.joins import Join, as_join
from unamalla.mesh.mesh import Mesh
from unamalla.notebook import Interactive
from unamalla.plane.points import Array, Indices
from unamalla.plane.rings import frozen


class Welded(NamedTuple):
    """Blocks as one mesh.

    points    (P, 2): joined nodes come once
    quads     (C, 4): each cell's points, counter-clockwise from its node (i, j)
    numbers   for each block, the (m, n) point numbers of its nodes
    boundary  (E, 2): the ends of the edges that are not joined, with the cells on their left
    across    (J, 2): the two cells at each joined edge
    """

    points: Array
    quads: Indices
    numbers: tuple[Indices, ...]
    boundary: Indices
    across: Indices


@dataclass(frozen=True, eq=False, init=False)
class Blocks(Interactive):
    """`grids` without masks, and the `joins` between them.

    Without `joins`, every two boundary edges whose nodes are exactly equal are joined. Arrays
    with a value a cell are flat: the blocks in order, each with j running fastest. Each grid
    carries the `names` of its own part of the boundary, and all the `periodic` pairs.
    """

    grids: tuple[Grid, ...]
    joins: tuple[Join, ...] = field(repr=False)
    geographic: bool
    _mesh: Mesh = field(init=False, repr=False)

    def __init__(self, grids: Iterable[Grid], joins: Iterable[Sequence] | None = None) -> None:
        grids = checked_blocks(grids)
        mesh = Mesh(grids, () if joins is None else tuple(map(as_join, joins)))
        if joins is None:
            partners = mesh.borders.coincident(mesh.alike)
            vars(mesh).update(joins=mesh.borders.joins(partners), partners=partners)
        else:
            vars(mesh).update(partners=mesh.borders.partners(mesh.joins, mesh.alike))
        vars(self).update(grids=grids, joins=mesh.joins, geographic=grids[0].geographic, _mesh=mesh)

    @property
    def crs(self) -> str | None:
        return self.grids[0].crs

    @property
    def order(self) -> int:
        return self.grids[0].order

    @property
    def periodic(self) -> tuple[tuple[str, str], ...]:
        return self.grids[0].periodic

    @property
    def open(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for grid in self.grids for name in grid.open))

    @cached_property
    def depth(self) -> Array | None:
        """The grids' depths as one flat array, if they have them."""
        depths = [grid.depth.ravel() for grid in self.grids if grid.depth is not None]
        return frozen(np.concatenate(depths)) if depths else None

    @property
    def first_cells(self) -> Indices:
        """Where each block's cells start in a flat array, and last the number of cells."""
        return self._mesh.first_cells

    @cached_property
    def welded(self) -> Welded:
        mesh = self._mesh
        boundary = frozen(mesh.points_of(mesh.edges))
        return Welded(mesh.points, mesh.quads, mesh.numbers, boundary, mesh.across)

    def per_block(self, cells: NDArray) -> list[NDArray]:
        """A flat array of cells as one of shape (m−1, n−1) for each block."""
        return self._mesh.per_block(cells)


def checked_blocks(given: Iterable[Grid]) -> tuple[Grid, ...]:
    grids = tuple(given) if isinstance(given, Iterable) else ()
    if not grids or not all(isinstance(grid, Grid) for grid in grids):
        raise InputError("blocks are a list of one Grid or more")
    check_blocks([grid.shape for grid in grids], bytes_per_node=16)
    for number, grid in enumerate(grids):
        if grid.mask is not None and not grid.mask.all():
            raise InputError(f"block {number} has masked cells, which only a single grid may have")
        if grid.geographic != grids[0].geographic:
            raise InputError(f"only one of blocks 0 and {number} is in longitude and latitude")
        if grid.crs != grids[0].crs:
            raise InputError(f"blocks 0 and {number} are in different reference systems")
        if grid.order != grids[0].order:
            raise InputError(f"the cells of blocks 0 and {number} have different orders")
        if grid.periodic != grids[0].periodic:
            raise InputError(f"blocks 0 and {number} list different periodic pairs")
        if (grid.depth is None) != (grids[0].depth is None):
            raise InputError(f"only one of blocks 0 and {number} has depths")
    return grids
