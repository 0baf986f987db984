"""A plane grid swept into three dimensions: along z, or about the x or the y axis.

In: a grid, and the `Span` of the sweep. Out: copies of its nodes on several planes, for the
structured formats, or a `Solid` of cells and boundary faces, for the others.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import BACK, FRONT
from unamalla.errors import InputError, notice
from unamalla.formats.grids.elements import Elements
from unamalla.limits import check_blocks
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.curved import all_nodes, tessellated
from unamalla.mesh.pairs import pairs_of
from unamalla.mesh.quality import boundary_edges
from unamalla.mesh.views import grids_of
from unamalla.options import Form
from unamalla.plane.motion import Motion
from unamalla.plane.points import Array
from unamalla.plane.rings import describe

# A node is on the axis if it is this near, as a share of the region's greatest radius.
_ON_AXIS = 1e-10
PINCHED = (
    "cells that meet the axis at one node ({}) are hexahedra with a collapsed edge, which some"
    " solvers refuse; a .foam case holds them properly"
)
# The corners of a cell's faces, which face outward.
HEXAHEDRON = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


@dataclass(frozen=True)
class Transform:
    """A rigid motion in space: a rotation by the vector `angles` about `centre`, or a `shift`."""

    shift: tuple[float, ...] = (0.0, 0.0, 0.0)
    angles: tuple[float, ...] = (0.0, 0.0, 0.0)
    centre: tuple[float, ...] = (0.0, 0.0, 0.0)

    @classmethod
    def of(cls, motion: Motion) -> "Transform":
        if motion.turn == 1:
            return cls((motion.shift.real, motion.shift.imag, 0.0))
        centre = motion.centre.real, motion.centre.imag, 0.0
        return cls(angles=(0.0, 0.0, float(np.angle(motion.turn))), centre=centre)

    @property
    def inverse(self) -> "Transform":
        shift, angles = (tuple(0.0 - each for each in part) for part in (self.shift, self.angles))
        return Transform(shift, angles, self.centre)

    @property
    def matrix(self) -> Array:
        """(4, 4), on homogeneous coordinates."""
        from scipy.spatial.transform import Rotation

        turn = Rotation.from_rotvec(self.angles).as_matrix()
        shift = self.centre - turn @ self.centre + self.shift
        return np.vstack([np.column_stack([turn, shift]), (0, 0, 0, 1)])


@dataclass(frozen=True)
class Span:
    """`layers` of cells from z = 0 to `depth`, each `growth` times as thick as the last; or else
    through an `angle` in radians `about` x (0) or y (1).

    A wedge lies to both sides of the plane. The two `ends` are boundaries, by default one and the
    same. Nodes `within` this distance of the axis are on it.
    """

    layers: int = 1
    depth: float = 1.0
    growth: float = 1.0
    angle: float = 0.0
    about: int = 0
    is_wedge: bool = False
    within: float = 0.0
    ends: tuple[str, str] = ("frontAndBack", "frontAndBack")
    periodic: bool = False

    @classmethod
    def of(cls, grid: Grid | Blocks, form: Form) -> "Span":
        """For --extrude, --revolve or --wedge. Refuses a grid that cannot be swept so."""
        if grid.geographic:
            raise InputError("a grid in degrees cannot be extruded; it needs plane coordinates")
        layers, extent, *growth = form.extrude or form.revolve or (1, form.wedge or 0.0)
        is_closed, periodic = (
            bool(form.revolve) and extent == 360,
            {BACK, FRONT} in map(set, grid.periodic),
        )
        if not is_closed and (taken := sorted({BACK, FRONT} & boundaries(grid).keys())):
            raise InputError(f"{taken[0]} names an end of the extrusion; rename that boundary")
        shapes = [all_nodes(block).shape[:2] for block in grids_of(grid)]
        check_blocks(shapes, planes=grid.order * layers + 1)
        span = cls(layers, ends=(BACK, FRONT), periodic=periodic and not is_closed)
        if form.extrude:
            return replace(span, depth=(form.scale or 1) * extent, growth=(*growth, 1.0)[0])
        about, what = "xy".index(form.axis or "x"), "wedge" if form.wedge else "solid of revolution"
        edges = boundary_edges(tessellated(grid))
        radii = edges[..., 1 - about]
        within = _ON_AXIS * np.abs(radii).max()
        if radii.min() < -within and radii.max() > within:
            low, high = (
                describe(edges.reshape(-1, 2)[k]) for k in (radii.argmin(), radii.argmax())
            )
            raise InputError(
                f"a {what}'s region lies on one side of the {'xy'[about]} axis, but this crosses"
                f" it: it has nodes at {low} and {high}"
            )
        for first, second, motion, *_ in pairs_of(grid):
            if motion.turn != 1 or abs((motion.shift / 1j**about).imag) > within:
                raise InputError(
                    f"in a {what}, {first} and {second} can be periodic along {'xy'[about]} only"
                )
        # With this sign z still increases.
        angle = float(np.copysign(np.radians(extent), radii.max() + radii.min()))
        return replace(span, angle=angle, about=about, is_wedge=bool(form.wedge), within=within)

    @property
    def is_closed(self) -> bool:
        return abs(self.angle) == 2 * np.pi

    @property
    def transform(self) -> Transform:
        """From the back to the front."""
        if not self.angle:
            return Transform((0, 0, self.depth))
        return Transform(angles=(0.0, -self.angle, 0.0) if self.about else (self.angle, 0.0, 0.0))

    def on_axis(self, places: Array) -> NDArray[np.bool_]:
        return (np.abs(places[..., 1 - self.about]) <= self.within) & bool(self.angle)

    def at(self, places: Array, layers: Array) -> Array:
        """(..., 3): the places (..., 2), moved through so many layers."""
        x, y = (
            places[..., self.about],
            np.where(self.on_axis(places), 0.0, places[..., 1 - self.about]),
        )
        if not self.angle:
            planes = np.append(0, (self.growth ** np.arange(self.layers)).cumsum())
            z = self.depth * np.interp(layers, np.arange(len(planes)), planes / (planes[-1] or 1))
            return np.stack(np.broadcast_arrays(x, y, z), -1)
        layers = layers % self.layers if self.is_closed else layers
        turns = np.exp(1j * self.angle * (layers / self.layers - self.is_wedge / 2))
        # So that a quarter turn ends on a plane of the axes exactly.
        cosines, sines = (np.where(np.abs(own) < 1e-15, 0, own) for own in (turns.real, turns.imag))
        plane = [x, y * cosines][:: -1 if self.about else 1]
        return np.stack(np.broadcast_arrays(*plane, y * sines + 0.0), -1)

    def swept(self, places: Array) -> Array:
        """(layers + 1, ..., 3): copies of the places (..., 2), from the back to the front."""
        return self.at(places, np.arange(self.layers + 1.0).reshape(-1, *[1] * (places.ndim - 1)))

    def block(self, grid: Grid) -> Array:
        """(layers + 1, n, m, 3): its nodes with i running fastest."""
        return self.swept(grid.nodes.swapaxes(0, 1))


@dataclass(frozen=True)
class Solid:
    """The cells of a `mesh`, layer by layer from the back.

    A node on the axis is one point, which the cells and faces there list twice.
    """

    mesh: Elements
    span: Span

    @cached_property
    def numbers(self) -> NDArray:
        """(layers + 1, P): the number of each of the mesh's points, on each plane."""
        swept, first = ~self.span.on_axis(self.mesh.points), np.arange(len(self.mesh.points))
        later = len(first) + swept.sum() * np.arange(self.span.layers)[:, None] + swept.cumsum() - 1
        later[-1] = first if self.span.is_closed else later[-1]
        return np.vstack([first, np.where(swept, later, first)]).astype(np.int32)

    @cached_property
    def points(self) -> Array:
        points = np.empty((self.numbers.max() + 1, 3))
        points[self.numbers] = self.span.swept(self.mesh.points)
        return points

    @property
    def cells(self) -> NDArray:
        """(C, 8): the corners at the back, counter-clockwise, then those at the front."""
        quads = self.numbers[:, self.mesh.quads]
        return np.dstack([quads[:-1], quads[1:]]).reshape(-1, 8)

    def faces(self, edges: NDArray) -> NDArray:
        """(layers·E, 4): those that some edges sweep, facing to their right."""
        ends = self.numbers[:, edges]
        return np.dstack([ends[:-1], ends[1:, :, ::-1]]).reshape(-1, 4)

    @cached_property
    def boundaries(self) -> dict[str, NDArray]:
        """Their faces, which face outward. An edge on the axis has none.

        Those of a periodic pair are in the same order, and start at matching points.
        """
        found = {name: self.faces(edges) for name, edges in self.mesh.boundaries.items()}
        for pair in self.mesh.pairs:
            found[pair.second] = np.roll(self.faces(self.mesh.ends(pair.images)), -1, 1)
        found = {name: faces[distinct(faces).sum(1) > 2] for name, faces in found.items()}
        back, front = self.numbers[[0, -1]][:, self.mesh.quads]
        ends = zip(self.span.ends, (back[:, [0, 3, 2, 1]], front), strict=True)
        for name, faces in () if self.span.is_closed else ends:
            found[name] = np.concatenate([found.get(name, faces[:0]), faces])
        return {name: faces for name, faces in found.items() if len(faces)}

    @property
    def all_faces(self) -> tuple[NDArray, NDArray, NDArray]:
        """Each face, the cell that it faces out of and, for those that come first, the cell beyond.

        Those are sorted by their two cells, and face the higher. The boundaries follow in turn.
        """
        faces = self.cells[:, HEXAHEDRON].reshape(-1, 4)
        kept = np.flatnonzero(distinct(faces).sum(1) > 2)
        outer = np.concatenate(list(self.boundaries.values()))
        # Each face is listed twice: by its two cells, or by one and then by a boundary.
        keys = np.sort(np.concatenate([faces[kept], outer]), 1)
        first, second = np.lexsort(keys.T).reshape(-1, 2).T
        inner, cells = second < len(kept), kept // len(HEXAHEDRON)
        order = np.lexsort((cells[second[inner]], cells[first[inner]]))
        own, beyond = first[inner][order], second[inner][order]
        owners = cells[np.append(own, first[~inner][second[~inner].argsort()])]
        return np.concatenate([faces[kept[own]], outer]), owners, cells[beyond]

    @property
    def pairs(self) -> list[tuple[str, str, Transform]]:
        found = [(*pair[:2], Transform.of(pair.motion)) for pair in self.mesh.pairs]
        return found + [(BACK, FRONT, self.span.transform)] * self.span.periodic


def distinct(faces: NDArray) -> NDArray[np.bool_]:
    """True for each corner that is not the one before it again. The first always counts."""
    new = faces != np.roll(faces, 1, 1)
    new[:, -1] &= new[:, 0]
    new[:, 0] = True
    return new


def by_shape(elements: NDArray) -> list[NDArray]:
    """Faces as quadrilaterals and triangles; cells as hexahedra and prisms, in Gmsh's order."""
    if elements.shape[1] == 4:
        whole = distinct(elements).all(1)
        rest = elements[~whole][distinct(elements[~whole])].reshape(-1, 3)
    elif elements.shape[1] == 8:
        held = elements[:, :4] == elements[:, 4:]
        along = held & np.roll(held, -1, 1)
        whole = ~along.any(1)
        if pinched := int(held[whole].any(1).sum()):
            notice(PINCHED.format(pinched))
        corners = (along[~whole].argmax(1)[:, None] + (0, 3, 3, 1, 2, 2)) % 4 + (0, 0, 4, 0, 0, 4)
        rest = np.take_along_axis(elements[~whole], corners, 1)
    else:
        return [elements]
    return [part for part in (elements[whole], rest) if len(part)]
