"""A grid as a list of points and quadrilaterals: a ring's cut welded, masked cells left out.

What that leaves out goes into comment lines, so that the file reads back as the same grid.
"""

import base64
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, redirect_stderr
from functools import cached_property
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError
from unamalla.formats.grids import arrays
from unamalla.formats.grids.foreign import planar
from unamalla.formats.grids.lattice import lattice
from unamalla.formats.opening import parsing
from unamalla.formats.text import decoded
from unamalla.geometry import Array, Grid
from unamalla.geometry.rings import signed_area
from unamalla.limits import check_size

Indices = NDArray[np.int32]

_LAYOUT = re.compile(rb"unamalla grid (\d{1,9}) (\d{1,9}) cut (0|13|24) (planar|geographic)")
_BINARY_MSH = re.compile(rb"\$MeshFormat\s+\S+ 1 ")
_MASKED = re.compile(rb"unamalla masked ([\w+/=]+)")


class Numbering:
    """Points and cells numbered with i fastest. The arrays are indexed [j, i]."""

    def __init__(self, inside: NDArray[np.bool_], cut: int) -> None:
        self.inside, self.cut = inside, cut
        around = np.pad(inside, 1)
        self.listed = around[:-1, :-1] | around[1:, :-1] | around[:-1, 1:] | around[1:, 1:]
        first, last = (np.s_[0], np.s_[-1]) if cut == 13 else (np.s_[:, 0], np.s_[:, -1])
        if cut:
            self.listed[first] |= self.listed[last]
            self.listed[last] = False
        self.number = np.full(self.listed.shape, -1, np.int32)
        self.number[self.listed] = np.arange(self.listed.sum(), dtype=np.int32)
        if cut:
            self.number[last] = self.number[first]

    @cached_property
    def quads(self) -> Indices:
        """Each cell's points, counter-clockwise from its node (i, j)."""
        number = self.number
        corners = (number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1])
        return np.stack([corner[self.inside] for corner in corners], -1)


class Mesh(Numbering):
    def __init__(self, grid: Grid) -> None:
        m, n = grid.shape
        super().__init__(
            np.ones((n - 1, m - 1), bool) if grid.mask is None else grid.mask.T, grid.cut
        )
        self.grid = grid

    def points(self) -> Array:
        return arrays.points(self.grid)[self.listed.ravel()]

    def point_data(self) -> Iterator[tuple[str, Indices]]:
        j, i = np.nonzero(self.listed)
        yield "i", i.astype(np.int32)
        yield "j", j.astype(np.int32)

    def cell_data(self) -> Iterator[tuple[str, Array]]:
        for name, values in arrays.cell_data(self.grid):
            yield name, values[self.inside.ravel()]

    def boundaries(self) -> dict[str, Indices]:
        """The edges of side1 to side4 and of hole1, hole2..., with the region on their left."""
        cell = np.full(self.inside.shape, -1)
        cell[self.inside] = np.arange(len(self.quads))
        beyond = np.pad(self.inside, 1, constant_values=True)
        if self.cut == 13:
            beyond[[0, -1]] = beyond[[-2, 1]]
        elif self.cut == 24:
            beyond[:, [0, -1]] = beyond[:, [-2, 1]]
        rims = (cell[0], cell[:, -1], cell[-1, ::-1], cell[::-1, 0])
        neighbours = (beyond[:-2, 1:-1], beyond[1:-1, 2:], beyond[2:, 1:-1], beyond[1:-1, :-2])
        sides, shores = {}, []
        for side, (rim, neighbour) in enumerate(zip(rims, neighbours, strict=True)):
            ends = [side, (side + 1) % 4]
            if side + 1 not in divmod(self.cut, 10):
                sides[f"side{side + 1}"] = self.quads[rim[rim >= 0]][:, ends]
            shores.append(self.quads[cell[self.inside & ~neighbour]][:, ends])
        holes = _connected(np.concatenate(shores))
        if self.cut:
            inner = min(sides, key=lambda name: signed_area(self.grid.sides[int(name[-1]) - 1]))
            holes.insert(0, sides.pop(inner))
        named = sides | {f"hole{number}": edges for number, edges in enumerate(holes, 1)}
        return {name: edges for name, edges in named.items() if len(edges)}

    def comments(self, pattern: bytes) -> Iterator[bytes]:
        """Lines for `read_mesh`, each put into the format's comment `pattern`."""
        plane = b"geographic" if self.grid.geographic else b"planar"
        yield pattern % (b"unamalla grid %d %d cut %d %s" % (*self.grid.shape, self.cut, plane))
        if self.grid.mask is not None:
            hidden = self.grid.nodes.transpose(1, 0, 2)[self.number < 0].astype("<f8")
            code = base64.b64encode(np.packbits(self.inside).tobytes() + hidden.tobytes())
            for start in range(0, len(code), 200):
                yield pattern % (b"unamalla masked " + code[start : start + 200])


