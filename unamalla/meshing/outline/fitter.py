"""Improve a layout: first by sliding on a blurred shore, then by fitting to the true one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from unamalla.boundary.frame import Shape
from unamalla.boundary.transfinite import corner_indices, resample
from unamalla.functionals.energy import Energy, least_alpha
from unamalla.functionals.terms import Terms
from unamalla.geometry import Array
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import Goal, balanced
from unamalla.meshing.monitor import Monitor
from unamalla.meshing.outline.fit import crossings, fit
from unamalla.meshing.outline.layout import LOW_PRICE, Layout, stretch_of
from unamalla.meshing.outline.slide import Sliding, slide
from unamalla.meshing.untangle import UNTANGLER, hardened, nodes_of, windows

# The energy that chooses a boundary, whatever functional then smooths the interior.
SHAPE = Terms(area=0.5, smoothness=0.5, guard=0.2, tilt=0.3)
# The price of lost area rises, up to HIGH_PRICE, until the expected loss is down to AIM.
AIM = 0.018
HIGH_PRICE = 200.0
HOPELESS = 0.024
HOPELESS_PRICE = 20.0
FIT_PRICE = 2.0
FEATURE_PRICE = 0.05
BLUR = 0.5
PRESS = 8.0
# The softness of the barrier in each round of sliding.
FROM_SCRATCH = (3.0, 2.0, 1.4, 1.0, 0.7)
FROM_COARSER = (1.0, 0.6, 0.4)
STEPS = 2
SETTLING_ROUNDS = 30
FINE = 10.0
UNCROSSING_ROUNDS = 18
CLEAN_ROUNDS = 6
FOLDED_STEPS = 1
SOFT0 = 1.0
# Above this many nodes, settling moves only the surroundings of folds.
GLOBAL_NODES = 20_000


@dataclass(frozen=True)
class Fitter:
    """`held` gives, by side index, final positions that are not to be changed."""

    goal: Goal
    monitor: Monitor | None = None
    corners_given: bool = False
    held: dict[int, Array] = field(default_factory=dict)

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
    ) -> Layout:
        layout, energy = self.holding(layout), None
        free = self.free(layout.shape) if free is None else free
        for softness in schedule:
            # Cells are judged against their typical elongation, so that only shear costs.
            energy = self._energy(layout, energy, softness=softness, stretch=stretch_of(layout.x))
            layout = self._repriced(layout)
            objective = Sliding(layout, energy, self.goal.shape, blur, free)
            layout, gradient = slide(layout, objective, STEPS)
        if self.monitor and energy:
            self.monitor.record("boundary", layout.x, energy, 0.5, layout.value, gradient)
        return layout

    def settled(self, layout: Layout, free: np.ndarray | None = None) -> Layout:
        """On the true shore and, if that can be reached, convex with no edges crossing."""
        layout = self.holding(layout).landed()
        free = self.free(layout.shape, corners=True) if free is None else free
        # Where the nodes can follow the shore exactly, no corner of it is worth cutting.
        price = FIT_PRICE * layout.price + FEATURE_PRICE / (layout.shore.least_loss + 1e-4)
        energy = Energy(balanced(UNTANGLER)._replace(stretch=stretch_of(layout.x)))
        softness = SOFT0
        for turn in range(SETTLING_ROUNDS):
            energy = energy.with_terms(softness=softness)
            layout = replace(layout, x=self._relaxed(layout.x, energy, FOLDED_STEPS))
            layout = fit(layout, energy, price, FINE / softness, free, turn)
            if (lowest := float(least_alpha(layout.x).min())) > 0:
                break
            softness = hardened(softness, lowest)
        else:
            return layout
        energy = self._energy(layout, None)
        for turn in range(UNCROSSING_ROUNDS):
            if turn >= CLEAN_ROUNDS and not crossings(layout.x).any():
                break
            layout = replace(layout, x=self._relaxed(layout.x, energy, 1 if turn else 2))
            layout = fit(layout, energy, price, 1e3 * 2**turn, free, turn)
        return layout

    def pressed(self, layout: Layout) -> Layout:
        """Closer to the shore, at some cost in the cells' shape."""
        layout = replace(layout, price=PRESS * layout.price)
        return self.settled(layout)

    def holding(self, layout: Layout) -> Layout:
        t, starts = layout.t.copy(), corner_indices(layout.shape)
        for side, positions in self.held.items():
            t[starts[side] : starts[side + 1]] = resample(positions, layout.shape[side % 2], 0)[:-1]
        return replace(layout, t=t)

    def _repriced(self, layout: Layout) -> Layout:
        if layout.shore.loss > HOPELESS:
            return replace(layout, price=HOPELESS_PRICE)
        excess = layout.expected_loss(self.goal.shape) / AIM
        price = layout.price * float(np.clip(excess**4, 0.5, 3))
        return replace(layout, price=min(max(price, LOW_PRICE), HIGH_PRICE))

    def _energy(self, layout: Layout, last: Energy | None, **changes: float) -> Energy:
        return self.goal.energy(layout.x, balanced(SHAPE), last).with_terms(**changes)

    def _relaxed(self, x: Array, energy: Energy, steps: int) -> Array:
        descent = Descent(monitor=self.monitor)
        if x[0].size <= GLOBAL_NODES:
            return descent.run(x, energy, steps, stage="boundary", weight=0.5)[0]
        x = x.copy()
        energy.sweep(x)
        for window in windows(least_alpha(x) <= 0, 10):
            part = nodes_of(x, window)
            part[:] = Descent().run(part.copy(), energy.window(*window), 2 * steps)[0]
        if self.monitor:
            self.monitor.record("boundary", x, energy, 0.5, *energy.evaluate(x))
        return x
