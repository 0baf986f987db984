"""Optimise the interior and the boundary together, each boundary node sliding along the shore."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from unamalla import solvers
from unamalla.boundary import track
from unamalla.boundary.frame import Shape, magnification
from unamalla.boundary.transfinite import pull_to_rim, rim_of
from unamalla.functionals.energy import Energy
from unamalla.geometry import Array
from unamalla.geometry.grid import rim
from unamalla.meshing.outline.layout import Layout, gaps, loss_factors
from unamalla.stencil.banded import Banded

# Keeps boundary nodes in order.
ORDER = 0.02


class Sliding:
    """An objective on arrays like x, with (t, 0) in place of each boundary node's (x, y).

    To the energy it adds the price of the area that the chords are expected to lose in a `final`
    grid; without that, nodes would slide out of every bay.
    """

    def __init__(
        self, layout: Layout, energy: Energy, final: Shape, blur: float, free: Array
    ) -> None:
        self.shore, self.energy, self.free, self.shape = layout.shore, energy, free, layout.shape
        self.rim = rim(*self.shape)
        gap = gaps(layout.t)
        self.blur = np.maximum(blur * np.minimum(gap, np.roll(gap, 1)) * free, 1e-7)
        self.stiffness = layout.price * loss_factors(self.shore, self.shape, final)
        self.tangent = np.empty((len(gap), 2))

    def grid(self, z: Array) -> tuple[Array, Array]:
        x = z.reshape(2, *self.shape).copy()
        t, scale = x[0][self.rim], magnification(self.shape)
        track.place(self.shore.track, t, self.blur, scale, *self.rim, x, self.tangent)
        return x, t

    def placed(self, layout: Layout) -> Layout:
        """With its boundary on this objective's blurred shore."""
        x = layout.x.copy()
        pull_to_rim(x, rim_of(self.grid(self.unknowns(layout))[0]))
        return replace(layout, x=x)

    def unknowns(self, layout: Layout) -> Array:
        z = layout.x.copy()
        z[0][self.rim], z[1][self.rim] = layout.t, 0
        return z

    def evaluate(self, z: Array) -> tuple[float, Array]:
        if not np.abs(z).max() < 1e9:
            return np.inf, z
        x, t = self.grid(z)
        if (gap := gaps(t)).min() <= 0:
            return np.inf, z
        value, gradient = self.energy.evaluate(x)
        tension = self.stiffness * gap * gap
        value += tension @ gap - ORDER * np.log(gap * len(t)).sum() / len(t)
        pull = 3 * tension - ORDER / len(t) / gap
        by_x, by_y = gradient
        along = by_x[self.rim] * self.tangent[:, 0] + by_y[self.rim] * self.tangent[:, 1]
        by_x[self.rim] = (along + np.concatenate([pull[-1:], pull[:-1]]) - pull) * self.free
        by_y[self.rim] = 0
        return value, gradient.ravel()

    def curvature(self, z: Array) -> "Inverse":
        x, t = self.grid(z)
        gap, stencil = gaps(t), self.energy.hessian(x)
        spring = 6 * self.stiffness * gap + ORDER / len(t) / gap**2
        track.constrain(stencil, *self.rim, self.tangent, spring, self.free)
        return Inverse(stencil)


class Inverse:
    """Curvature known by its factor alone, which is all that a full Newton step needs."""

    exact_inverse = True

    def __init__(self, stencil: Array) -> None:
        self.factor, self.shape = Banded(stencil), (2, *stencil.shape[:2])

    def precondition(self, residual: Array) -> Array:
        return self.factor.solve(residual.reshape(self.shape)).ravel()


def newton_steps(objective: Any, x: Array, steps: int) -> tuple[solvers.State, solvers.State]:
    """The states before and after."""
    newton = solvers.LineSearch(solvers.Newton(), solvers.Armijo())
    states = list(islice(solvers.iterate(objective, x.ravel(), newton), steps + 1))
    return states[0], states[-1]


def slide(layout: Layout, objective: Sliding, steps: int) -> tuple[Layout, Array]:
    """The layout after some Newton steps, and its gradient."""
    state = newton_steps(objective, objective.unknowns(layout), steps)[1]
    x, t = objective.grid(state.x)
    value = state.value - float(objective.stiffness @ gaps(t) ** 3)
    return replace(layout, x=x, t=t, value=value), state.gradient
