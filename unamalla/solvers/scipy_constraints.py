"""SciPy's bounds and constraints, as the interior-point method takes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from unamalla.errors import InputError
from unamalla.solvers.differences import derivative
from unamalla.solvers.problem import Array


class _Range(NamedTuple):
    """lower ≤ values(x) ≤ upper. `hessian(x, weights)` is None where the values are linear."""

    values: Callable[[Array], Array]
    jacobian: Callable[[Array], Array]
    hessian: Callable[[Array, Array], Array] | None
    lower: Any
    upper: Any


def limits(bounds: Any, size: int) -> tuple[Array, Array]:
    """The lower and upper bounds, from a `Bounds`, from pairs or from None."""
    try:
        if hasattr(bounds, "lb"):
            sides = [bounds.lb, bounds.ub]
        else:
            pairs = [(None, None)] if bounds is None else list(bounds)
            sides = [[-np.inf if low is None else low for low, _ in pairs]]
            sides += [[np.inf if high is None else high for _, high in pairs]]
        lower, upper = (np.broadcast_to(np.asarray(side, dtype=float), size) for side in sides)
    except (TypeError, ValueError):
        raise InputError(f"bounds must be a pair for each of the {size} variables") from None
    if not (lower <= upper).all():
        raise InputError("each lower bound must be a number no greater than its upper bound")
    return lower, upper


class ScipyConstraints:
    """A row for each equality, and for each finite side of the other ranges."""

    def __init__(self, constraints: Any, box: tuple[Array, Array], x: Array) -> None:
        given = constraints if isinstance(constraints, list | tuple) else [constraints]
        self._ranges = [_range(each, box) for each in given if each is not None]
        self._ranges.append(_linear(np.eye(x.size), *box))
        counts = [each.values(x).size for each in self._ranges]
        self._ends = np.cumsum(counts)
        try:
            sides = [
                [np.broadcast_to(side, count) for side in (each.lower, each.upper)]
                for each, count in zip(self._ranges, counts, strict=True)
            ]
        except ValueError:
            raise InputError("a constraint needs one lb and ub, or one for each value") from None
        lower, upper = np.concatenate(sides, axis=1, dtype=float)
        if not (lower <= upper).all():
            raise InputError("each constraint's lb must be a number no greater than its ub")
        above = np.flatnonzero(upper < np.inf)
        below = np.flatnonzero((lower > -np.inf) & (lower < upper))
        self._sources = np.concatenate([above, below])
        self._signs = np.repeat([1.0, -1.0], [above.size, below.size])
        self._limits = np.concatenate([upper[above], lower[below]])
        self.equal = (lower == upper)[self._sources]
        self.bound = (self._sources >= self._ends[-1] - x.size) & ~self.equal

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        values = np.concatenate([each.values(x) for each in self._ranges])[self._sources]
        jacobian = np.vstack([each.jacobian(x) for each in self._ranges])[self._sources]
        return self._signs * (values - self._limits), self._signs[:, None] * jacobian

    def hessian(self, x: Array, weights: Array) -> Array:
        total = np.zeros((x.size, x.size))
        for each, part in zip(self._ranges, self.regrouped(weights), strict=True):
            if each.hessian and part.any():
                total += each.hessian(x, part)
        return (total + total.T) / 2

    def regrouped(self, weights: Array) -> list[Array]:
        """The rows' weights as those of each given constraint's values, and then the bounds'."""
        merged = np.bincount(self._sources, self._signs * weights, self._ends[-1])
        return np.split(merged.astype(float), self._ends[:-1])


def _range(given: Any, box: tuple[Array, Array]) -> _Range:
    if np.any(getattr(given, "keep_feasible", False)):
        raise InputError("keep_feasible is not supported; only bounds hold at every iterate")
    if hasattr(given, "A"):
        if given.A.shape[1] != box[0].size:
            raise InputError(f"a linear constraint needs {box[0].size} columns")
        return _linear(_full(given.A, box[0].size), given.lb, given.ub)
    if hasattr(given, "fun"):
        return _nonlinear(given.fun, given.jac, given.hess, (), box, given.lb, given.ub)
    kind = str(given.get("type")).lower() if isinstance(given, dict) and "fun" in given else None
    if kind not in ("eq", "ineq"):
        raise InputError(
            "a constraint must be a LinearConstraint, a NonlinearConstraint,"
            " or a dict with 'fun' and a 'type' of 'eq' or 'ineq'"
        )
    upper = 0 if kind == "eq" else np.inf
    return _nonlinear(given["fun"], given.get("jac"), None, given.get("args", ()), box, 0, upper)


def _linear(matrix: Array, lower: Any, upper: Any) -> _Range:
    return _Range(lambda x: matrix @ x, lambda x: matrix, None, lower, upper)


def _nonlinear(
    fun: Any, jac: Any, hess: Any, args: Any, box: tuple[Array, Array], lower: Any, upper: Any
) -> _Range:
    def values(x: Array) -> Array:
        return np.asarray(fun(x.copy(), *args), dtype=float).ravel()

    def jacobian(x: Array) -> Array:
        return _full(jac(x.copy(), *args), x.size) if callable(jac) else derivative(values, x, *box)

    def hessian(x: Array, weights: Array) -> Array:
        if callable(hess):
            return _full(hess(x.copy(), weights), x.size)
        return derivative(lambda x: weights @ jacobian(x), x, *box)

    return _Range(values, jacobian, hessian, lower, upper)


def _full(matrix: Any, columns: int) -> Array:
    """From an array, a sparse matrix or a linear operator."""
    if hasattr(matrix, "matvec") or hasattr(matrix, "toarray"):
        matrix = matrix @ np.eye(columns)
    return np.array(matrix, dtype=float).reshape(-1, columns)
