"""A system F(x) = 0, and Newton's method on it, damped so that ‖F‖ falls."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from unamalla.solvers.armijo import Armijo
from unamalla.solvers.dense import Dense
from unamalla.solvers.direction import Direction
from unamalla.solvers.driver import iterate
from unamalla.solvers.line_search import LineSearch
from unamalla.solvers.problem import Array, Curvature, Objective, Point, dot

REBALANCE = 1e-6  # the fall in the residuals after which the equations are balanced again


class Equations(Protocol):
    def residual(self, x: Array, /) -> Array: ...

    def jacobian(self, x: Array, /) -> Array: ...


class Balanced:
    """The equations, each divided by its steepness at one point, so that their units cancel."""

    def __init__(self, equations: Equations, x: Array) -> None:
        self._equations = equations
        steepness = np.maximum(
            np.abs(equations.jacobian(x)).max(axis=1),
            np.abs(equations.residual(x)) / max(np.abs(x).max(), 1),
        )
        self._divisors = np.where((steepness > 0) & np.isfinite(steepness), steepness, 1)

    def residual(self, x: Array) -> Array:
        return self._equations.residual(x) / self._divisors

    def jacobian(self, x: Array) -> Array:
        return self._equations.jacobian(x) / self._divisors[:, None]


def newton_iterates(equations: Equations, x: Array) -> Iterator[Array]:
    # Far from where they were balanced, one equation's rounding can hide another's residual.
    while True:
        squares = _Squares(Balanced(equations, x))
        for state in iterate(squares, x, LineSearch(squares, Armijo())):
            yield (x := state.x)
            if not state.iteration:
                first = state.value
            elif state.value < REBALANCE**2 * first:
                break
        else:
            return


@dataclass(frozen=True)
class _Squares(Direction):
    """The objective ½‖F‖², and Newton's direction for F, which leads down it."""

    equations: Equations

    def evaluate(self, x: Array) -> tuple[float, Array]:
        residual = self.equations.residual(x)
        return dot(residual, residual) / 2, residual @ self.equations.jacobian(x)

    def curvature(self, x: Array) -> Curvature:
        jacobian = self.equations.jacobian(x)
        return Dense(jacobian.T @ jacobian)

    def propose(self, objective: Objective, point: Point) -> Array:
        jacobian, residual = self.equations.jacobian(point.x), self.equations.residual(point.x)
        try:
            step = np.linalg.solve(jacobian, -residual)
        except np.linalg.LinAlgError:
            step = np.linalg.lstsq(jacobian, -residual)[0]
        return np.asarray(step, dtype=float)
