"""A grid as a list of points and quadrilaterals: cuts and joins welded, masked cells left out.

What that leaves out goes into notes, so that the file reads back as the same grid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from unamalla.formats.grids import arrays
from unamalla.formats.grids.notes import as_field, encoded, of_crs
from unamalla.geometry import Array, Blocks, Grid
from unamalla.geometry.grid import nodes_of
from unamalla.geometry.rings import cross, signed_area
from unamalla.quality import in_region

Indices = NDArray[np.int32]


@dataclass(frozen=True)
class Mesh:
    """`points` have x, y and z. The edges of the `boundaries` have the region on their left.

    `indices` are a `Grid`'s i and j at each point; `blocks` is the block of each cell of `Blocks`.
    """

    grid: Grid | Blocks
    points: Array
    quads: Indices
    notes: list[bytes]
    indices: dict[str, Indices]
    blocks: Indices | None = None

    @staticmethod
    def of(grid: Grid | Blocks) -> "Mesh":
        return _of_blocks(grid) if isinstance(grid, Blocks) else _of_grid(grid)

    @cached_property
    def boundaries(self) -> dict[str, Indices]:
        if isinstance(self.grid, Blocks):
            return _by_loops(self.points, self.grid.welded.boundary.astype(np.int32))
        return _by_sides(self, self.grid)

    def point_data(self) -> dict[str, Indices]:
        """A point has the tag of the boundary edge that starts at it, or 0."""
        tags = np.zeros(len(self.points), np.int32)
        for name, edges in self.boundaries.items():
            tags[edges[:, 0]] = tag_of(name)
        return self.indices | {"boundary": tags}

    def cell_data(self) -> dict[str, NDArray]:
        inside = in_region(self.grid).T
        values = arrays.cell_values(self.grid)
        data = {name: arrays.finite(cells.T[inside]) for name, cells in values.items()}
        return data if self.blocks is None else {"block": self.blocks} | data

    def field_data(self) -> dict[str, NDArray]:
        """Each boundary's tag, and the notes."""
        tags = {name: np.array([tag_of(name)], np.int32) for name in self.boundaries}
        return tags | as_field(self.notes)

    def comments(self, pattern: bytes) -> bytes:
        return b"".join(pattern % note for note in self.notes)


def tag_of(boundary: str) -> int:
    """Sides have the tags 1 to 4, an outer shore has 1, and holes follow from 5."""
    return 1 if boundary == "outer" else int(boundary[4:]) + 4 * boundary.startswith("hole")


class Numbering:
    """Points and cells numbered with i fastest. The arrays are indexed [j, i]."""

    def __init__(self, inside: NDArray[np.bool_], cut: int) -> None:
        self.listed = nodes_of(inside)
        first, last = (np.s_[0], np.s_[-1]) if cut == 13 else (np.s_[:, 0], np.s_[:, -1])
        if cut:
            self.listed[first] |= self.listed[last]
            self.listed[last] = False
        self.number = number = np.full(self.listed.shape, -1, np.int32)
        number[self.listed] = np.arange(self.listed.sum(), dtype=np.int32)
        if cut:
            number[last] = number[first]
        corners = (number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1])
        self.quads = np.stack([corner[inside] for corner in corners], -1)


def _of_grid(grid: Grid) -> Mesh:
    inside = in_region(grid).T
    numbering = Numbering(inside, grid.cut)
    notes = [b"unamalla grid %d %d cut %d %s" % (*grid.shape, grid.cut, _plane(grid))]
    if grid.mask is not None:
        hidden = grid.nodes.transpose(1, 0, 2)[numbering.number < 0].astype("<f8")
        notes += encoded(b"masked", np.packbits(inside).tobytes() + hidden.tobytes())
    j, i = np.array(np.nonzero(numbering.listed), np.int32)
    points = arrays.points(grid)[numbering.listed.ravel()]
    return Mesh(grid, points, numbering.quads, notes + of_crs(grid.crs), {"i": i, "j": j})


def _of_blocks(blocks: Blocks) -> Mesh:
    welded, count = blocks.welded, len(blocks.grids)
    notes = [b"unamalla blocks %d %s" % (count, _plane(blocks))]
    notes += [b"unamalla block %d %d %d" % (k, *grid.shape) for k, grid in enumerate(blocks.grids)]
    owners = np.repeat(np.arange(count, dtype=np.int32), np.diff(blocks.first_cells))
    points = np.pad(welded.points, ((0, 0), (0, 1)))
    return Mesh(
        blocks, points, welded.quads.astype(np.int32), notes + of_crs(blocks.crs), {}, owners
    )


def _plane(grid: Grid | Blocks) -> bytes:
    return b"geographic" if grid.geographic else b"planar"


def _by_sides(mesh: Mesh, grid: Grid) -> dict[str, Indices]:
    """side1 to side4 and hole1, hole2..., unless masked cells reach the sides."""
    inside, cut = in_region(grid).T, grid.cut
    cell = np.full(inside.shape, -1)
    cell[inside] = np.arange(len(mesh.quads))
    beyond = np.pad(inside, 1, constant_values=True)
    if cut == 13:
        beyond[[0, -1]] = beyond[[-2, 1]]
    elif cut == 24:
        beyond[:, [0, -1]] = beyond[:, [-2, 1]]
    rims = (cell[0], cell[:, -1], cell[-1, ::-1], cell[::-1, 0])
    neighbours = (beyond[:-2, 1:-1], beyond[1:-1, 2:], beyond[2:, 1:-1], beyond[1:-1, :-2])
    sides, shores = {}, []
    for side, (rim, neighbour) in enumerate(zip(rims, neighbours, strict=True)):
        ends = [side, (side + 1) % 4]
        if side + 1 not in divmod(cut, 10):
            sides[f"side{side + 1}"] = mesh.quads[rim[rim >= 0]][:, ends]
        shores.append(mesh.quads[cell[inside & ~neighbour]][:, ends])
    if grid.has_shore:
        return _by_loops(mesh.points, np.concatenate(shores))
    holes = _connected(np.concatenate(shores))
    if cut:
        inner = min(sides, key=lambda name: signed_area(grid.sides[int(name[-1]) - 1]))
        holes.insert(0, sides.pop(inner))
    return _with_holes(sides, holes)


def _by_loops(points: Array, edges: Indices) -> dict[str, Indices]:
    """The outer shore, and the holes from west to east."""
    outer = [edges[:0]]
    holes: list[Indices] = []
    for loop in _connected(edges):
        tails, heads = points[loop.T] - points[loop[0, 0]]
        (outer if cross(tails, heads).sum() > 0 else holes).append(loop)
    holes.sort(key=lambda loop: min(points[loop[:, 0]].tolist()))
    return _with_holes({"outer": np.concatenate(outer)}, holes)


def _with_holes(outside: dict[str, Indices], holes: list[Indices]) -> dict[str, Indices]:
    named = outside | {f"hole{number}": edges for number, edges in enumerate(holes, 1)}
    return {name: edges for name, edges in named.items() if len(edges)}


def _connected(edges: Indices) -> list[Indices]:
    """The edges in groups that hang together."""
    if not len(edges):
        return []
    from scipy.sparse import coo_array, csgraph

    ends = np.unique(edges, return_inverse=True)[1].reshape(-1, 2)
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(ends.max() + 1,) * 2)
    group = csgraph.connected_components(links, directed=False)[1][ends[:, 0]]
    return np.split(edges[np.argsort(group, kind="stable")], np.cumsum(np.bincount(group))[:-1])
