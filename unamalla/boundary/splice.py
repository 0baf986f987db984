"""Make room in a ring for its four corners."""

from collections.abc import Sequence

import numpy as np

from unamalla.errors import muted
from unamalla.geometry import Array, Contour
from unamalla.geometry.rings import arc_lengths, closed, cross, nearest, norm

FLAT = np.radians(0.05)


def with_corners_at(contour: Contour, places: Array) -> Contour:
    points, corners = inserted(contour.points, places)
    with muted():
        return Contour(points, contour.holes, corners=corners, geographic=contour.geographic)


def inserted(points: Array, places: Array) -> tuple[Array, list[int]]:
    """The ring with a vertex at its nearest point to each place, and those vertices."""
    for place in places:
        edges = np.roll(points, -1, 0) - points
        share = np.clip(((place - points) * edges).sum(1) / (norm(edges) ** 2 + 1e-300), 0, 1)
        feet = points + share[:, None] * edges
        if 1e-6 < share[k := nearest(feet, place)] < 1 - 1e-6:
            points = np.insert(points, k + 1, feet[k], axis=0)
    corners: list[int] = []
    for place in places:
        distance = norm(points - place)
        distance[corners] = np.inf
        corners.append(int(distance.argmin()))
    return points, corners


def flat_corners(points: Array, corners: Sequence[int]) -> list[int]:
    """Those that lie on a straight edge, as a triangle's fourth does."""
    at = np.array(corners)
    u, v = points[(at + 1) % len(points)] - points[at], points[at - 1] - points[at]
    return at[np.abs(np.arctan2(cross(u, v), -(u * v).sum(1))) < FLAT].tolist()


def lifted(points: Array, corners: Sequence[int], nodes: int) -> tuple[Array, list[int]]:
    """Each flat corner moved out by a fifth of the spacing of `nodes`, so its cell is convex."""
    step, moved = arc_lengths(closed(points))[-1] / nodes, np.array(corners)
    for k in sorted(flat_corners(points, corners), reverse=True):
        corner = points[k]
        u, v = points[(k + 1) % len(points)] - corner, points[k - 1] - corner
        reach = min(step, norm(u) / 2, norm(v) / 2)
        u, v = reach * u / norm(u), reach * v / norm(v)
        bump = corner + np.array([v, (u[1] / 5, -u[0] / 5), u])
        points = np.concatenate([points[:k], bump, points[k + 1 :]])
        moved += 1 + np.sign(moved - k)
    return points, moved.tolist()
