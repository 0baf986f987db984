"""Simpler outlines, for when a grid cannot follow the true one."""

from collections.abc import Iterator

import numpy as np
import shapely

from unamalla.geometry import Array
from unamalla.geometry.repair import polygons

# Of the features to remove, in units of the square root of the area.
RADII = 0.002 * 1.6 ** np.arange(12)
# Each simplification changes this many times more area than the last.
STEP = 1.5


def widened(points: Array, spots: Array, radii: Array) -> Array:
    """The ring with its part within each radius of each spot replaced by that part's hull."""
    region = _region(points)
    parts = shapely.intersection(region, shapely.buffer(shapely.points(spots), radii, quad_segs=3))
    # A straight, thin channel is its own hull, so it needs the margin too.
    hulls = shapely.buffer(shapely.convex_hull(parts), radii / 20, quad_segs=1)
    return _ring(shapely.union_all([region, *hulls]))


def simplifications(ring: Array) -> Iterator[tuple[float, Array]]:
    """Rings without their narrow parts, and the area that each changes, the least first.

    The last is the convex hull. The ring must have about unit area.
    """
    region = _region(ring)
    rings = [each for radius in RADII for each in _without_narrows(region, radius)]
    reached = 0.002
    for change, simpler in sorted(((difference(ring, r), r) for r in rings), key=lambda p: p[0]):
        if change > STEP * reached or change > reached + 0.15:
            reached = change
            yield change, simpler
    hull = _ring(region.convex_hull)
    yield difference(ring, hull), hull


def difference(ring: Array, other: Array) -> float:
    """The area of the symmetric difference."""
    return float(_region(ring).symmetric_difference(_region(other)).area)


def _without_narrows(region: shapely.Polygon, radius: float) -> Iterator[Array]:
    """Inlets filled and arms cut off; necks are either cut too, or widened."""
    filled = _offset(_offset(region.simplify(radius / 5), radius), -radius)
    if not (wide := polygons(_offset(_offset(filled, -radius), 1.05 * radius))):
        return
    yield _ring(wide[0])
    if len(wide) > 1:
        narrow = np.array(polygons(filled.difference(shapely.union_all(wide))))
        touching = shapely.STRtree(wide).query(narrow, "dwithin", radius / 100)[0]
        necks = narrow[np.bincount(touching, minlength=len(narrow)) > 1]
        yield _ring(shapely.union_all([*wide, *_offset(necks, radius / 2)]))


def _offset(geometry: shapely.Geometry, distance: float) -> shapely.Geometry:
    return shapely.buffer(geometry, distance, quad_segs=3)


def _region(ring: Array) -> shapely.Polygon:
    return polygons(shapely.make_valid(shapely.Polygon(ring)))[0]


def _ring(geometry: shapely.Geometry) -> Array:
    """The outside of the largest piece, counter-clockwise."""
    outside = shapely.orient_polygons(polygons(geometry)[0]).exterior
    return shapely.get_coordinates(outside)[:-1]
