"""A background triangulation that follows a size field, for the cross field.

Input: an outline, the vertices that must be nodes, and the sizes. Output: triangles of about that
size. Sharp corners are split in the concentric shells of Ruppert, "A Delaunay refinement algorithm
for quality 2-dimensional mesh generation" (1995).
"""

import numpy as np
from scipy.spatial import KDTree

from unamalla.domain.outline import Outline
from unamalla.errors import NoPartition
from unamalla.layouts.background import Background, delaunay
from unamalla.mesh.lattice import twins_of
from unamalla.plane.points import Array, Indices, Points, as_pairs, unit
from unamalla.sizing.size_field import (
    TOO_FINE,
    SizeField,
    most_samples,
    pieces_between,
)

# In cells: the widest spacing of the points inside; and the most, for each on the outline.
SPACING, MOST_INSIDE = 1.5, 10
# Places that differ only by rounding, in a region of unit area.
SAME = 1e-11


def triangulated(outline: Outline, pinned: Indices, field: SizeField) -> tuple[Background, Array]:
    """Triangles of about the field's size, and the distance along the outline of those on it."""
    arcs = _on_both_sides(outline, field.samples(outline, pinned))
    inner = _quadtree(outline, field, KDTree(as_pairs(outline.at(arcs))))
    for _ in range(30):
        sampled = Outline(_places(outline, arcs), arcs.searchsorted(outline.arc[outline.firsts]))
        crossed, triangles = delaunay(sampled, inner)
        if not crossed.any():
            points, triangles = _without_chords(
                sampled, np.append(sampled.points, inner), triangles
            )
            return Background(sampled, points, triangles, np.empty((0, 2), np.int64)), arcs
        if len(arcs) > most_samples(outline):
            break
        # A piece by a corner is cut at a power of two from it, as in Ruppert's concentric shells.
        # Halving would leave the two sides of a sharp tip crossing each other's edges for ever.
        (lengths, rings), corner = pieces_between(outline, arcs), np.isin(arcs, outline.arc[pinned])
        shells = 2 ** np.round(np.log2(lengths / 2))
        cuts = np.where(
            corner, shells, np.where(corner[sampled.after], lengths - shells, lengths / 2)
        )
        arcs = _on_both_sides(
            outline, np.sort(np.append(arcs, outline.wrapped(arcs + cuts, rings)[crossed]))
        )
    raise NoPartition(TOO_FINE, complex(sampled.points[crossed.argmax()]))


def _on_both_sides(outline: Outline, arcs: Array) -> Array:
    """With the samples of each side of a line on its other side too."""
    others = outline.across(arcs)
    others = others[np.isfinite(others)]
    after = arcs.searchsorted(others)
    beside = np.r_[-1, arcs, np.inf][[after, after + 1],]
    return np.union1d(arcs, others[np.abs(beside - others).min(0) > SAME])


def _places(outline: Outline, arcs: Array) -> Points:
    """Those on the two sides of a line are equal to the last bit."""
    places = outline.at(arcs)
    if (outline.twins >= 0).any():
        first, second = KDTree(as_pairs(places)).query_pairs(SAME, output_type="ndarray").T
        same = np.arange(len(places))
        np.minimum.at(same, second, first)
        return places[same]
    return places


def _without_chords(outline: Outline, points: Points, triangles: Indices) -> tuple[Points, Indices]:
    """With each edge halved that joins two points of the outline across the region.

    In the field's axes such an edge could lie along the outline, and leave a triangle no area.
    """
    while True:
        twins, tails, heads = (
            twins_of(triangles),
            triangles.ravel(),
            np.roll(triangles, -1, 1).ravel(),
        )
        chords = (twins >= 0) & (np.maximum(tails, heads) < len(outline.points))
        # The longest in both its triangles, so that none is cut twice at once.
        rank = np.where(chords, np.abs(points[heads] - points[tails]), 0)
        first = 3 * np.arange(len(triangles)) + rank.reshape(-1, 3).argmax(1)
        own = first[
            chords[first] & (first < twins[first]) & (first[twins[first] // 3] == twins[first])
        ]
        if not len(own):
            return points, triangles
        halves, middles = np.append(own, twins[own]), np.tile(len(points) + np.arange(len(own)), 2)
        apexes = np.roll(triangles, 1, 1).ravel()[halves]
        points = np.append(points, (points[tails[own]] + points[heads[own]]) / 2)
        triangles = np.vstack([triangles, np.column_stack([middles, heads[halves], apexes])])
        triangles[halves // 3] = np.column_stack([tails[halves], middles, apexes])


def _quadtree(outline: Outline, field: SizeField, boundary: KDTree) -> Points:
    """The centres of its leaves that are well inside. It turns with the region."""
    middle, found = outline.points.mean(), []
    reach = np.abs(outline.points - middle).max()
    side = 0.9 * SPACING * field.largest
    side *= 2 ** np.ceil(np.log2(2.2 * reach / side))
    # Sheared a little, since four points on a circle leave their triangles to rounding.
    heading = unit(outline.steps[0] + 0j) * np.exp(0.3j)
    quarters = heading * np.array([-1.02 - 1j, 0.98 - 1j, 1.02 + 1j, -0.98 + 1j]) / 4
    centres = np.array([middle])
    while len(centres):
        sizes, clearance = field(centres), boundary.query(as_pairs(centres))[0]
        inside, leaf = outline.holds(centres), side <= SPACING * sizes
        found.append(centres[leaf & inside & (clearance > 0.55 * sizes)])
        if len(centres) > MOST_INSIDE * most_samples(outline):
            raise NoPartition(TOO_FINE, field.finest_place)
        split = ~leaf & (inside | (clearance < side + sizes))
        centres, side = (centres[split, None] + side * quarters).ravel(), side / 2
    return np.concatenate(found)
