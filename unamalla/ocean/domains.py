"""A model's domain on the globe: turned, with straight sides, or round a pole."""

import numpy as np
import shapely
from shapely import affinity

from unamalla.errors import notice
from unamalla.plane.points import as_complex, unit
from unamalla.plane.projection import Projection
from unamalla.plane.systems import WGS84, is_in_degrees, transformed

# The pieces that a domain's edge is cut into, to be followed on another map.
PIECES = 400
# In degrees: land is cut into pieces this long before it is projected.
LONGEST_EDGE = 0.5
# In radians: the corners of a rectangle are right angles to this.
SQUARE = np.radians(1.5)


def reprojected(domain: shapely.Polygon, source: str, target: str) -> shapely.Polygon:
    """Its straight edges are curved in the other system. Longitudes run on past 180°."""
    fine = domain.segmentize(domain.length / PIECES)
    moved = shapely.transform(fine, lambda points: transformed(points, source, target))
    if not is_in_degrees(target, True):
        return moved
    return shapely.transform(moved, lambda at: np.c_[np.unwrap(at[:, 0], period=360), at[:, 1]])


def rotated(domain: shapely.Polygon, degrees: float, geographic: bool) -> shapely.Polygon:
    """Counter-clockwise about its middle. In degrees, its lengths on the ground are kept."""
    if not geographic:
        return affinity.rotate(domain, degrees)
    west, south, east, north = domain.bounds
    x, y = (west + east) / 2, (south + north) / 2
    plane = Projection((x, y))
    if domain.equals(domain.envelope):  # a box, which is no rectangle on the ground
        low, high = plane.forward([[(west, y), (x, south)], [(east, y), (x, north)]])
        flat = shapely.box(*np.diag(low), *np.diag(high))
    else:
        flat = shapely.transform(domain.segmentize(domain.length / PIECES), plane.forward)
    flat = affinity.rotate(flat, degrees, (0, 0))
    return shapely.transform(flat.segmentize(flat.length / PIECES), plane.inverse)


def squared(domain: shapely.Polygon) -> shapely.Polygon:
    """For one in degrees. If only a rectangle's four corners are given, with its straight sides."""
    corners = shapely.get_coordinates(domain)[:-1]
    if len(corners) != 4 or domain.equals(domain.envelope):
        return domain
    plane = Projection(domain.centroid.coords[0])
    steps = unit(np.diff(as_complex(plane.forward(corners[[0, 1, 2, 3, 0]]))))
    if np.abs((steps / np.roll(steps, 1)).real).max() > SQUARE:
        return domain
    flat = shapely.transform(domain, plane.forward)
    straight = shapely.transform(flat.segmentize(flat.length / PIECES), plane.inverse)
    if straight.symmetric_difference(domain).area > 1e-3 * domain.area:
        notice(
            "the domain's corners are a rectangle's on the ground; joined them by straight sides"
        )
    return straight


def band_round_pole(domain: shapely.Polygon, crs: str) -> shapely.Polygon | None:
    """All the longitudes, from the domain's lowest latitude to the pole; None if it holds none."""
    for pole in (90, -90):
        place = transformed(np.array([0.0, pole]), WGS84, crs)
        if np.isfinite(place).all() and shapely.intersects_xy(domain, *place):
            edge = shapely.get_coordinates(domain.segmentize(domain.length / PIECES))
            lowest = (transformed(edge, crs, WGS84)[:, 1] / pole).min() - 0.01
            return shapely.box(-180, lowest * pole, 180, pole)
    return None


def projected(shapes: np.ndarray, source: str, domain: shapely.Polygon, crs: str) -> np.ndarray:
    """Shapes in degrees, valid on the domain's map, and whole where the 180th meridian cut them."""
    parts = shapely.get_parts(shapely.segmentize(shapes, LONGEST_EDGE))
    moved = shapely.transform(parts, lambda points: transformed(points, source, crs))
    moved = shapely.make_valid(moved, method="structure", keep_collapsed=False)
    are_areas = shapely.get_dimensions(moved) == 2
    moved[are_areas] = shapely.buffer(moved[are_areas], 1e-9 * domain.length, join_style="bevel")
    return moved[~shapely.is_empty(moved)]
