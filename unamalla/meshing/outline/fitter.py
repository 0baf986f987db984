"""Improve a layout: first by sliding on a blurred shore, then by fitting to the true one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from unamalla.boundary.frame import Shape
from unamalla.boundary.transfinite import corner_indices, resample
from unamalla.functionals.energy import Energy, least_alpha
from unamalla.functionals.terms import named
from unamalla.geometry import Array
from unamalla.meshing.goal import Goal, balanced
from unamalla.meshing.monitor import Monitor
from unamalla.meshing.outline.layout import LOW_PRICE, Layout, stretch_of, uncrowded
from unamalla.meshing.outline.settle import fitted, untangled
from unamalla.meshing.outline.slide import Sliding, slide

# The energy that chooses a boundary, whatever functional then smooths the interior.
SHAPE = named("smoothness-area", 0.5, 0.2)
# The price of lost area rises, up to HIGH_PRICE, until the expected loss is down to AIM.
AIM = 0.018
HIGH_PRICE = 200.0
# A shore that must lose more than this is not worth spoiling the cells for.
HOPELESS = 0.024
HOPELESS_PRICE = 20.0
# Nodes slide on the shore's mean over this share of the way to their neighbours.
BLUR = 0.5
# The softness of the barrier in each round of sliding; HARDER rounds run while folds remain.
FROM_SCRATCH = (3.0, 2.0, 1.4, 1.0, 0.7)
FROM_COARSER = (1.0, 0.6, 0.4)
HARDER = (0.25, 0.15, 0.08)
STEPS = 2
EASING_STEPS = 12


@dataclass(frozen=True)
class Fitter:
    """`held` gives, by side index, final positions that are not to be changed."""

    goal: Goal
    monitor: Monitor | None = None
    corners_given: bool = False
    held: dict[int, Array] = field(default_factory=dict)
    aim: float = AIM
    highest_price: float = HIGH_PRICE

    def sized(self, shape: Shape) -> "Fitter":
        return replace(self, goal=replace(self.goal, shape=shape))

    def free(self, shape: Shape, corners: bool = False) -> np.ndarray:
        """Which boundary nodes may move."""
        starts = corner_indices(shape)
        free = np.ones(starts[4], bool)
        free[starts[:4]] = corners and not self.corners_given
        for side in self.held:
            free[starts[side] : starts[side + 1]] = False
        return free

    def slid(
        self,
        layout: Layout,
        schedule: Sequence[float],
        free: np.ndarray | None = None,
        blur: float = BLUR,
        harder: Sequence[float] = (),
    ) -> Layout:
        layout, energy = self.holding(layout), None
        free = self.free(layout.shape) if free is None else free
        for softness in (*schedule, *harder):
            if softness < schedule[-1] and least_alpha(layout.x).min() > 0:
                break
            # Cells are judged against their typical elongation, so that only shear costs.
            energy = self._energy(layout, energy, softness=softness, stretch=stretch_of(layout.x))
            layout = self._repriced(layout)
            objective = Sliding(layout, energy, self.goal.shape, blur, free)
            layout = objective.placed(layout)
            if least_alpha(layout.x).min() < -softness:
                # The guard grows so fast in a deep fold that Newton's method would crawl.
                objective.energy = energy.with_terms(guard=0.0, tilt=0.0, inverse=0.4)
            layout, gradient = slide(layout, objective, STEPS)
        if self.monitor and energy:
            self.monitor.record("boundary", layout.x, energy, 0.5, layout.value, gradient)
        return replace(layout, t=uncrowded(layout.t, free))

    def settled(self, layout: Layout, free: np.ndarray | None = None) -> Layout:
        """On the true shore and, if that can be reached, convex with no edges crossing."""
        layout = self.holding(layout)
        if free is None:
            features = {k: side for k, side in layout.features().items() if k not in self.held}
            layout, pinned = layout.through(features)
            free = self.free(layout.shape, corners=True)
            pinned |= ~self.free(layout.shape)
        else:
            pinned = ~free
        layout = untangled(layout.landed(), free & ~pinned, free, self.monitor)
        if least_alpha(layout.x).min() <= 0:
            return layout
        return fitted(layout, self._energy(layout, None), free & ~pinned, self.monitor)

    def eased(self, layout: Layout, free: np.ndarray) -> Layout:
        """From a convex layout, slid on the true shore under the user's own functional."""
        energy = self.goal.energy(layout.x, balanced(self.goal.terms))
        objective = Sliding(layout, energy, layout.shape, 0.0, free)
        return slide(layout, objective, EASING_STEPS)[0].landed()

    def holding(self, layout: Layout) -> Layout:
        t, starts = layout.t.copy(), corner_indices(layout.shape)
        for side, positions in self.held.items():
            t[starts[side] : starts[side + 1]] = resample(positions, layout.shape[side % 2], 0)[:-1]
        return replace(layout, t=t)

    def _repriced(self, layout: Layout) -> Layout:
        if layout.shore.loss > HOPELESS and self.aim == AIM:
            return replace(layout, price=HOPELESS_PRICE)
        excess = layout.expected_loss(self.goal.shape) / self.aim
        price = layout.price * float(np.clip(excess**4, 0.5, 3))
        return replace(layout, price=min(max(price, LOW_PRICE), self.highest_price))

    def _energy(self, layout: Layout, last: Energy | None, **changes: float) -> Energy:
        return self.goal.energy(layout.x, balanced(SHAPE), last).with_terms(**changes)
