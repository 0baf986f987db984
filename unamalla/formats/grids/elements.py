"""A grid as a list of points and quadrilaterals: joins, cuts and wakes welded, no masked cells.

What that leaves out goes into notes, so that the file reads back as the same grid.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import is_default, usable_names
from unamalla.formats.grids import arrays
from unamalla.formats.grids.notes import as_field, encoded, of_grid
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.curved import all_nodes, by_cell, on_edges, subdivided
from unamalla.mesh.edges import Edges
from unamalla.mesh.grid import Wake, nodes_of
from unamalla.mesh.joins import Borders, self_joins
from unamalla.mesh.pairs import Pair, pairs_of
from unamalla.mesh.quality import in_region
from unamalla.mesh.views import grids_of
from unamalla.mesh.zones import lines, zones
from unamalla.plane.points import Array

Indices = NDArray[np.int32]


@dataclass(frozen=True)
class Elements:
    """`points` have x, y and z. The edges of the `boundaries` have the region on their left.

    `numbers` are the (m, n) point numbers of each block's nodes.
    `indices` are a `Grid`'s i and j at each point; `blocks` is the block of each cell of `Blocks`.
    The other nodes of `curved` cells are numbered after the corners, in an array for each block.
    """

    grid: Grid | Blocks
    points: Array
    quads: Indices
    numbers: tuple[NDArray, ...]
    notes: list[bytes]
    indices: dict[str, Indices]
    blocks: Indices | None = None
    curved: tuple[NDArray, ...] = ()

    @staticmethod
    def of(grid: Grid | Blocks) -> "Elements":
        corners = _of_blocks(grid) if isinstance(grid, Blocks) else _of_grid(grid)
        return corners if grid.order == 1 else _with_curved(corners)

    @cached_property
    def lattices(self) -> NDArray:
        """(C, N + 1, N + 1): all the points of each quadrilateral."""
        cells = [by_cell(own, self.grid.order) for own in self.curved or self.numbers]
        if isinstance(self.grid, Grid):
            return cells[0].swapaxes(0, 1)[in_region(self.grid).T]
        return np.concatenate([own.reshape(-1, *own.shape[2:]) for own in cells])

    def along(self, edges: Edges) -> NDArray:
        """(E, N + 1): all the points of these edges."""
        return on_edges(list(self.curved or self.numbers), edges, self.grid.order)

    def ends(self, edges: Edges) -> Indices:
        """(E, 2): the points at their ends."""
        return on_edges(list(self.numbers), edges, 1).astype(np.int32)

    @cached_property
    def boundaries(self) -> dict[str, Indices]:
        return {name: self.ends(edges) for name, edges in boundaries(self.grid).items()}

    @cached_property
    def lines(self) -> dict[str, Indices]:
        """The inner ones. One that has a boundary's name gets another."""
        named = lines(self.grid)
        return dict(zip(self._distinct(named), map(self.ends, named.values()), strict=True))

    def _distinct(self, names: Collection[str]) -> list[str]:
        taken = {*self.boundaries, *names}
        return [usable_names([n], taken)[0] if n in self.boundaries else n for n in names]

    @cached_property
    def zones(self) -> dict[str, NDArray[np.bool_]]:
        """Which of the quadrilaterals each has."""
        names, numbers = zones(self.grid)
        inside = in_region(self.grid)
        numbers = numbers.reshape(inside.shape).T[inside.T]
        return {name: numbers == k for k, name in enumerate(names)}

    @cached_property
    def nodes(self) -> dict[str, int]:
        """The named points."""
        blocks = zip(grids_of(self.grid), self.numbers, strict=True)
        return {
            name: int(numbers[node]) for block, numbers in blocks for name, node in block.points
        }

    @cached_property
    def pairs(self) -> list[Pair]:
        return pairs_of(self.grid)

    @cached_property
    def tags(self) -> dict[str, int]:
        """Sides have 1 to 4 and `outer` has 1. Holes follow from 5, and then other names and
        lines.
        """
        fixed = {
            1 if name == "outer" else int(name[4:]) + 4 * name.startswith("hole"): name
            for name in filter(is_default, self.boundaries)
        }
        tags, spare = {name: tag for tag, name in fixed.items()}, count(max([4, *fixed]) + 1)
        return {name: tags.get(name) or next(spare) for name in self.boundaries | self.lines}

    def point_data(self) -> dict[str, Indices]:
        """A point has the tag of the boundary edge that starts at it, or 0; and that of its
        line.
        """
        tags = np.zeros(len(self.points), np.int32)
        for name, edges in boundaries(self.grid).items():
            tags[self.along(edges)[:, :-1]] = self.tags[name]
        inner = np.zeros_like(tags)
        for name, ends in self.lines.items():
            inner[ends] = self.tags[name]
        return self.indices | {"boundary": tags} | ({"line": inner} if self.lines else {})

    def cell_data(self) -> dict[str, NDArray]:
        inside = in_region(self.grid).T
        values = arrays.cell_values(self.grid)
        data = {name: arrays.finite(cells.T[inside]) for name, cells in values.items()}
        return data if self.blocks is None else {"block": self.blocks} | data

    def field_data(self) -> dict[str, NDArray]:
        """The tag of each boundary, line and zone, the number of each named point, and the
        notes.
        """
        numbers = {f"zone.{name}": k for k, name in enumerate(usable_names(self.zones), 1)}
        numbers |= {f"point.{name}": number for name, number in self.nodes.items()}
        tags = {name: np.array([tag], np.int32) for name, tag in (self.tags | numbers).items()}
        return tags | as_field(self.notes)

    def comments(self, pattern: bytes) -> bytes:
        return b"".join(pattern % note for note in self.notes)


