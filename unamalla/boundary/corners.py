"""Plausible places for the four corners, to be tried by a coarse solve."""

from itertools import combinations, product

import numpy as np

from unamalla.boundary.shore import Shore
from unamalla.boundary.simplify import most_important
from unamalla.geometry import Array
from unamalla.geometry.rings import cross, norm

SAMPLES = 384
CAPES = 14
# Two guesses differ if some corner lies this far, as a share of the shore, from the other's.
DISTINCT = 0.05
TIP_HALF_WIDTH = 0.015
# The cost of opposite sides of unequal length, against that of corners far from square.
BALANCE = 30.0
# Sharpening may move a corner three times SEARCH; moving it by SEARCH costs STRAYING.
SEARCH = 0.025
STRAYING = 0.3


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
    steps = np.diff(corners, append=corners[0] + 1) / (np.array(shape * 2) - 1)
    options = []
    for k, corner in enumerate(corners):
        shift = (shore.knots[:-1] - corner + 0.5) % 1 - 0.5
        near = np.flatnonzero(np.abs(shift) < 3 * SEARCH)
        shift = np.append(shift[near[most_important(shore.rank[near], 32)]], 0.0)
        t, reach = corner + shift, np.array([[0.7], [2.0]])
        u, v = (shore.at(t + reach * step) - shore.at(t) for step in (steps[k], -steps[k - 1]))
        sine = cross(u, v) / (norm(u) * norm(v) + 1e-300)
        misfit = (1 / np.maximum(sine, 0.02) - 1).mean(0)
        cost = np.round(misfit + STRAYING * (shift / SEARCH) ** 2, 9)
        best = [*np.argsort(cost, kind="stable")[:4], -1]  # staying put is always in order
        options.append(np.column_stack([t, misfit, cost])[best])
    # Chosen together, since the two at a channel's end may both want the nearer vertex.
    sets = np.array(list(product(*options)))
    t = sets[..., 0]
    sides = np.diff(t, axis=1, append=t[:, :1] + 1)
    in_order = (sides > 0.05 * np.diff(corners, append=corners[0] + 1)).all(1)
    chosen = sets[np.where(in_order, sets[..., 2].sum(1), np.inf).argmin()]
    return chosen[:, 0].copy(), float(chosen[:, 1].sum())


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
