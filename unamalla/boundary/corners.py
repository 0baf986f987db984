"""Plausible places for the four corners, to be tried by a coarse solve."""

from itertools import combinations

import numpy as np

from unamalla.boundary.shore import Shore
from unamalla.boundary.simplify import most_important
from unamalla.errors import notice
from unamalla.geometry import Array, Contour
from unamalla.geometry.rings import cross, describe, nearest, norm

SAMPLES = 384
CAPES = 14
# Two guesses differ if some corner lies this far, as a share of the shore, from the other's.
DISTINCT = 0.05
TIP_HALF_WIDTH = 0.015
BALANCE = 30.0
SEARCH = 0.025
FLAT = np.radians(0.05)


def guesses(shore: Shore, count: int) -> list[Array]:
    """Up to `count` sets of four rising positions, the likeliest first."""
    places, misfit = _capes(shore)
    sets = np.array(list(combinations(range(len(places)), 4)))
    t = places[sets]
    sides = np.diff(t, axis=1, append=t[:, :1] + 1)
    imbalance = ((sides[:, :2] - sides[:, 2:]) ** 2).sum(1)
    score = misfit[sets].sum(1) + BALANCE * imbalance + 1e3 * (sides.min(1) < 0.004)
    t = t[np.argsort(np.round(score, 9), kind="stable")]
    chosen: list[Array] = []
    while len(t) and len(chosen) < count:
        chosen.append(t[0])
        t = t[separation(t, t[0]) > DISTINCT]
    return chosen


def sharpened(shore: Shore, corners: Array, shape: tuple[int, int]) -> tuple[Array, float]:
    """Each corner moved to the best vertex near it for a grid of this shape, and their misfit.

    A corner's angle is judged between the places that its neighbours will take.
    """
    sides = np.diff(corners, append=corners[0] + 1)
    steps = sides / (np.array(shape * 2) - 1)
    moved, total = np.empty(4), 0.0
    for k, corner in enumerate(corners):
        shift = (shore.knots[:-1] - corner + 0.5) % 1 - 0.5
        near = np.flatnonzero(
            (shift > -0.4 * sides[k - 1]) & (shift < 0.4 * sides[k]) & (np.abs(shift) < 3 * SEARCH)
        )
        near = near[most_important(shore.rank[near], 24)]
        t = corner + np.append(shift[near], 0.0)
        reach = np.array([[1.0], [3.0]])
        here = shore.at(t)
        u, v = shore.at(t + reach * steps[k]) - here, shore.at(t - reach * steps[k - 1]) - here
        sine = cross(u, v) / (norm(u) * norm(v) + 1e-300)
        misfit = (1 / np.maximum(sine, 0.02) - 1).mean(0)
        best = np.round(misfit + 0.3 * ((t - corner) / SEARCH) ** 2, 9).argmin()
        moved[k], total = t[best], total + misfit[best]
    return moved, total


def with_corners_at(contour: Contour, places: Array) -> Contour:
    """The contour with a corner nearest each place, which becomes a vertex if it is not one."""
    points = contour.points
    for place in places:
        edges = np.roll(points, -1, 0) - points
        share = np.clip(((place - points) * edges).sum(1) / (edges * edges).sum(1), 0, 1)
        feet = points + share[:, None] * edges
        if 1e-6 < share[k := nearest(feet, place)] < 1 - 1e-6:
            points = np.insert(points, k + 1, feet[k], axis=0)
    corners: list[int] = []
    for place in places:
        distance = norm(points - place)
        distance[corners] = np.inf
        corners.append(int(distance.argmin()))
    return Contour(points, contour.holes, corners=corners, geographic=contour.geographic)


def with_flat_corners_lifted(contour: Contour, step: float) -> Contour:
    """A corner on a straight edge would have a flat cell, so it moves out by a fifth of `step`."""
    pieces, sides = [], contour.sides
    for side, before in zip(sides, sides[-1:] + sides[:-1], strict=True):
        corner, u, v = side[0], side[1] - side[0], before[-2] - side[0]
        if abs(np.arctan2(cross(u, v), -u @ v)) < FLAT:
            notice(f"the corner at {describe(corner)} is flat; moved it slightly outward")
            reach = min(step, norm(u) / 2, norm(v) / 2)
            u, v = reach * u / norm(u), reach * v / norm(v)
            pieces += [
                [corner + v],
                [corner + np.array([u[1], -u[0]]) / 5, corner + u, *side[1:-1]],
            ]
        else:
            pieces += [[], list(side[:-1])]
    ends = np.cumsum([len(piece) for piece in pieces])
    if ends[-1] == len(contour.points):
        return contour
    points = [point for piece in pieces for point in piece]
    return Contour(points, contour.holes, corners=ends[::2], geographic=contour.geographic)


def separation(sets: Array, corners: Array) -> Array:
    """How far each set's corners are from these at most, matched in the best rotation."""
    turned = np.stack([np.roll(corners, k) for k in range(4)])
    return np.abs((sets[..., None, :] - turned + 0.5) % 1 - 0.5).max(-1).min(-1)


def _capes(shore: Shore) -> tuple[Array, Array]:
    """Positions where the shore turns left the most, and how far each is from a right angle."""
    t = np.arange(SAMPLES) / SAMPLES
    points = shore.at(t)
    turn = np.mean([_turning(points, SAMPLES // part) for part in (64, 32, 16)], axis=0).round(9)
    places, misfit, open_ = [], [], np.ones(SAMPLES, bool)
    for _ in range(CAPES):
        k = int(np.where(open_, turn, -np.inf).argmax())
        open_[np.arange(k - SAMPLES // 40, k + SAMPLES // 40 + 1) % SAMPLES] = False
        places.append(t[k])
        misfit.append(max(0.0, 1 - turn[k] / (np.pi / 2)) ** 2)
        if turn[k] > 1.9 and len(places) < CAPES + 6:  # the end of an arm can hold two corners
            places += [(t[k] - TIP_HALF_WIDTH) % 1, (t[k] + TIP_HALF_WIDTH) % 1]
            misfit += [0.05, 0.05]
    order = np.argsort(places)
    return np.array(places)[order], np.array(misfit)[order]


def _turning(points: Array, reach: int) -> Array:
    before, after = points - np.roll(points, reach, 0), np.roll(points, -reach, 0) - points
    return np.arctan2(cross(before, after), (before * after).sum(1))
