"""Two open lines as the banks of a channel."""

import numpy as np
import shapely

from unamalla.plane.points import Array
from unamalla.plane.rings import signed_area


def banks_of(one: Array, other: Array) -> tuple[Array, Array] | None:
    """The right and the left, both running as the first does; None if they enclose no channel.

    Either may have been drawn in either direction.
    """
    ways = sorted((other, other[::-1]), key=lambda way: np.abs(way[[0, -1]] - one[[0, -1]]).sum())
    for way in ways:
        if shapely.LinearRing(ring := np.concatenate([one, way[::-1]])).is_simple:
            return (one, way) if signed_area(ring) > 0 else (way, one)
    return None
