"""What to do about a region's holes: cut to one and go round it, mask them, or fill them."""

import numpy as np
import shapely

from unamalla.errors import InputError
from unamalla.geometry import Array, Contour
from unamalla.geometry.projection import units
from unamalla.geometry.rings import arc_lengths, closed

# A ring suits a hole that is not tiny and has a band of fairly even width around it.
WIDEST_OVER_NARROWEST = 8.0
OUTLINE_OVER_HOLE = 15.0


def suits_a_ring(contour: Contour) -> bool:
    if len(contour.holes) != 1 or contour.corners is not None:
        return False
    scale = units(contour.points, contour.geographic)
    outer, hole = (shapely.LinearRing(ring * scale) for ring in (contour.points, *contour.holes))
    probes = shapely.line_interpolate_point(outer, np.linspace(0, 1, 200), normalized=True)
    even = shapely.distance(probes, hole).max() < WIDEST_OVER_NARROWEST * outer.distance(hole)
    return bool(even and outer.length < OUTLINE_OVER_HOLE * hole.length)


def cut_open(contour: Contour, around_along_i: bool) -> Contour:
    """The outline walked along the shortest cut to its hole, round it, and back."""
    if len(contour.holes) != 1:
        raise InputError(
            f"a ring needs exactly one hole, and there are {len(contour.holes)}; mask or fill them"
        )
    if contour.corners is not None:
        raise InputError("a ring has its corners at the cut: give no corners, or mask the hole")
    scale, rings = units(contour.points, contour.geographic), (contour.points, contour.holes[0])
    lines = [shapely.LinearRing(ring * scale) for ring in rings]
    bridge = shapely.shortest_line(*lines)
    if bridge.length < 1e-9 * lines[0].length:
        raise InputError("the hole touches the outline, so no ring fits round it; mask it")
    outer, hole = (
        _starting_at(ring, scale, line.project(shapely.Point(end)))
        for ring, line, end in zip(rings, lines, bridge.coords, strict=True)
    )
    points = np.concatenate([closed(outer), closed(hole)])
    corners = np.array([0, len(outer), len(outer) + 1, len(points) - 1])
    corners = corners if around_along_i else np.roll(corners, -1)
    return Contour(points, corners=corners, geographic=contour.geographic)


def _starting_at(ring: Array, scale: Array, distance: float) -> Array:
    """The ring from the point this far along it, which becomes a vertex if none is close."""
    arc = arc_lengths(closed(ring) * scale)
    after = int(np.clip(np.searchsorted(arc, distance), 1, len(ring)))
    share = (distance - arc[after - 1]) / (arc[after] - arc[after - 1])
    if min(distance - arc[after - 1], arc[after] - distance) < 0.002 * arc[-1]:
        return np.roll(ring, -(after - (share < 0.5)), axis=0)
    start = (1 - share) * ring[after - 1] + share * closed(ring)[after]
    return np.concatenate([[start], np.roll(ring, -after, axis=0)])
