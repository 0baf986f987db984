"""Any method in the form that `scipy.optimize.minimize` takes as `method=`."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from unamalla.errors import InputError
from unamalla.solvers.dense import Dense
from unamalla.solvers.driver import MESSAGES, State, minimize
from unamalla.solvers.methods import named
from unamalla.solvers.problem import EPSILON, Array, Curvature, Method, norm

_DIFFERENCE = EPSILON ** (1 / 3)


def scipy_method(method: str | Method) -> Callable[..., Any]:
    """Derivatives that SciPy is not given come from central differences.

    The options are `gtol` and `maxiter`, and for the partitioned method `elements` and
    `element_gradients`, without which the whole function is one element.
    """
    fresh = named(method) if isinstance(method, str) else method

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
        tol: float = 1e-6,
        gtol: float | None = None,
        maxiter: int | None = None,
        elements: Any = None,
        element_gradients: Any = None,
        **_: Any,  # SciPy reserves the right to pass more
    ) -> Any:
        from scipy.optimize import OptimizeResult

        if bounds is not None or constraints:
            raise InputError("these methods take no bounds or constraints")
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

        outcome = minimize(
            objective,
            x0,
            copy.deepcopy(fresh),
            tolerance=tol if gtol is None else gtol,
            max_iterations=max(1000, 200 * len(x0)) if maxiter is None else maxiter,
            callback=report,
        )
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
        )

    return run


@dataclass
class _Callables:
    fun: Any
    jac: Any
    hess: Any
    hessp: Any
    element_jac: Any
    args: tuple[Any, ...]
    elements: Any
    values: int = 0
    gradients: int = 0
    hessians: int = 0

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value = self._value(x)
        return value, self._gradient(x) if np.isfinite(value) else np.full_like(x, np.nan)

    def curvature(self, x: Array) -> Curvature:
        if not callable(self.hess):
            return _Products(lambda v: self._product(x, v))
        self.hessians += 1
        matrix = self.hess(x.copy(), *self.args)
        if hasattr(matrix, "matvec") or hasattr(matrix, "toarray"):
            return _Products(lambda v: matrix @ v)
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
        gradient, nudge = np.empty_like(x), np.zeros_like(x)
        for i, size in enumerate(_DIFFERENCE * np.maximum(np.abs(x), 1)):
            nudge[i] = size
            gradient[i] = (self._value(x + nudge) - self._value(x - nudge)) / (2 * size)
            nudge[i] = 0
        return gradient

    def _product(self, x: Array, v: Array) -> Array:
        if self.hessp:
            self.hessians += 1
            return np.array(self.hessp(x.copy(), v.copy(), *self.args), dtype=float, ndmin=1)
        size = _DIFFERENCE * max(norm(x), 1) / (norm(v) or 1)
        return (self._gradient(x + size * v) - self._gradient(x - size * v)) / (2 * size)


@dataclass(frozen=True)
class _Products:
    product: Callable[[Array], Array]

    def precondition(self, r: Array) -> Array:
        return r
