"""Scattered values brought onto cells.

The samples in each cell are merged into one, at their mean place, and a cell's value is linear
between the merged samples. So fine data are averaged, coarse data are interpolated, and a plane
comes out exact however unevenly it was sampled.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import ConvexHull, KDTree, QhullError

from unamalla.geometry import Array
from unamalla.geometry.rings import cross

# A sample is near a cell within this many of the cell's sides, or of the samples' usual spacing.
NEAR_CELLS, NEAR_SPACINGS = 2, 3


class Sampled(NamedTuple):
    """A value a cell, and the share of the cells' area that has no sample near it."""

    values: Array
    uncovered: float


def sampled(corners: Array, points: Array, values: Array) -> Sampled:
    """`corners` (C, 4, 2) and `points` (N, 2) are in a plane of true proportions."""
    origin = corners[0, 0]  # map coordinates would cost the triangulation its precision
    corners, samples = corners - origin, np.column_stack([points - origin, values])
    centres = corners.mean(1)
    areas = abs(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])) / 2
    owners = _owners(corners, samples[:, :2])
    inside = _merged(samples[owners >= 0], owners[owners >= 0])
    outside = _thinned(samples[owners < 0], centres, np.sqrt(areas.mean()) or 1.0)
    merged = np.concatenate([inside, outside])
    places = merged[:, :2]

    tree = KDTree(places)
    distance, nearest = tree.query(centres)
    try:
        # Merging draws the data's edge inwards; the outermost samples put it back.
        spanning = np.concatenate([merged, samples[ConvexHull(samples[:, :2]).vertices]])
        found = LinearNDInterpolator(spanning[:, :2], spanning[:, 2])(centres)
    except (QhullError, ValueError):  # too few points for a triangle, or all on a line
        found = np.full(len(centres), np.nan)
    found = np.where(np.isnan(found), merged[nearest, 2], found)

    spacing = np.median(tree.query(places[np.unique(nearest)], [min(2, len(places))])[0])
    far = distance > np.maximum(NEAR_CELLS * np.sqrt(areas), NEAR_SPACINGS * spacing)
    return Sampled(found, float(areas[far].sum() / (areas.sum() or 1.0)))


def _owners(corners: Array, points: Array) -> NDArray[np.intp]:
    """The cell that each point lies in, or −1."""
    owners = np.full(len(points), -1)
    boxed = np.flatnonzero(
        ((points >= corners.min((0, 1))) & (points <= corners.max((0, 1)))).all(1)
    )
    tree = shapely.STRtree(shapely.points(points[boxed]))
    cells, held = tree.query(shapely.polygons(corners), "intersects")
    owners[boxed[held]] = cells
    return owners


def _merged(samples: Array, keys: NDArray) -> Array:
    """The mean of the samples with each key."""
    _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return np.stack([np.bincount(group, column) / counts for column in samples.T], -1)


def _thinned(samples: Array, centres: Array, side: float) -> Array:
    """Samples beyond the cells, merged in squares that grow with their distance."""
    samples = _merged(samples, np.floor(samples[:, :2] / side) @ [1, 1j])
    distance = KDTree(centres).query(samples[:, :2], eps=1)[0]
    sides = side * 2 ** np.floor(np.log2(np.maximum(distance / (4 * side), 1)))[:, None]
    return _merged(samples, (np.floor(samples[:, :2] / sides) + 0.5) * sides @ [1, 1j])
