"""Bring a layout onto the true shore: untangle it there, then fit it with every cell convex."""

from dataclasses import replace

import numpy as np

from unamalla.functionals.energy import Energy, least_alpha
from unamalla.geometry.grid import rim
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import balanced
from unamalla.meshing.monitor import Monitor
from unamalla.meshing.outline.fit import crossings, fit
from unamalla.meshing.outline.layout import Layout, stretch_of
from unamalla.meshing.untangle import UNTANGLER, hardened, nodes_of, windows

UNTANGLING_ROUNDS = 24
FITTING_ROUNDS = 6
UNCROSSING_ROUNDS = 14
MARGIN = 8
FIRST_SOFTNESS = 1.0
# Newton steps in a round stop once one gains less than this share.
SETTLED = 0.03
STEPS = 4
CROSSING_FINE = 100.0
FIT_PRICE = 2.0
FEATURE_PRICE = 0.05
# Above this many nodes, the interior follows the boundary by sweeps rather than Newton steps.
NEWTON_NODES = 70_000


def untangled(
    layout: Layout, free: np.ndarray, at_last: np.ndarray, monitor: Monitor | None
) -> Layout:
    """Works only around the folds, where boundary nodes give way if the interior cannot.

    At first only the `free` ones do, and in the end all those marked `at_last`.
    """
    energy = Energy(
        balanced(UNTANGLER)._replace(stretch=stretch_of(layout.x), softness=FIRST_SOFTNESS)
    )
    for turn in range(UNTANGLING_ROUNDS):
        x, alpha = layout.x.copy(), least_alpha(layout.x)
        if (lowest := float(alpha.min())) > 0:
            break
        softness = hardened(energy.terms.softness, lowest) if turn else FIRST_SOFTNESS
        energy, near = energy.with_terms(softness=softness), np.zeros(layout.shape, bool)
        for window in windows(alpha <= 0, MARGIN):
            part, nodes_of(near, window)[:] = nodes_of(x, window), True
            part[:] = Descent().run(part.copy(), energy, STEPS, SETTLED)[0]
        moving = (free if turn < UNTANGLING_ROUNDS // 2 else at_last) & near[rim(*layout.shape)]
        layout = fit(
            replace(layout, x=x), energy, _price(layout), CROSSING_FINE / softness, moving, turn
        )
        if monitor:
            monitor.record("untangle", layout.x, energy, 1.0, *energy.evaluate(layout.x))
    return layout


def fitted(layout: Layout, energy: Energy, free: np.ndarray, monitor: Monitor | None) -> Layout:
    """From a convex layout: closer to the shore, and with no edges crossing if that can be had."""
    for turn in range(UNCROSSING_ROUNDS):
        if turn >= FITTING_ROUNDS and not crossings(layout.x).any():
            break
        x = layout.x.copy()
        if x[0].size <= NEWTON_NODES:
            x = Descent().run(x, energy, 1 if turn else STEPS, SETTLED)[0]
        else:
            energy.sweep(x)
        fine = 10 * CROSSING_FINE * 2**turn
        layout = fit(replace(layout, x=x), energy, _price(layout), fine, free, turn)
        if monitor:
            monitor.record("boundary", layout.x, energy, 0.5, *energy.evaluate(layout.x))
    return layout


def _price(layout: Layout) -> float:
    """Where the nodes could follow the shore exactly, no corner of it is worth cutting."""
    return FIT_PRICE * layout.price + FEATURE_PRICE / (layout.shore.least_loss + 1e-4)
