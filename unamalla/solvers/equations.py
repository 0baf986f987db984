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
from unamalla.solvers.problem import EPSILON, Array, Curvature, Objective, Point, dot


class Equations(Protocol):
    def residual(self, x: Array, /) -> Array: ...

    def jacobian(self, x: Array, /) -> Array: ...


def is_root(equations: Equations, x: Array, residual: Array, tolerance: float) -> bool:
    """Whether each residual is within the tolerance, or within what rounding x would change."""
    if (small := np.abs(residual) <= tolerance).all():
        return True
    jacobian = equations.jacobian(x)
    rounding = 4 * EPSILON * np.abs(jacobian) @ np.abs(x)
    if not (small | (np.abs(residual) <= rounding)).all():
        return False
    # Rounding also explains the gap between parallel lines, far out. There Newton's step is long.
    try:
        if not np.abs(np.linalg.solve(jacobian, residual)).max() <= 1e-12 * np.abs(x).max():
            return False
    except np.linalg.LinAlgError:
        return False
    # Beside a pole, or far out on a wave, it explains any residual. There F is not linear.
    nudge = 400 * EPSILON * x
    curving = equations.residual(x + nudge) - residual - jacobian @ nudge
    return bool((small | (np.abs(curving) < 10 * rounding)).all())


def newton_iterates(equations: Equations, x0: Array) -> Iterator[Array]:
    squares = _Squares(equations)
    return (state.x for state in iterate(squares, x0, LineSearch(squares, Armijo())))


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
