"""Choose corners by the grids they lead to: many on a coarse grid, the best few on a finer one."""

from dataclasses import replace

import numpy as np

from unamalla.boundary.corners import guesses, separation, sharpened
from unamalla.boundary.shore import Shore
from unamalla.geometry import Array
from unamalla.meshing.outline.fitter import (
    AIM,
    FROM_COARSER,
    FROM_SCRATCH,
    HOPELESS,
    HOPELESS_PRICE,
    Fitter,
)
from unamalla.meshing.outline.layout import LOW_PRICE, Layout, gaps, spread
from unamalla.meshing.outline.sizing import Sizing, proportioned, within

GUESSES = 16
FINALISTS = 4
COARSE_CELLS = 150
FINER_CELLS = 450
# Against the energy: the corners' misfit, and each share of area lost beyond the aim.
MISFIT = 0.03
OVER_AIM = 60.0


def best_layout(shore: Shore, fitter: Fitter, sizing: Sizing) -> Layout:
    """A layout of moderate size with the best corners found."""
    coarse = [
        coarse_layout(shore, _oriented(corners, sizing), fitter, sizing)
        for corners in guesses(shore, GUESSES)
    ]
    finalists: list[Layout] = []
    for layout in sorted(coarse, key=lambda layout: _score(layout, fitter, sizing)):
        if all(separation(layout.corners, other.corners) > 0.03 for other in finalists):
            finalists.append(layout)
    finer = [finer_layout(layout, fitter, sizing) for layout in finalists[:FINALISTS]]
    return min(finer, key=lambda layout: _score(layout, fitter, sizing))


def coarse_layout(shore: Shore, corners: Array, fitter: Fitter, sizing: Sizing) -> Layout:
    elongation = _elongation(corners)
    final = sizing.shape(elongation)
    shape = within(proportioned(COARSE_CELLS, elongation, 4), final)
    layout = Layout.spanning(shore, spread(corners, (2, 2), shape), shape)
    return fitter.sized(final).slid(layout, FROM_SCRATCH, fitter.free(shape, corners=True))


def finer_layout(layout: Layout, fitter: Fitter, sizing: Sizing) -> Layout:
    final, misfit = sizing.shape(layout.elongation), 0.0
    layout = layout.resized(within(proportioned(FINER_CELLS, layout.elongation, 4), final))
    if not fitter.corners_given:
        corners, misfit = sharpened(layout.shore, layout.corners, final)
        layout = layout.with_corners(corners)
    layout = fitter.sized(final).slid(layout, FROM_COARSER)
    return replace(layout, value=layout.value + MISFIT * misfit)


def _score(layout: Layout, fitter: Fitter, sizing: Sizing) -> float:
    """Lower is better. Rounded, so that rounding errors do not decide between mirror images."""
    loss = layout.expected_loss(sizing.shape(layout.elongation))
    if layout.shore.loss > HOPELESS and fitter.aim == AIM:
        cost = HOPELESS_PRICE * loss
    else:
        cost = LOW_PRICE * loss + OVER_AIM * AIM * max(loss / fitter.aim - 1, 0)
    return round(layout.value + cost, 7)


def _elongation(corners: Array) -> float:
    sides = gaps(corners)
    return float((sides[0] + sides[2]) / (sides[1] + sides[3]))


def _oriented(corners: Array, sizing: Sizing) -> Array:
    """Numbered so that the longer pair of sides gets the more nodes."""
    m, n = sizing.size or (1, 1)
    if (_elongation(corners) >= 1) == (m >= n):
        return corners
    return np.append(corners[1:], corners[0] + 1)