def read_mesh(path: Path, kind: str) -> Grid:
    """Read through meshio's module `kind`."""
    reader, data = import_module(f"meshio.{kind}"), path.read_bytes()
    with parsing(path.suffix.lower()), ExitStack() as stack:
        if kind in ("su2", "gmsh") and not _BINARY_MSH.match(data) and not data.isascii():
            data = decoded(data).encode("ascii", "replace") + b"\n"
            path = Path(stack.enter_context(TemporaryDirectory()), path.name)
            path.write_bytes(data)
        with redirect_stderr(io.StringIO()):  # where meshio remarks on names that we do not use
            mesh = reader.read(str(path))
        others = sorted({block.type for block in mesh.cells if block.dim > 1} - {"quad"})
        if others or "quad" not in mesh.cells_dict:
            raise not_quadrilaterals(", ".join(others) or "none")
        return from_quads(mesh.points, mesh.cells_dict["quad"], data)


def not_quadrilaterals(found: str) -> InputError:
    return InputError(
        f"a grid has only quadrilaterals, but this mesh has {found};"
        " in Gmsh, use Transfinite Surface and Recombine Surface"
    )


def from_quads(points: NDArray, quads: NDArray, data: bytes = b"") -> Grid:
    if quads.min() < 0 or quads.max() >= len(points):
        raise InputError("a cell refers to a point that the file does not have")
    if layout := _LAYOUT.search(data):
        grid = _restored(points, quads, layout, b"".join(_MASKED.findall(data)))
        if grid is not None:
            return grid
    geographic = bool(layout and layout[4] == b"geographic")
    return Grid(planar(points[lattice(quads)]), geographic=geographic)


def _restored(points: NDArray, quads: NDArray, layout: re.Match, code: bytes) -> Grid | None:
    """The grid that the comments describe, unless the cells have been changed since."""
    m, n, cut = map(int, layout.groups()[:3])
    check_size(m, n, bytes_per_node=100)
    cells, masked = (m - 1) * (n - 1), base64.b64decode(code)
    bits = np.frombuffer(masked[: (cells + 7) // 8], np.uint8)
    inside = np.unpackbits(bits, count=cells) > 0 if masked else np.ones(cells, bool)
    numbering = Numbering(inside.reshape(n - 1, m - 1), cut)
    if not np.array_equal(numbering.quads, quads):
        return None
    nodes = points[numbering.number, :2].astype(np.float64, copy=False)
    nodes[numbering.number < 0] = np.frombuffer(masked[len(bits) :], "<f8").reshape(-1, 2)
    mask = numbering.inside.T if masked else None
    return Grid(nodes.transpose(1, 0, 2), mask, geographic=layout[4] == b"geographic")


def _connected(edges: Indices) -> list[Indices]:
    """The edges in groups that hang together."""
    if not len(edges):
        return []
    from scipy.sparse import coo_array, csgraph

    ends = np.unique(edges, return_inverse=True)[1].reshape(-1, 2)
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(ends.max() + 1,) * 2)
    group = csgraph.connected_components(links, directed=False)[1][ends[:, 0]]
    return np.split(edges[np.argsort(group, kind="stable")], np.cumsum(np.bincount(group))[:-1])
