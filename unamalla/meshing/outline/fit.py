"""Fit boundary nodes to the true shore, keeping its features and keeping clear of each other."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from unamalla.boundary import chords
from unamalla.boundary.frame import Shape, magnification
from unamalla.boundary.transfinite import corner_indices, rim_of
from unamalla.functionals.energy import Energy
from unamalla.geometry import Array
from unamalla.geometry.grid import rim
from unamalla.geometry.rings import closed
from unamalla.meshing.outline.layout import Layout

FLATNESS_PRICE = 12.0
REACHES = (0.95, 0.5, 0.95, 0.25)
RUN_LENGTHS = (8, 7, 5, 2, 6, 3)


def fit(
    layout: Layout, energy: Energy, price: float, fine: float, free: np.ndarray, turn: int
) -> Layout:
    """One pass around the boundary. Each `turn` cuts it into other runs and tries other places."""
    x, t, cells = layout.x.copy(), layout.t.copy(), _cells(layout.shape)
    track = layout.shore.track.copy()
    track[:, 1:3] *= magnification(layout.shape)
    fineness = np.ones(len(t))
    if energy.fineness.size:
        fineness = energy.fineness[cells[:, ::2].min(1), cells[:, 1::2].min(1)]
    runs, reach = _runs(layout.shape, free, turn), REACHES[turn % len(REACHES)]
    ring = closed(rim_of(x))
    prices = float(price), FLATNESS_PRICE * (energy.terms.softness == 0), float(fine)
    chords.improve(track, t, ring, runs, cells, x, energy.coefficients, fineness, prices, reach)
    return replace(layout, x=x, t=t)


def crossings(x: Array) -> np.ndarray:
    """For each boundary edge, how many others it crosses."""
    ring = closed(rim_of(x))
    counts = np.empty(len(ring) - 1, np.int64)
    chords.count_crossings(ring, counts)
    return counts


def _runs(shape: Shape, free: np.ndarray, turn: int) -> np.ndarray:
    """(first node, chords) of runs within the sides, then one around each free corner."""
    corners, length = corner_indices(shape), RUN_LENGTHS[turn % len(RUN_LENGTHS)]
    held = np.append(~free, True)
    held[corners] = held[(3 * turn + turn // 6) % length :: length] = True
    ends = np.flatnonzero(held)
    inner = np.column_stack([ends[:-1], np.diff(ends)])
    around = [((corner - 1) % len(free), 2) for corner in corners[:4] if free[corner]]
    return np.concatenate([inner[inner[:, 1] > 1], np.array(around, np.int64).reshape(-1, 2)])


@lru_cache(8)
def _cells(shape: Shape) -> np.ndarray:
    start = np.column_stack(rim(*shape))
    end = np.roll(start, -1, 0)
    inward = (end - start)[:, ::-1] * (-1, 1)
    return np.column_stack([start, start + inward, end + inward])
