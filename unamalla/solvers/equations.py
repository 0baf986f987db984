"""A system F(x) = 0, and Newton's method on it, damped so that ‖F‖ falls."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from unamalla.solvers.armijo import Armijo
from unamalla.solvers.driver import iterate
from unamalla.solvers.line_search import LineSearch
from unamalla.solvers.newton import Newton
from unamalla.solvers.problem import EPSILON, Array, dot


class Equations(Protocol):
    def residual(self, x: Array, /) -> Array: ...

    def jacobian(self, x: Array, /) -> Array: ...


def is_root(equations: Equations, x: Array, residual: Array, tolerance: float) -> bool:
    """Whether each residual is within the tolerance, or within what rounding x would change."""
    rounding = 4 * EPSILON * np.abs(equations.jacobian(x)) @ np.abs(x)
    # Beside a pole, or far out on a wave, rounding explains any residual: hence the cap.
    allowed = np.clip(np.nan_to_num(rounding), tolerance, max(tolerance, 1e-4))
    return bool((np.abs(residual) <= allowed).all())


def newton_iterates(equations: Equations, x0: Array) -> Iterator[Array]:
    return (state.x for state in iterate(_Squares(equations), x0, LineSearch(Newton(), Armijo())))


@dataclass(frozen=True)
class _Squares:
    """½‖F‖², with JᵀJ for its Hessian: the minimiser's Newton step is then the system's."""

    equations: Equations

    def evaluate(self, x: Array) -> tuple[float, Array]:
        residual = self.equations.residual(x)
        return dot(residual, residual) / 2, residual @ self.equations.jacobian(x)

    def curvature(self, x: Array) -> "_Normal":
        return _Normal(self.equations.jacobian(x))


@dataclass(frozen=True)
class _Normal:
    jacobian: Array
    exact_inverse = True

    def product(self, v: Array) -> Array:
        return self.jacobian @ v @ self.jacobian

    def precondition(self, r: Array) -> Array:
        inverse = np.linalg.pinv(self.jacobian)
        return inverse @ (r @ inverse)
