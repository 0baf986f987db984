"""What the methods ask of a function, and what the driver asks of a method."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
EPSILON = float(np.finfo(float).eps)


class Curvature(Protocol):
    """The Hessian, or a positive definite stand-in, at one point.

    A true attribute `exact_inverse` says that `precondition` solves the system outright.
    """

    def product(self, v: Array, /) -> Array: ...

    def precondition(self, r: Array, /) -> Array:
        """Approximately H⁻¹r; symmetric and positive definite."""


class Objective(Protocol):
    def evaluate(self, x: Array, /) -> tuple[float, Array]:
        """The value, infinite outside the domain, and a fresh gradient."""

    def curvature(self, x: Array, /) -> Curvature: ...


class Separable(Objective, Protocol):
    """A sum of E elements, each a function of k of the variables."""

    @property
    def elements(self) -> NDArray[np.intp]:
        """(E, k) indices of variables; -1 marks an entry that is held fixed."""

    def element_gradients(self, x: Array, /) -> Array: ...


class Point(NamedTuple):
    x: Array
    value: float
    gradient: Array


@dataclass
class Problem:
    """An objective during one run."""

    objective: Objective
    evaluations: int = 0

    def at(self, x: Array) -> Point:
        """The value is +inf wherever it or the gradient is unusable."""
        self.evaluations += 1
        value, gradient = self.objective.evaluate(x)
        usable = math.isfinite(value) and math.isfinite(dot(gradient, gradient))
        return Point(x, float(value) if usable else math.inf, gradient)


class Method(Protocol):
    def advance(self, problem: Problem, point: Point) -> tuple[Point, float] | None:
        """A lower point and the length of the step to it, or None if there is none to be found."""


def dot(a: Array, b: Array) -> float:
    # On long vectors BLAS starts threads, which then spin against the objective's own.
    return float(np.vdot(a, b) if a.size <= 10_000 else np.einsum("i,i", a, b))


def norm(a: Array) -> float:
    return math.sqrt(dot(a, a))
