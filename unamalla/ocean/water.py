"""The water of a model's domain, from land, coastlines or polygons of water.

In: shapely geometries in one system, and the domain as a polygon. Out: one connected body of
water, and those of its edges that lie on the domain's own, which are open sea.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
import shapely

from unamalla.domain.repair import polygons
from unamalla.errors import InputError, notice
from unamalla.plane.points import Array
from unamalla.plane.projection import true_area
from unamalla.plane.rings import describe

# As shares of the domain's width: a point is on its edge, and a coastline's end reaches it.
ON_EDGE, REACHES = 1e-9, 1e-4
# A longer edge in degrees could be taken to go the other way round the globe.
LONGEST_DEGREES = 45


def box_polygon(box: Sequence[float], geographic: bool) -> shapely.Polygon:
    """In degrees it may cross 180°, and its longitudes then run on past that."""
    west, south, east, north = box
    if geographic and max(abs(south), abs(north)) > 90:
        raise InputError(f"{_said(box)} has a latitude past 90°; give W,S,E,N, longitudes first")
    east += 360 * (geographic and east < west and east + 360 - west <= 180)
    if not (west < east and south < north):
        sides = "west is not left of its east" if west >= east else "south is not below its north"
        raise InputError(f"{_said(box)} is inverted: its {sides}; give W,S,E,N")
    polygon = shapely.box(west, south, east, north)
    return polygon.segmentize(LONGEST_DEGREES) if geographic else polygon


def check_meets(domain: shapely.Polygon, extent: Sequence[float], geographic: bool) -> None:
    """Refuse a domain that misses the data's `extent`, or a box that fits it in another order."""

    def covered(box: Sequence[float]) -> float:
        west, south, east, north = box
        if not (west < east and south < north):
            return 0.0
        turns = 360 * np.arange(-1, 2) * geographic
        wide = np.minimum(east, extent[2] + turns) - np.maximum(west, extent[0] + turns)
        high = min(north, extent[3]) - max(south, extent[1])
        # A straight coastline has no extent one way.
        share = max(wide.max() / (east - west), 1e-9) * max(high / (north - south), 1e-9)
        return float(share * (wide.max() >= 0 and high >= 0))

    box = domain.bounds
    other = max(permutations(box), key=covered)
    swapped = covered(box) < 0.02 and covered(other) > 0.5
    if swapped or not covered(box):
        cause = "misses the data" if not covered(box) else "lies almost wholly beyond the data"
        advice = f"; the order is W,S,E,N, as in {_said(other)}" * swapped
        raise InputError(
            f"the domain from {describe(box[:2])} to {describe(box[2:])} {cause}, which run from"
            f" {describe(extent[:2])} to {describe(extent[2:])}{advice}"
        )


def split_by(water: shapely.Geometry, lines: shapely.Geometry, point: Array) -> shapely.Geometry:
    """The part of the water that coastlines leave round the point."""
    reach = REACHES * _width(water)
    ends = shapely.get_parts(lines.boundary)
    joints = [_across(end, other) for end, other in _gaps(ends, water.boundary, reach)]
    noded = shapely.union_all([water.boundary, lines, *joints])
    faces, _, dangles, _ = shapely.polygonize_full(shapely.get_parts(noded))
    face = next((f for f in polygons(faces) if shapely.intersects_xy(f, *point)), water)
    inner = face.buffer(-2 * reach, quad_segs=1) if len(dangles.geoms) else shapely.Polygon()
    if len(loose := ends[shapely.contains(inner, ends)]):
        x, y = loose[0].coords[0]
        raise InputError(
            f"the coastline stops at {describe((x, y))}, inside the domain, so the water would"
            " flow round it; close the gap, or take a smaller --box",
            position=(x, y),
        )
    return face


def one_body(water: shapely.Geometry, point: Array | None, geographic: bool) -> shapely.Polygon:
    """The body that holds the point, or else the largest, with a notice of the others."""
    bodies = polygons(water)
    if point is not None:
        return next(body for body in bodies if shapely.intersects_xy(body, *point))
    areas = np.array([true_area(body, geographic) for body in bodies])
    first, *others = np.argsort(-areas, kind="stable")
    if others:
        place = describe(bodies[others[0]].point_on_surface().coords[0])
        notice(
            f"took the largest water, and left out {len(others)} other"
            f" bod{'ies' if len(others) > 1 else 'y'} with {areas[others].sum() / areas.sum():.1%}"
            f" of the area; --water X,Y picks one, such as that at {place}"
        )
    return bodies[first]


def edges_on(
    body: shapely.Polygon, domain: shapely.Polygon, land: shapely.Geometry | None = None
) -> Array:
    """The tails and heads (K, 2, 2) of the body's edges along the domain's, with no land beyond."""
    ring = shapely.get_coordinates(shapely.orient_polygons(body).exterior)
    edges, border = np.stack([ring[:-1], ring[1:]], 1), domain.exterior
    shapely.prepare(border)
    for share in (0, 0.5, 1):
        places = shapely.points(edges[:, 0] + share * (edges[:, 1] - edges[:, 0]))
        edges = edges[shapely.dwithin(border, places, ON_EDGE * _width(domain))]
    if land is None or land.is_empty:
        return edges
    shapely.prepare(land)
    inner = shapely.points(edges[:, :1] + np.diff(edges, axis=1) * np.c_[[0.25, 0.5, 0.75]])
    return edges[~shapely.dwithin(land, inner, ON_EDGE * _width(domain)).all(1)]


def _gaps(ends: np.ndarray, border: shapely.Geometry, reach: float) -> list[Array]:
    """From each end to the border or to another end, where only rounding parts them."""
    near = ends[shapely.dwithin(border, ends, reach)]
    one, other = shapely.STRtree(ends).query(ends, "dwithin", reach)
    links = [*shapely.shortest_line(near, border), *shapely.shortest_line(ends[one], ends[other])]
    return [shapely.get_coordinates(link) for link in links if link.length]


def _across(start: Array, end: Array) -> shapely.LineString:
    """On past the end, which rounding may have left short of a slanted border."""
    return shapely.LineString([start, end, end + (end - start) / 2])


def _width(shape: shapely.Geometry) -> float:
    return float(np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max())


def _said(box: Sequence[float]) -> str:
    return "--box " + ",".join(f"{value:.10g}" for value in box)
