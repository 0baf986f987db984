"""The one loop that runs every method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from unamalla.solvers.dense import matrix_of
from unamalla.solvers.problem import Array, Method, Objective, Problem, norm

Status = Literal[
    "converged", "rounding", "limit", "stalled", "unbounded", "undefined", "saddle", "stopped"
]
MESSAGES: dict[Status, str] = {
    "converged": "the gradient is within the tolerance",
    "rounding": "the gradient is as small as rounding in the value allows",
    "limit": "the iteration limit was reached; raise it or try another method",
    "stalled": "no step lowers the value, yet the gradient is not small;"
    " the function may have a kink, a pole or the edge of its domain here",
    "unbounded": "the value keeps falling far from the start; there may be no minimum",
    "undefined": "the function or its gradient is not finite at the start; try another start",
    "saddle": "the gradient vanishes at a saddle or a maximum, not a minimum; try another start",
    "stopped": "the callback raised StopIteration",
}
FAR = 1e30


class State(NamedTuple):
    x: Array
    value: float
    gradient: Array
    iteration: int
    evaluations: int
    step: float  # the distance from the previous x


@dataclass(frozen=True)
class Outcome:
    state: State
    status: Status

    @property
    def success(self) -> bool:
        return self.status in ("converged", "rounding")

    @property
    def message(self) -> str:
        return MESSAGES[self.status]


def iterate(objective: Objective, x0: ArrayLike, method: Method) -> Iterator[State]:
    """The start, then each accepted step, for as long as the value falls."""
    problem = Problem(objective)
    point, step, iteration = problem.at(np.asarray(x0, dtype=float)), 0.0, 0
    del x0  # it may be millions of numbers
    while True:
        yield State(*point, iteration, problem.evaluations, step)
        if point.value == math.inf or not (moved := method.advance(problem, point)):
            return
        point, step = moved
        iteration += 1


def minimize(
    objective: Objective,
    x0: ArrayLike,
    method: Method,
    *,
    tolerance: float = 1e-6,
    max_iterations: int = 1000,
    callback: Callable[[State], object] | None = None,
) -> Outcome:
    """Iterate until no component of the gradient exceeds `tolerance`."""
    # Trial points may overflow; the step rules back off from them.
    with np.errstate(all="ignore"):
        for state in iterate(objective, x0, method):
            try:
                if callback:
                    callback(state)
            except StopIteration:
                return Outcome(state, "stopped")
            if state.value == math.inf:
                return Outcome(state, "undefined")
            if state.iteration and (state.value < -FAR or np.abs(state.x).max() > FAR):
                return Outcome(state, "unbounded")
            if np.abs(state.gradient).max() <= tolerance:
                return Outcome(state, "converged")
            if state.iteration >= max_iterations:
                return Outcome(state, "limit")
    return Outcome(state, "rounding" if _flat_to_rounding(state) else "stalled")


def checked_for_saddle(objective: Objective, outcome: Outcome) -> Outcome:
    """Withdraw a success at which the full Hessian has a clearly negative eigenvalue."""
    if not outcome.success:
        return outcome
    state = outcome.state
    values = np.linalg.eigvalsh(matrix_of(objective.curvature(state.x), state.x.size))
    # Beside a curved valley of minima, an eigenvalue is negative by about the gradient's size.
    slack = math.sqrt(norm(state.gradient)) + 1e-8 * np.abs(values).max()
    return Outcome(state, "saddle") if values[0] < -slack else outcome


def _flat_to_rounding(state: State) -> bool:
    """Values tell points apart only to about the square root of their own precision."""
    sensitivity = np.abs(state.gradient) * np.maximum(np.abs(state.x), 1)
    return bool(sensitivity.max() <= 1e-6 * abs(state.value))
