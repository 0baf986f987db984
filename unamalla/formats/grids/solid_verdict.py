"""Judge a swept grid by its own points, cells and faces.

The Jacobian must be positive at each corner that the axis has not collapsed, and the boundary's
faces must enclose the volume of the cells, which they do only if all look outward. A curved cell's
Jacobian is that of its plane cell times factors that are positive, so the plane's bound decides.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import counted
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import HEXAHEDRON, Solid, Span
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import gauss_points, moment, with_curved
from unamalla.mesh.quality import folded, in_region
from unamalla.plane.points import Array, wedge
from unamalla.plane.rings import describe

# The three nodes beside each corner of a hexahedron, as a right-handed frame.
_BESIDE = [(1, 3, 4), (2, 0, 5), (3, 1, 6), (0, 2, 7), (7, 5, 0), (4, 6, 1), (5, 7, 2), (6, 4, 3)]
_SLAB = 20_000


class SolidVerdict(NamedTuple):
    hexahedra: int
    prisms: int
    volume: float
    min_scaled_jacobian: float
    problem: str | None

    def __str__(self) -> str:
        cells = f"{self.hexahedra:,} hexahedra" + f" and {counted(self.prisms, 'prism')}" * bool(
            self.prisms
        )
        return (
            f"solid of {cells}, {'not valid' if self.problem else 'valid'}: volume"
            f" {self.volume:.6g}, scaled Jacobian {self.min_scaled_jacobian:.3g}"
        )


def judged_solid(grid: Grid | Blocks, span: Span) -> SolidVerdict:
    verdict = of_solid(Solid(Elements.of(with_curved(grid, None)), span))
    if grid.order == 1:
        return verdict
    count = span.layers * int((folded(grid) & in_region(grid)).sum())
    said = f"the Jacobian is not positive all over {counted(count, 'cell')} of the solid"
    return verdict._replace(
        volume=_curved_volume(grid, span), problem=verdict.problem or said * bool(count) or None
    )


def of_solid(solid: Solid) -> SolidVerdict:
    points, cells = solid.points, solid.cells
    slabs = [points[cells[k : k + _SLAB]] for k in range(0, len(cells), _SLAB)]
    sines = np.concatenate(list(map(_least_sines, slabs)))
    volume = sum(
        _enclosed((own - own[:, :1])[:, HEXAHEDRON].reshape(-1, 4, 3)).sum() for own in slabs
    )
    # Seen from a point that is in the plane of no face.
    outside = points.min(0) - np.ptp(points, axis=0) * (0.31, 0.57, 0.83)
    cones = _enclosed(points[np.concatenate(list(solid.boundaries.values()))] - outside)
    problem = None
    if count := int((sines <= 0).sum()):
        place = describe(
            solid.mesh.points[solid.mesh.quads[sines.argmin() % len(solid.mesh.quads)]].mean(0)[:2]
        )
        problem = (
            f"the solid has {counted(count, 'cell')} inside out;"
            f" the worst is swept from near {place}"
        )
    elif abs(cones.sum() - volume) > 1e-9 * np.abs(cones).sum():
        problem = "the solid's boundary has faces that look inward, or is not closed"
    prisms = int(((cells[:, :4] == cells[:, 4:]).sum(1) == 2).sum())
    return SolidVerdict(len(cells) - prisms, prisms, float(volume), float(sines.min()), problem)


def _least_sines(cells: Array) -> Array:
    edges = cells[:, _BESIDE] - cells[:, :, None]
    lengths = np.linalg.norm(edges, axis=3)
    products = (np.cross(edges[:, :, 0], edges[:, :, 1]) * edges[:, :, 2]).sum(2)
    sines = products / (lengths.prod(2) + 1e-300)
    on_axis = lengths[:, :, 2] == 0
    return np.where(on_axis & (on_axis.sum(1, keepdims=True) <= 4), 1, sines).min(1)


def _enclosed(faces: NDArray) -> Array:
    """The signed volume between each and the origin."""
    areas = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1]) / 2
    return (areas * faces.mean(1)).sum(1) / 3


def _curved_volume(grid: Grid | Blocks, span: Span) -> float:
    """By Pappus's theorem, with the polynomial's sector in place of the circle's."""
    if not span.angle:
        return span.depth * moment(grid, 0, 0)
    arc = np.exp(1j * abs(span.angle) / span.layers * np.linspace(0, 1, grid.order + 1))
    places, steps = gauss_points(arc[None])
    return abs(span.layers * wedge(places, steps).sum() * moment(grid, 1 - span.about, 1))
