"""Find the grid in a file's quadrilaterals, by the best evidence that the file still has."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import zone_name
from unamalla.errors import InputError, muted, notice
from unamalla.formats.grids import arrays, node_orders
from unamalla.formats.grids.curved_cells import with_nodes_of
from unamalla.formats.grids.elements import RowNumbering
from unamalla.formats.grids.foreign import each_notice_once, planar, usable_depth
from unamalla.formats.grids.lattice import cell_keys, in_rows, lattice
from unamalla.formats.grids.markers import with_links, with_markers
from unamalla.formats.grids.notes import (
    crs_in,
    decoded,
    with_noted_bounds,
    with_noted_joins,
    with_noted_names,
)
from unamalla.limits import MAX_ORDER, check_block_count, check_size
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.grid import Wake, cell_corners
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.quality import cell_centres, in_region
from unamalla.mesh.views import changed, grids_of, mesh_of, with_grids
from unamalla.mesh.zones import FLUID, has_zones
from unamalla.plane.points import as_complex

# What else in a file tells of its grid.
POINT_ARRAYS, CELL_ARRAYS = ("i", "j", *arrays.BLANKING), ("block", *arrays.CELL_FIELDS)

# Of VTK's cells: straight, quadratic and Lagrange ones.
_QUAD_TYPES, _LINE_TYPES = (9, 23, 28, 70), (0, 1, 2, 3, 4, 21, 35, 68)
# A mesh is structured if its blocks have so many cells in the mean, or are this few.
_LEAST_BLOCK, _FEW_BLOCKS = 10, 30
_GRID = re.compile(rb"unamalla grid (\d{1,9}) (\d{1,9}) cut (0|13|24) (?:planar|geographic)")
_WAKE = re.compile(rb"unamalla wake ([1-4]) (\d{1,9})")
_BLOCK = re.compile(rb"unamalla block \d+ (\d{1,9}) (\d{1,9})")
_GEOGRAPHIC = re.compile(rb"unamalla (?:grid \d+ \d+ cut|blocks) \d+ geographic")


@dataclass(frozen=True)
class Quadrilaterals:
    """What a file holds. `notes` is any text in which those of `Elements` may be found.

    The cell data `block` numbers our blocks, and `surface` another program's patches.
    `markers` are its named boundaries and lines, as pairs of points; `zones`, groups of cells.
    Curved `quads` have more than four nodes, in the `node_order` of their format.
    A mesh that `may_be_cut` into blocks has a format that does not mark them.
    Each of `periodic` has rows of a point and its image.
    """

    points: NDArray
    quads: NDArray
    notes: bytes = b""
    point_data: Mapping[str, NDArray] = field(default_factory=dict)
    cell_data: Mapping[str, NDArray] = field(default_factory=dict)
    markers: Mapping[str, NDArray] = field(default_factory=dict)
    zones: Mapping[str, NDArray] = field(default_factory=dict)
    node_order: node_orders.NodeOrder = node_orders.vtk
    may_be_cut: bool = False
    periodic: Sequence[NDArray] = ()

    def grid(self) -> Grid | Blocks:
        if self.quads.min() < 0 or self.quads.max() >= len(self.points):
            raise InputError("a cell refers to a point that the file does not have")
        if self.quads.shape[1] > 4:
            corners = replace(self, quads=self.quads[:, :4]).grid()
            with muted():
                return with_nodes_of(corners, planar(self.points)[self.quads], self.node_order)
        grid, crs = with_noted_bounds(self._bare(), self.notes), crs_in(self.notes)
        if len(self.zones) > (not self.may_be_cut) and not has_zones(grid):
            grid = self._with_zones(grid)
        if self.markers:
            with muted():
                points = planar(self.points)
            grid = with_markers(grid, points, self.markers)
        if self.periodic and not grid.periodic:
            with muted():
                points = planar(self.points)
            grid = with_links(grid, points, self.periodic)
        depth = self._depth_on(grid) if "depth" in self.cell_data else None
        return grid if crs is None and depth is None else changed(grid, crs=crs, depth=depth)

    def _with_zones(self, grid: Grid | Blocks) -> Grid | Blocks:
        """Matched by place. Of a cell's several groups, the smallest is its zone."""
        from scipy.spatial import KDTree

        names = np.full(len(self.quads), FLUID, object)
        for name, cells in sorted(self.zones.items(), key=lambda group: -len(group[1])):
            names[cells] = zone_name(name) or FLUID
        with muted():
            listed = KDTree(planar(self.points)[self.quads].mean(1))
        found = [
            set(own.flat)
            for own in mesh_of(grid).per_block(names[listed.query(cell_centres(grid))[1]])
        ]
        if max(map(len, found)) > 1:
            notice("left out the file's zones, which are not made of whole surfaces")
            return grid
        return with_grids(
            grid,
            [
                replace(block, zone=own.pop())
                for block, own in zip(grids_of(grid), found, strict=True)
            ],
        )

    def _depth_on(self, grid: Grid | Blocks) -> NDArray | None:
        """Matched by place, since the cells may have been put in any order."""
        from scipy.spatial import KDTree

        values, wet = self.cell_data["depth"].ravel(), in_region(grid)
        if len(values) == len(self.quads):
            with muted():
                listed = KDTree(planar(self.points)[self.quads].mean(1))
            values = values[listed.query(cell_centres(grid))[1]]
        return usable_depth(values, wet)

    def _bare(self) -> Grid | Blocks:
        shown = arrays.shown_cells(self.quads, self.point_data, self.cell_data)
        if shown is not None and shown.all():
            shown = None
        if shown is None and (noted := self._as_noted()) is not None:
            return with_noted_names(with_noted_joins(noted, self.notes), self.notes)
        if decoded(b"names", self.notes) and not self.markers:
            notice("left out the boundaries' names, as the cells have been changed")
        if self.zones and self.may_be_cut and (parts := self._cut()):
            return parts
        if len(self.zones) > 1 and shown is None and (parts := self._in_blocks("surface")):
            return parts
        try:
            numbers = lattice(self.quads)
        except InputError:
            if shown is None and (found := self._by_indices() or self._in_blocks("surface")):
                return found
            if self.may_be_cut and (parts := self._cut()):
                return parts
            raise
        if shown is not None:
            shown = np.isin(cell_keys(cell_corners(numbers)), cell_keys(self.quads[shown]))
        return Grid(planar(self.points[numbers]), shown, geographic=self._geographic)

    @property
    def _geographic(self) -> bool:
        return bool(_GEOGRAPHIC.search(self.notes))

    def _as_noted(self) -> Grid | Blocks | None:
        """The grid that we wrote, unless its cells have been changed since."""
        if layout := _GRID.search(self.notes):
            return self._restored(*map(int, layout.groups()))
        cells = [(int(m) - 1) * (int(n) - 1) for m, n in _BLOCK.findall(self.notes)]
        if "block" not in self.cell_data and sum(cells) == len(self.quads):
            return self._from_parts(np.split(self.quads, np.cumsum(cells)[:-1]))
        return self._in_blocks("block")

    def _restored(self, m: int, n: int, cut: int) -> Grid | None:
        check_size(m, n, bytes_per_node=100)
        cells, masked = (m - 1) * (n - 1), decoded(b"masked", self.notes)
        bits = np.frombuffer(masked[: (cells + 7) // 8], np.uint8)
        inside = np.unpackbits(bits, count=cells) > 0 if masked else np.ones(cells, bool)
        inside = inside.reshape(n - 1, m - 1)
        wake = _WAKE.search(self.notes)
        numbering = RowNumbering(inside, cut, Wake(*map(int, wake.groups())) if wake else None)
        if not np.array_equal(numbering.quads, self.quads):
            return None
        nodes = self.points[numbering.number, :2].astype(np.float64, copy=False)
        nodes[numbering.number < 0] = np.frombuffer(masked[len(bits) :], "<f8").reshape(-1, 2)
        mask = inside.T if masked else None
        return Grid(nodes.transpose(1, 0, 2), mask, geographic=self._geographic)

    def _in_blocks(self, name: str) -> Blocks | None:
        if name not in self.cell_data:
            return None
        owners = self.cell_data[name].ravel()
        counts = np.unique(owners, return_counts=True)[1]
        ordered = self.quads[np.argsort(owners, kind="stable")]
        return self._from_parts(np.split(ordered, np.cumsum(counts)[:-1]))

    def _from_parts(self, parts: list[NDArray]) -> Blocks | None:
        check_block_count(len(parts))
        try:
            blocks = [lattice(p) if (rows := in_rows(p)) is None else rows for p in parts]
        except InputError:
            return None
        points, geographic = planar(self.points), self._geographic
        with each_notice_once():
            return Blocks(Grid(points[numbers], geographic=geographic) for numbers in blocks)

    def _cut(self) -> Blocks | None:
        """At singular nodes and between zones. None if that leaves blocks of a few cells each."""
        from unamalla.mesh.cutting import rectangles

        with muted():
            points, kinds = planar(self.points), np.zeros((len(self.quads), len(self.zones)), bool)
        for k, members in enumerate(self.zones.values()):
            kinds[members, k] = True
        cells = Lattice.of_cells(self.quads)
        cells = Lattice.of_cells(
            np.where(cells.areas(as_complex(points))[:, None] < 0, self.quads[:, ::-1], self.quads)
        )
        apart = np.flatnonzero(
            cells.is_inner & (kinds[:, None] != kinds[cells.neighbours]).any(2).ravel()
        )
        blocks = rectangles(cells.with_lines(cells.ends(apart)))
        if len(blocks) > max(len(self.quads) / _LEAST_BLOCK, _FEW_BLOCKS):
            return None
        return Blocks(Grid(points[numbers]) for numbers in blocks)

    def _by_indices(self) -> Grid | None:
        if not {"i", "j"} <= self.point_data.keys():
            return None
        from unamalla.formats.grids.gaps import with_gaps  # which needs SciPy

        indices = np.stack([self.point_data[name].ravel() for name in "ij"], -1).astype(int)
        return with_gaps(planar(self.points), indices, self.quads, self._geographic)


def from_meshio(read: Callable[[], Any], notes: bytes) -> Quadrilaterals:
    with redirect_stderr(io.StringIO()):  # where meshio remarks on names that we do not use
        mesh = read()
    others = sorted({block.type for block in mesh.cells if block.dim > 1} - {"quad"})
    if others or "quad" not in mesh.cells_dict:
        raise not_quadrilaterals(", ".join(others) or "none")
    cell_data = {name: kinds["quad"] for name, kinds in mesh.cell_data_dict.items()}
    quads = mesh.cells_dict["quad"]
    return Quadrilaterals(mesh.points, quads, notes, mesh.point_data, cell_data)


def quads_among(
    types: NDArray, starts: NDArray, stops: NDArray, links: NDArray
) -> tuple[NDArray, NDArray]:
    """Which of VTK's cells are quadrilaterals, and their nodes. The rest must be points or
    lines.
    """
    is_quad = np.isin(types, _QUAD_TYPES)
    if not is_quad.any() or not np.isin(types[~is_quad], _LINE_TYPES).all():
        raise not_quadrilaterals("other cells")
    if len(sizes := np.unique((stops - starts)[is_quad])) > 1:
        raise InputError("the mesh has quadrilaterals of several orders")
    if not 4 <= sizes[0] <= (MAX_ORDER + 1) ** 2:
        raise InputError(f"a quadrilateral has {sizes[0]:g} nodes")
    return is_quad, links[starts[is_quad, None].astype(int) + np.arange(int(sizes[0]))].astype(int)


def not_quadrilaterals(found: str) -> InputError:
    return InputError(
        f"a grid has only quadrilaterals, but this mesh has {found};"
        " in Gmsh, use Transfinite Surface and Recombine Surface"
    )
