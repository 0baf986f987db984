"""The local projection of longitude and latitude.

It is equirectangular about the middle latitude. Being affine, it keeps edges straight and cells
convex in both directions.
"""

import numpy as np

from unamalla.geometry.rings import Array

METRES_PER_DEGREE = 111_195.0


def units(points: Array, geographic: bool) -> Array:
    """The factors for x and y that make lengths true: metres for degrees, else ones."""
    if not geographic:
        return np.ones(2)
    latitude = (points[..., 1].min() + points[..., 1].max()) / 2
    return METRES_PER_DEGREE * np.array([np.cos(np.radians(latitude)), 1.0])


def distortion(points: Array) -> float:
    """How far east-west lengths are from true at worst, as a share."""
    south, north = np.radians([points[..., 1].min(), points[..., 1].max()])
    true = np.cos([south, north, np.clip(0, south, north)])
    return float(np.abs(true / np.cos((south + north) / 2) - 1).max())
