"""What is wrong with a sketch, and where: quick enough to ask at every move of the mouse."""

from typing import NamedTuple

import numpy as np
import shapely

from unamalla.editor.sketch import Sketch
from unamalla.geometry import Array
from unamalla.geometry.rings import closed, cross, signed_area

MOST_CROSSINGS = 50


class Flaw(NamedTuple):
    text: str
    position: Array


def find_flaws(sketch: Sketch) -> list[Flaw]:
    found = [Flaw("the outline crosses itself", point) for point in _crossings(sketch)]
    return found + _inadmissible(sketch)


def _crossings(sketch: Sketch) -> Array:
    """Edges that only touch do not count, since a cut touches itself all along."""
    paths = [ring if sketch.is_open(k) else closed(ring) for k, ring in enumerate(sketch.rings)]
    lines = [shapely.linestrings(path) for path in paths if len(path) > 1]
    if not lines or shapely.multilinestrings(lines).is_simple:
        return np.empty((0, 2))
    ends = np.concatenate([np.stack(sketch.edges(k), 1) for k in range(len(paths))])
    edges = shapely.linestrings(ends)
    first, second = shapely.STRtree(edges).query(edges)
    (a, b), (c, d) = (ends[k[first < second]].swapaxes(0, 1) for k in (first, second))
    before, after = cross(d - c, a - c), cross(d - c, b - c)
    crossing = (before * after < 0) & (cross(b - a, c - a) * cross(b - a, d - a) < 0)
    k = np.flatnonzero(crossing)[:MOST_CROSSINGS]
    return a[k] + (before[k] / (before[k] - after[k]))[:, None] * (b[k] - a[k])


def _inadmissible(sketch: Sketch) -> list[Flaw]:
    if sketch.corners is None:
        return []
    ring = sketch.rings[0]
    turn = np.sign(signed_area(ring))
    found = []
    for number, k in enumerate(sketch.corners, 1):
        u, v = ring[(k + 1) % len(ring)] - ring[k], ring[k - 1] - ring[k]
        angle = np.degrees(np.arctan2(turn * cross(u, v), u @ v)) % 360
        if not 0 < angle < 180:
            text = f"corner {number} is not admissible: its angle is {angle:.0f}°, not under 180°"
            found.append(Flaw(text, ring[k]))
    return found
