"""Any method as a sequence of ever better grids on a fixed boundary."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from unamalla import solvers
from unamalla.fitting.thesis.arrays import shape_of
from unamalla.functionals.cells import DI, DJ
from unamalla.functionals.energy import Energy
from unamalla.geometry import Array
from unamalla.geometry.grid import Shape
from unamalla.lattice.stencil.matrix import Matrix, invertible

# Called after each step with the stage, the grid, its energy, the weight, the value and gradient.
Watch = Callable[[str, Array, Energy, float, float, Array], None]


class Iterate(NamedTuple):
    x: Array
    value: float
    gradient: Array


@dataclass
class Interior:
    """An energy as a solver's objective. Boundary nodes have no gradient, so they never move."""

    energy: Energy
    shape: Shape
    multigrid: bool

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, gradient = self.energy.evaluate(x.reshape(2, *self.shape))
        gradient[:, 0] = gradient[:, -1] = gradient[:, :, 0] = gradient[:, :, -1] = 0
        return value, gradient.ravel()

    def curvature(self, x: Array) -> Matrix:
        stencil = self.energy.hessian(x.reshape(2, *self.shape), exact=not self.multigrid)
        return invertible(stencil) if self.multigrid else Matrix(stencil)

    @cached_property
    def elements(self) -> np.ndarray:
        m, n = self.shape
        index = np.full((m, n, 2), -1)
        index[1:-1, 1:-1] = np.arange(2 * m * n).reshape(2, m, n).transpose(1, 2, 0)[1:-1, 1:-1]
        corners = [index[i : m - 1 + i, j : n - 1 + j] for i, j in zip(DI, DJ, strict=True)]
        return np.stack(corners, 2).reshape(-1, 8)

    def element_gradients(self, x: Array) -> Array:
        return self.energy.cell_gradients(x.reshape(2, *self.shape)).reshape(-1, 8)


@dataclass(frozen=True)
class Descent:
    """A method by name."""

    method: str = "auto"
    componentwise: bool = False
    watch: Watch | None = None

    @property
    def pace(self) -> int:
        """About how many of this method's steps do the work of one Newton step."""
        return 1 if self.method == "auto" or "newton" in self.method else 10

    def run(
        self,
        x: Array,
        energy: Energy,
        steps: int,
        tolerance: float = 0.0,
        stage: str = "optimize",
        weight: float = 1.0,
    ) -> tuple[Array, float, float]:
        """Take up to `steps` paces, or until one gains less than `tolerance` of the value.

        Returns the grid, and the value before and after.
        """
        iterates = self._iterates(x, energy)
        x, before = next(iterates)[:2]
        recent = deque([before], maxlen=self.pace * (1 if self.method == "auto" else 3) + 1)
        for x, value, gradient in islice(iterates, steps * self.pace):
            if self.watch:
                self.watch(stage, x, energy, weight, value, gradient)
            recent.append(value)
            if len(recent) == recent.maxlen and recent[0] - value <= tolerance * (1 + abs(value)):
                break
        return x, before, recent[-1]

    def _iterates(self, x: Array, energy: Energy) -> Iterator[Iterate]:
        """The start, then each step."""
        shape = shape_of(x)
        objective = Interior(energy, shape, self.method == "auto")
        if min(shape) < 3:
            yield Iterate(x, *objective.evaluate(x))
        elif self.method == "pointwise":
            while True:
                yield Iterate(x, *objective.evaluate(x))
                x = x.copy()
                energy.sweep(x, self.componentwise, OVER_RELAXATION)
        else:
            method = _newton() if self.method == "auto" else solvers.METHODS[self.method]()
            states = solvers.iterate(objective, x.ravel(), method)
            del x  # a million nodes are not to be held twice
            for state in states:
                yield Iterate(state.x.reshape(2, *shape), state.value, state.gradient)


# Going past each node's own minimum spreads a change across the grid far sooner.
OVER_RELAXATION = 1.7


def _newton() -> solvers.Method:
    """The stand-in Hessian often errs on the stiff side, so the search may lengthen a step."""
    return solvers.LineSearch(
        solvers.TruncatedNewton(forcing=0.2, max_inner=20), solvers.MoreThuente(flatness=0.3)
    )
