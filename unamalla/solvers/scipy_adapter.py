"""Any method in the form that `scipy.optimize.minimize` takes as `method=`."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.solvers.constrained import NAME, check_size, interior_point
from unamalla.solvers.dense import Dense
from unamalla.solvers.differences import Products, derivative, differenced
from unamalla.solvers.driver import TOLERANCE, minimize
from unamalla.solvers.methods import named
from unamalla.solvers.outcome import MESSAGES, Outcome, State
from unamalla.solvers.problem import Array, Curvature, Method
from unamalla.solvers.scipy_constraints import ScipyConstraints, limits


def scipy_method(method: str | Method) -> Callable[..., Any]:
    """A method for `scipy.optimize.minimize`. Derivatives not given come from differences.

    Parameters
    ----------
    method
        A name in `METHODS`, a composed method, or `interior-point`, which takes over from any
        other when there are `bounds` or `constraints`.

    Returns
    -------
    Callable
        Its options are `gtol` and `maxiter`, and for the partitioned method `elements` and
        `element_gradients`, without which the whole function is one element. The interior-point
        method's result has `constr_violation` and the multipliers `v`, as `trust-constr`'s does.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen
    >>> method = scipy_method("interior-point")
    >>> minimize(rosen, [0, 0], method=method, bounds=[(0, 0.5), (0, None)]).x.round(5)
    array([0.5 , 0.25])
    """
    fresh = None if method == NAME else named(method) if isinstance(method, str) else method

    def run(
        fun: Callable[..., float],
        x0: Array,
        args: tuple[Any, ...] = (),
        *,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Any = None,
        tol: float = TOLERANCE,
        gtol: float | None = None,
        maxiter: int | None = None,
        elements: Any = None,
        element_gradients: Any = None,
        **_: Any,  # SciPy reserves the right to pass more
    ) -> Any:
        from scipy.optimize import OptimizeResult

        if (elements is None) != (element_gradients is None):
            raise InputError("give both elements and element_gradients, or neither")
        parts = np.arange(len(x0))[None] if elements is None else np.asarray(elements)
        objective = _Callables(fun, jac, hess, hessp, element_gradients, args, parts)

        def report(state: State) -> None:
            if callback and state.iteration:
                if "intermediate_result" in inspect.signature(callback).parameters:
                    callback(intermediate_result=OptimizeResult(x=state.x.copy(), fun=state.value))
                else:
                    callback(state.x.copy())

        stopping: dict[str, Any] = {
            "tolerance": tol if gtol is None else gtol,
            "max_iterations": max(1000, 200 * len(x0)) if maxiter is None else maxiter,
        }
        if fresh and bounds is None and not constraints:
            outcome = minimize(objective, x0, copy.deepcopy(fresh), callback=report, **stopping)
            extras: dict[str, Any] = {}
        else:
            if fresh:
                notice(f"only the {NAME} method takes bounds and constraints, so it runs instead")
            outcome, extras = _constrained(objective, x0, bounds, constraints, report, stopping)
        return OptimizeResult(
            x=outcome.state.x,
            fun=outcome.state.value,
            jac=outcome.state.gradient,
            nit=outcome.state.iteration,
            nfev=objective.values,
            njev=objective.gradients,
            nhev=objective.hessians,
            success=outcome.success,
            status=0 if outcome.success else list(MESSAGES).index(outcome.status) - 1,
            message=outcome.message,
            **extras,
        )

    return run


def _constrained(
    objective: "_Callables",
    x0: Array,
    bounds: Any,
    constraints: Any,
    report: Callable[[State], None],
    stopping: dict[str, Any],
) -> tuple[Outcome, dict[str, Any]]:
    check_size(len(x0))
    objective.box = box = limits(bounds, len(x0))
    x0 = np.clip(x0, *box)
    rows = ScipyConstraints(constraints, box, x0)
    outcome = interior_point(objective, x0, rows, callback=lambda o: report(o.state), **stopping)
    multipliers = rows.regrouped(outcome.multipliers)[: -1 if bounds is None else None]
    return outcome, {"v": multipliers, "constr_violation": outcome.violation}


@dataclass
class _Callables:
    fun: Any
    jac: Any
    hess: Any
    hessp: Any
    element_jac: Any
    args: tuple[Any, ...]
    elements: Any
    box: tuple[Array, Array] | tuple[()] = ()  # the bounds, which differences keep within
    values: int = 0
    gradients: int = 0
    hessians: int = 0

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value = self._value(x)
        return value, self._gradient(x) if np.isfinite(value) else np.full_like(x, np.nan)

    def curvature(self, x: Array) -> Curvature:
        if not callable(self.hess):
            if self.hessp:
                return Products(lambda v: self._product(x, v))
            if self.box:
                return Dense(derivative(self._gradient, x, *self.box))
            return differenced(self._gradient, x)
        self.hessians += 1
        matrix = self.hess(x.copy(), *self.args)
        if hasattr(matrix, "matvec") or hasattr(matrix, "toarray"):
            return Products(lambda v: matrix @ v)
        return Dense(np.array(matrix, dtype=float, ndmin=2))

    def element_gradients(self, x: Array) -> Array:
        if self.element_jac is None:
            return self._gradient(x)[None]
        return np.array(self.element_jac(x.copy(), *self.args), dtype=float)

    def _value(self, x: Array) -> float:
        self.values += 1
        return float(np.asarray(self.fun(x.copy(), *self.args)).item())

    def _gradient(self, x: Array) -> Array:
        self.gradients += 1
        if callable(self.jac):
            return np.array(self.jac(x.copy(), *self.args), dtype=float, ndmin=1)
        return derivative(self._value, x, *self.box)

    def _product(self, x: Array, v: Array) -> Array:
        self.hessians += 1
        return np.array(self.hessp(x.copy(), v.copy(), *self.args), dtype=float, ndmin=1)
