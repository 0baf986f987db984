"""Choose corners by the grids they lead to: many on a coarse grid, the best few on a finer one."""

from dataclasses import replace

import numpy as np

from unamalla.boundary.corners import guesses, separation, sharpened
from unamalla.boundary.shore import Shore
from unamalla.geometry import Array
from unamalla.meshing.descent import Descent
from unamalla.meshing.outline.fitter import (
    AIM,
    FROM_COARSER,
    FROM_SCRATCH,
    SHAPE,
    Fitter,
)
from unamalla.meshing.outline.layout import Layout, gaps, spread
from unamalla.meshing.outline.sizing import Sizing, proportioned, within

GUESSES = 16
FINALISTS = 4
COARSE_CELLS = 150
FINER_CELLS = 450
# A higher price would drag corners away from a channel's ends, so only a second search pays it.
SEARCH_PRICE = 20.0
# Against the energy: the corners' misfit, missing a second search's aim, and squareness.
MISFIT = 0.03
OVER_AIM = 1.0
SQUARENESS = 3.0


def best_layout(shore: Shore, fitter: Fitter, sizing: Sizing) -> Layout:
    """A layout of moderate size with the best corners found."""
    if fitter.aim == AIM:
        fitter = replace(fitter, highest_price=min(fitter.highest_price, SEARCH_PRICE))
    coarse = [
        coarse_layout(shore, _oriented(corners, sizing), fitter, sizing)
        for corners in guesses(shore, GUESSES)
    ]
    finalists: list[Layout] = []
    for layout in sorted(coarse, key=lambda layout: _score(layout, fitter, sizing)):
        if all(separation(layout.corners, other.corners) > 0.03 for other in finalists):
            finalists.append(layout)
    finer = [finer_layout(layout, fitter, sizing) for layout in finalists[:FINALISTS]]
    return min(finer, key=lambda layout: _score(_previewed(layout, fitter, sizing), fitter, sizing))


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


def _previewed(layout: Layout, fitter: Fitter, sizing: Sizing) -> Layout:
    """With the interior that the final size will give it, sheared if its cells must be long."""
    goal = fitter.sized(sizing.shape(layout.elongation)).goal
    energy = goal.energy(layout.x, SHAPE).with_terms(softness=FROM_COARSER[-1])
    return replace(layout, x=Descent().run(layout.x, energy, 4, 0.01)[0])


def _score(layout: Layout, fitter: Fitter, sizing: Sizing) -> float:
    """Lower is better. Rounded, so that rounding errors do not decide between mirror images."""
    loss = layout.expected_loss(sizing.shape(layout.elongation))
    cost = SEARCH_PRICE * loss
    if fitter.aim < AIM:
        cost += OVER_AIM * max(loss / fitter.aim - 1, 0)
    return round(layout.value + cost - SQUARENESS * layout.squareness, 7)


def _elongation(corners: Array) -> float:
    sides = gaps(corners)
    return float((sides[0] + sides[2]) / (sides[1] + sides[3]))


def _oriented(corners: Array, sizing: Sizing) -> Array:
    """Numbered so that the longer pair of sides gets the more nodes."""
    m, n = sizing.size or (1, 1)
    if (_elongation(corners) >= 1) == (m >= n):
        return corners
    return np.append(corners[1:], corners[0] + 1)
