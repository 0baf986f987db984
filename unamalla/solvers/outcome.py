"""Where a run is, and how it ended."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from unamalla.solvers.problem import Array

Status = Literal[
    "converged",
    "rounding",
    "limit",
    "stalled",
    "unbounded",
    "undefined",
    "saddle",
    "stopped",
    "infeasible",
    "plateau",
    "settled",
]
# SciPy's `status` numbers follow this order.
MESSAGES: dict[Status, str] = {
    "converged": "the gradient is within the tolerance",
    "rounding": "the gradient is as small as rounding in the value allows",
    "limit": "the iteration limit was reached; raise it or try another method",
    "stalled": "no step lowers the value, yet this is no minimum; the function may have a kink,"
    " a pole or the edge of its domain here, or rounding may hide its fall",
    "unbounded": "the value keeps falling as x drifts to infinity; there may be no minimum",
    "undefined": "the function or its gradient is not finite at the start; try another start",
    "saddle": "the gradient vanishes at a saddle, a maximum or an inflection, not a minimum;"
    " try another start",
    "stopped": "the callback raised StopIteration",
    "infeasible": "no feasible point was found, and the violation can fall no further from here;"
    " the constraints may conflict, or another start may meet them",
    "plateau": "the function is constant around the start; try another start",
    "settled": "the iteration limit was reached, with x within 0.001 of a minimum",
}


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
        return self.status in ("converged", "rounding", "settled")

    @property
    def message(self) -> str:
        return MESSAGES[self.status]
