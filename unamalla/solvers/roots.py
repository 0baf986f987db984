"""Roots of a square system of equations."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from unamalla.options import check_choice
from unamalla.solvers.equations import Equations, is_root, newton_iterates
from unamalla.solvers.homotopy import homotopy_iterates
from unamalla.solvers.problem import Array


@dataclass(frozen=True)
class Root:
    """`path` holds the start and each iterate, and `residuals` their largest |F|."""

    method: str
    path: list[Array]
    residuals: list[float]
    problem: str | None

    @property
    def success(self) -> bool:
        return self.problem is None


# A method calls `visit` with each iterate. That raises StopIteration when the run is over.
_Visit = Callable[[Array], None]


def _own(iterates: Callable, equations: Equations, x0: Array, visit: _Visit) -> None:
    for x in iterates(equations, x0):
        visit(x)


def _scipy(name: str, equations: Equations, x0: Array, visit: _Visit) -> None:
    from scipy.optimize import root

    options: dict[str, float] = {"fatol": 0.0, "ftol": 0.0}
    options |= {"maxfev": 100_000} if name == "df-sane" else {"maxiter": 10**9}
    # SciPy raises these when its approximate Jacobian turns singular or not finite.
    with warnings.catch_warnings(action="ignore"), suppress(ValueError, ArithmeticError):
        root(equations.residual, x0, method=name, callback=lambda x, _: visit(x), options=options)


ROOT_METHODS = {
    "newton": partial(_own, newton_iterates),
    "inexact-newton": partial(_scipy, "krylov"),
    "broyden": partial(_scipy, "broyden1"),
    "spectral": partial(_scipy, "df-sane"),
    "homotopy": partial(_own, homotopy_iterates),
}


def find_root(
    equations: Equations,
    x0: ArrayLike,
    method: str = "auto",
    *,
    tolerance: float = 1e-10,
    max_iterations: int = 1000,
) -> Root:
    """`auto` is Newton's method and, if that fails, the homotopy."""
    check_choice("method", method, ("auto", *ROOT_METHODS))
    if method == "auto":
        attempt = partial(
            find_root, equations, x0, tolerance=tolerance, max_iterations=max_iterations
        )
        first = attempt("newton")
        return first if first.success or not (second := attempt("homotopy")).success else second
    path: list[Array] = []
    residuals: list[float] = []
    repeats = 0
    problem: str | None = "the method can get no closer to a root"

    def visit(x: Array) -> None:
        nonlocal problem, repeats
        # Some methods report the start again; one that keeps repeating itself is stuck.
        if path and np.array_equal(x, path[-1]):
            repeats += 1
            if repeats > 10:
                raise StopIteration
            return
        residual = equations.residual(x)
        path.append(x.copy())
        residuals.append(float(np.abs(residual).max()))
        if not np.isfinite(residual).all():
            problem = f"the equations are not finite at {'an iterate' if path[1:] else 'the start'}"
        elif is_root(equations, x, residual, tolerance):
            problem = None
        elif len(path) > max_iterations:
            problem = "the iteration limit was reached"
        else:
            return
        raise StopIteration

    with np.errstate(all="ignore"), suppress(StopIteration):
        visit(np.array(x0, dtype=float))
        ROOT_METHODS[method](equations, path[0].copy(), visit)
    return Root(method, path, residuals, problem)
