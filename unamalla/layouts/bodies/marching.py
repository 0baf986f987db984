"""March grid lines out from a wall, at right angles to it, and spread them evenly on their way.

In: the wall's N nodes, and a distance. Out: N polylines. As in hyperbolic grid generation, each
front is a step along the normals of the last, followed by implicit diffusion along itself.
"""

from typing import NamedTuple

import numpy as np

from unamalla.plane.points import Array, Points, unit

# Each step is this share of the way so far, and the first this share of the shortest edge.
STRIDE = 0.12
# At a distance d the front is smoothed over about d times the root of this.
SMOOTHING = 0.2
# Diffusion along an edge goes as its length to this power: 1 would even out the nodes but slant
# the lines, and 0 would let them run together.
EVENING = 0.6
# The same in a hollow whose radius is under d. It must fill before its sides meet.
IN_HOLLOW = 10.0


class Lines(NamedTuple):
    """A row of `points` for each line, and how far out each point counts as being.

    Those `depths` are lengths near the wall. Beyond, they are the same along each front, so that
    a line from deep in a hollow is level with its neighbours again when it comes out.
    """

    points: Points
    depths: Array


def marched(wall: Points, distance: float, closed: bool) -> Lines:
    """From each node of a wall to its left, until all are at least so far from it.

    A `closed` wall ends with its first node. The end lines of another are straight.
    """
    edges, distance = np.abs(np.diff(wall)), distance / (1 - SMOOTHING) ** 2
    first = STRIDE * min(edges.min(), distance)
    count = int(np.ceil(np.log1p(STRIDE * distance / first) / np.log1p(STRIDE)))
    steps = first * (1 + STRIDE) ** np.arange(count)
    depths = steps.cumsum() - steps
    ends, fronts = unit(wall[[1, -1]] - wall[[0, -2]]), [wall]
    for depth, step in zip(depths, steps, strict=True):
        front = _advanced(mirrored(fronts[-1], None if closed else ends), step, depth)
        front = front[len(wall) - 1 : 2 * len(wall) - 1]
        fronts.append(np.append(front[:-1], front[0]) if closed else front)
    points = np.column_stack(fronts)
    near, level = 1 / (1 + depths / np.median(edges)), depths + steps
    counted = level * (np.abs(np.diff(points)).cumsum(1) / level) ** near
    return Lines(points, np.pad(counted, ((0, 0), (1, 0))))


def mirrored(front: Points, ends: Points | None) -> Points:
    """With a copy before and after it, so that its ends are like any other node.

    The copies are mirrored, if it runs in these directions at its `ends`.
    """
    before = after = front
    if ends is not None:
        before, after = (
            (end - way**2 * (front - end).conj())[::-1]
            for end, way in zip(front[[0, -1]], ends, strict=True)
        )
    return np.concatenate([before[:-1], front, after[1:]])


def _advanced(front: Points, step: float, depth: float) -> Points:
    """A step along the normals, and then one of implicit diffusion from node to node."""
    # Imported here, since it would slow the start of every other run.
    from scipy.linalg import solve_banded

    edges = np.diff(front)
    # Nodes that have met must not divide by zero.
    along, lengths = unit(edges), np.abs(edges) + 1e-6 * step
    spacing, hollow = (lengths[1:] + lengths[:-1]) / 2, np.angle(along[1:] / along[:-1]).clip(0)
    moved = front.copy()
    moved[1:-1] += step * 1j * unit(along[1:] + along[:-1])
    hollow = np.minimum(hollow * (depth + spacing) / spacing, 1)
    diffusion = step * (SMOOTHING * depth + IN_HOLLOW * hollow * (depth + spacing)) / spacing**2
    behind, ahead = (
        np.pad(diffusion * (each / spacing) ** (EVENING - 1), 1)
        for each in (lengths[:-1], lengths[1:])
    )
    bands = np.stack([-np.roll(ahead, 1), 1 + behind + ahead, -np.roll(behind, -1)])
    return solve_banded((1, 1), bands, moved, check_finite=False)
