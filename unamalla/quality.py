"""Measures of a grid. At each corner of a cell, u is the next edge, v the previous, α = u×v."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from unamalla.geometry import Array, Contour, Grid
from unamalla.geometry.grid import centres
from unamalla.geometry.projection import units
from unamalla.geometry.repair import polygons
from unamalla.geometry.rings import cross, norm, signed_area


@dataclass(frozen=True)
class Quality:
    """A grid's measures, over all its cells. `cell_measures` defines them."""

    convex: bool
    folded_cells: int
    overlaps: bool
    min_alpha: float
    min_scaled_jacobian: float
    mean_scaled_jacobian: float
    max_skew: float
    mean_skew: float
    max_size_ratio: float
    mean_size_ratio: float
    max_aspect_ratio: float


def measure(grid: Grid) -> Quality:
    """Summarise a grid. It is convex if no cell is folded and it does not lie over itself."""
    cells = cell_measures(grid)
    count, crossed = int(folded(grid).sum()), overlaps(grid)
    return Quality(
        convex=count == 0 and not crossed,
        folded_cells=count,
        overlaps=crossed,
        min_alpha=float(cells["alpha"].min()),
        min_scaled_jacobian=float(cells["scaled_jacobian"].min()),
        mean_scaled_jacobian=float(cells["scaled_jacobian"].mean()),
        max_skew=float(cells["skew"].max()),
        mean_skew=float(cells["skew"].mean()),
        max_size_ratio=float(cells["size_ratio"].max()),
        mean_size_ratio=float(cells["size_ratio"].mean()),
        max_aspect_ratio=float(cells["aspect_ratio"].max()),
    )


def cell_measures(grid: Grid) -> dict[str, Array]:
    """Arrays of shape (m−1, n−1), each for the cell's worst corner or neighbour.

    alpha            α over the grid's mean α; positive if the cell is convex
    area             the cell's area over the mean
    scaled_jacobian  α / (‖u‖‖v‖), the sine of the angle
    shape            2α / (‖u‖² + ‖v‖²): 1 for a square, lower as the cell is less smooth
    skew             degrees away from a right angle
    size_ratio       larger over smaller area, against a cell that shares an edge
    aspect_ratio     longest over shortest edge
    """
    nodes = grid.nodes * units(grid.nodes, True) if grid.geographic else grid.nodes
    size = (grid.shape[0] - 1, grid.shape[1] - 1)
    alpha, sine, shape, shortest = (np.full(size, np.inf) for _ in range(4))
    area, skew, longest = (np.zeros(size) for _ in range(3))
    for u, v in corner_edges(nodes):
        corner, a, b = cross(u, v), norm(u), norm(v)
        area += corner / 4
        np.minimum(alpha, corner, out=alpha)
        np.minimum(sine, _ratio(corner, a * b, 0.0), out=sine)
        np.minimum(shape, _ratio(2 * corner, a * a + b * b, 0.0), out=shape)
        np.maximum(skew, np.abs(np.arctan2(np.einsum("...k,...k", u, v), corner)), out=skew)
        np.minimum(shortest, a, out=shortest)
        np.maximum(longest, a, out=longest)
    mean = abs(area.mean()) or 1.0
    return {
        "alpha": alpha / mean,
        "area": area / mean,
        "scaled_jacobian": sine,
        "shape": shape,
        "skew": np.degrees(skew),
        "size_ratio": _size_ratio(np.abs(area), grid.cut),
        "aspect_ratio": _ratio(longest, shortest, np.inf),
    }


def folded(grid: Grid) -> np.ndarray:
    """True for each cell that is not strictly convex, on the coordinates as they stand."""
    return np.logical_or.reduce([~(cross(u, v) > 0) for u, v in corner_edges(grid.nodes)])


def overlaps(grid: Grid) -> bool:
    """Whether the boundary crosses itself, so that even convex cells would lie over each other."""
    ring = grid.boundary - grid.nodes[0, 0]
    if shapely.is_simple(shapely.linearrings(np.concatenate([ring, ring[:1]]))):
        return False
    area = signed_area(ring)
    return not abs(_filled(ring).area - area) <= 1e-9 * area


def is_convex(grid: Grid) -> bool:
    return not folded(grid).any() and not overlaps(grid)


def cell_centres(grid: Grid) -> Array:
    return centres(grid.nodes)


def covered(grid: Grid) -> shapely.Geometry:
    """The part of the plane under the grid's unmasked cells."""
    whole, masked = _filled(grid.boundary), masked_area(grid)
    return whole if masked is None else whole.difference(masked)


def masked_area(grid: Grid) -> shapely.Geometry | None:
    """The part of the plane under the grid's masked cells, if it has a mask."""
    if grid.mask is None:
        return None
    # One polygon for each run of masked cells along j is far fewer than one a cell.
    edges = np.diff(np.pad(~grid.mask, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    runs = [
        _filled(np.concatenate([grid.nodes[i, a : b + 1], grid.nodes[i + 1, a : b + 1][::-1]]))
        for (i, a), b in zip(np.argwhere(edges > 0), np.nonzero(edges < 0)[1], strict=True)
    ]
    return shapely.union_all(runs)


def mismatch(grid: Grid, contour: Contour, fill: bool = False) -> float:
    """The symmetric difference of the grid and the region, over the region's area.

    With `fill`, the contour's holes count as part of the region.
    """
    region = shapely.Polygon(contour.points) if fill and contour.holes else contour.region
    return float(covered(grid).symmetric_difference(region).area / region.area)


def corner_edges(nodes: Array) -> Iterator[tuple[Array, Array]]:
    """The edges u and v of all cells, for each of the corners P, Q, R and S."""
    along, up = np.diff(nodes, axis=0), np.diff(nodes, axis=1)
    yield along[:, :-1], up[:-1]
    yield up[1:], -along[:, :-1]
    yield -along[:, 1:], -up[1:]
    yield -up[:-1], along[:, 1:]


def _filled(ring: Array) -> shapely.Geometry:
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    return shapely.MultiPolygon(polygons(shapely.make_valid(polygon)))


def _ratio(top: Array, bottom: Array, otherwise: float) -> Array:
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0)


def _size_ratio(area: Array, cut: int) -> Array:
    worst = np.ones_like(area)
    for axis, closes in ((0, cut == 24), (1, cut == 13)):
        after = np.roll(area, -1, axis)
        ratio = _ratio(np.maximum(area, after), np.minimum(area, after), np.inf)
        if not closes:
            np.moveaxis(ratio, axis, 0)[-1] = 1
        worst = np.maximum(worst, np.maximum(ratio, np.roll(ratio, 1, axis)))
    return worst