class RowNumbering:
    """Points and cells numbered with i fastest. The arrays are indexed [j, i]."""

    def __init__(self, inside: NDArray[np.bool_], cut: int, wake: Wake | None) -> None:
        self.listed = nodes_of(inside)
        self.number = number = np.full(self.listed.shape, -1, np.int32)
        shape = len(number.T), len(number)
        borders = Borders([shape])
        welded = borders.welded(borders.partners(self_joins(shape, cut, wake)))
        again = welded != borders.flat
        first, last = (np.divmod(nodes[again], shape[1])[::-1] for nodes in (welded, borders.flat))
        self.listed[first] |= self.listed[last]
        self.listed[last] = False
        number[self.listed] = np.arange(self.listed.sum(), dtype=np.int32)
        number[last] = number[first]
        corners = (number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1])
        self.quads = np.stack([corner[inside] for corner in corners], -1)


def _of_grid(grid: Grid) -> Elements:
    inside = in_region(grid).T
    numbering = RowNumbering(inside, grid.cut, grid.wake)
    notes = [b"unamalla grid %d %d cut %d %s" % (*grid.shape, grid.cut, _plane(grid))]
    if grid.wake is not None:
        notes.append(b"unamalla wake %d %d" % grid.wake)
    if grid.mask is not None:
        hidden = grid.nodes.transpose(1, 0, 2)[numbering.number < 0].astype("<f8")
        notes += encoded(b"masked", np.packbits(inside).tobytes() + hidden.tobytes())
    j, i = np.array(np.nonzero(numbering.listed), np.int32)
    points, numbers = arrays.points(grid)[numbering.listed.ravel()], (numbering.number.T,)
    return Elements(grid, points, numbering.quads, numbers, notes + of_grid(grid), {"i": i, "j": j})


def _of_blocks(blocks: Blocks) -> Elements:
    welded, total = blocks.welded, len(blocks.grids)
    notes = [b"unamalla blocks %d %s" % (total, _plane(blocks))]
    notes += [b"unamalla block %d %d %d" % (k, *grid.shape) for k, grid in enumerate(blocks.grids)]
    owners = np.repeat(np.arange(total, dtype=np.int32), np.diff(blocks.first_cells))
    points, quads = np.pad(welded.points, ((0, 0), (0, 1))), welded.quads.astype(np.int32)
    return Elements(blocks, points, quads, welded.numbers, notes + of_grid(blocks), {}, owners)


def _with_curved(corners: Elements) -> Elements:
    grid, order = corners.grid, corners.grid.order
    fine = Elements.of(subdivided(grid, list(map(all_nodes, grids_of(grid))), order))
    # The last stands for the nodes that a mask leaves out.
    new = np.full(len(fine.points) + 1, -1, np.int32)
    for own, old in zip(fine.numbers, corners.numbers, strict=True):
        new[own[::order, ::order]] = old
    added = np.flatnonzero(new[:-1] < 0)
    new[added] = len(corners.points) + np.arange(len(added))
    return replace(
        corners,
        points=np.vstack([corners.points, fine.points[added]]),
        indices={
            k: np.pad(v, (0, len(added)), constant_values=-1) for k, v in corners.indices.items()
        },
        curved=tuple(new[own] for own in fine.numbers),
    )


def _plane(grid: Grid | Blocks) -> bytes:
    return b"geographic" if grid.geographic else b"planar"
