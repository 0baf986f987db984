"""Improve a layout: first by sliding on a blurred shore, then by fitting to the true one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from unamalla.boundary.transfinite import corner_indices, resample
from unamalla.functionals.energy import Energy, least_alpha
from unamalla.functionals.terms import Terms
from unamalla.geometry import Array
from unamalla.meshing.descent import Descent
from unamalla.meshing.fit import crossings, fit
from unamalla.meshing.frame import Shape
from unamalla.meshing.goal import Goal, balanced
from unamalla.meshing.layout import Layout, stretch_of
from unamalla.meshing.monitor import Monitor
from unamalla.meshing.slide import Sliding, slide
from unamalla.meshing.untangle import hardened

# The energy that chooses a boundary, whatever functional then smooths the interior.
SHAPE = Terms(area=0.5, smoothness=0.5, guard=0.2)
# What losing all of the area costs, in units of that energy.
PRICE = 10.0
FIT_PRICE = 2.0
BLUR = 0.5
# The softness of the barrier in each round of sliding.
FROM_SCRATCH = (2.0, 1.0, 0.6, 0.4, 0.3)
FROM_COARSER = (0.4, 0.25, 0.15)
STEPS = 2
SETTLING_ROUNDS = 30
CLEAN_ROUNDS = 6
ADAPT = 1.0


@dataclass(frozen=True)
class Fitter:
    """`held` gives, by side index, final positions that are not to be changed."""

    goal: Goal
    monitor: Monitor | None = None
    price: float = PRICE
    corners_slide: bool = True
    held: dict[int, Array] = field(default_factory=dict)

    def sized(self, shape: Shape) -> "Fitter":
        return replace(self, goal=replace(self.goal, shape=shape))

    def slid(
        self,
        layout: Layout,
        schedule: Sequence[float],
        free: Array | None = None,
        blur: float = BLUR,
    ) -> Layout:
        layout, energy = self._holding(layout), None
        free = self.free(layout.shape) if free is None else free
        for softness in schedule:
            energy = self._energy(layout.x, softness, energy)
            objective = Sliding(layout, energy, self.goal.shape, self.price, blur, free)
            layout, gradient = slide(layout, objective, STEPS)
        if self.monitor and energy:
            self.monitor.record("boundary", layout.x, energy, 0.5, layout.value, gradient)
        return layout

    def settled(self, layout: Layout) -> Layout:
        """On the true shore and, if that can be reached, convex with no edges crossing."""
        layout, free = self._holding(layout).landed(), self.free(layout.shape)
        descent, softness, clean, sound = Descent(monitor=self.monitor), 0.15, 0, None
        energy = self._energy(layout.x, softness, None)
        for turn in range(SETTLING_ROUNDS):
            energy = energy.with_terms(softness=softness)
            x, before, after = descent.run(layout.x, energy, 1, stage="boundary", weight=0.5)
            layout = Layout(layout.shore, x, layout.t)
            layout = fit(layout, energy, FIT_PRICE * self.price, 10 / softness, free, turn)
            lowest = float(least_alpha(layout.x).min())
            if lowest > 0 and not crossings(layout.x).any():
                sound, clean = layout, clean + 1
                if clean == CLEAN_ROUNDS:
                    break
            softness = (
                max(0.6 * softness, 1e-3)
                if lowest > 0
                else min(softness, hardened(softness, lowest, 0))
            )
        return sound or layout

    def free(self, shape: Shape) -> Array:
        starts = corner_indices(shape)
        free = np.ones(starts[4], bool)
        free[starts[:4]] = self.corners_slide
        for side in self.held:
            free[starts[side] : starts[side + 1]] = False
        return free

    def _holding(self, layout: Layout) -> Layout:
        t, starts = layout.t.copy(), corner_indices(layout.shape)
        for side, positions in self.held.items():
            t[starts[side] : starts[side + 1]] = resample(positions, layout.shape[side % 2], 0)[:-1]
        return replace(layout, t=t)

    def _energy(self, x: Array, softness: float, last: Energy | None) -> Energy:
        """Cells are judged against their own typical elongation, so that only shear costs."""
        energy = self.goal.energy(x, balanced(SHAPE), last)
        return energy.with_terms(softness=softness, stretch=stretch_of(x) ** ADAPT)
