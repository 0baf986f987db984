"""A function along a ray, and the interpolation that the step rules share."""

import math
from typing import NamedTuple, Protocol

from unamalla.solvers.problem import EPSILON, Array, Point, Problem, dot

MAX_TRIALS = 60


class Sample(NamedTuple):
    step: float
    value: float
    slope: float


class Line:
    def __init__(self, problem: Problem, origin: Point, direction: Array) -> None:
        self.problem, self.origin, self.direction = problem, origin, direction
        self.start = Sample(0.0, origin.value, dot(origin.gradient, direction))
        self._last = 0.0, origin

    def __call__(self, step: float) -> Sample:
        point = self.point(step)
        if point.value == math.inf:
            return Sample(step, math.inf, math.nan)
        return Sample(step, point.value, dot(point.gradient, self.direction))

    def point(self, step: float) -> Point:
        if step != self._last[0]:
            self._last = 0.0, self.origin  # free the rejected trial first
            x = step * self.direction
            x += self.origin.x
            self._last = step, self.problem.at(x)
        return self._last[1]

    def decreases(self, trial: Sample, fraction: float) -> bool:
        """Whether the value fell by `fraction` of what the first slope promised."""
        fall = self.start.value - trial.value
        return fall > 0 and fall >= -fraction * trial.step * self.start.slope

    def negligible(self, width: float) -> bool:
        """Whether a change of step by `width` is lost in the value's rounding."""
        return abs(width * self.start.slope) <= EPSILON * abs(self.start.value)


class StepRule(Protocol):
    def search(self, line: Line, step: float = 1.0) -> float:
        """A step that lowers the value, beginning with the given one; 0 if none is found."""


def cubic_minimum(a: Sample, b: Sample) -> float:
    """The local minimum of the cubic through two samples; nan if it has none."""
    width = b.step - a.step
    if width == 0:
        return math.nan
    theta = a.slope + b.slope - 3 * (b.value - a.value) / width
    discriminant = theta * theta - a.slope * b.slope
    if not discriminant > 0:
        return math.nan
    gamma = math.copysign(math.sqrt(discriminant), width)
    return a.step + width * _ratio(gamma - a.slope + theta, 2 * gamma - a.slope + b.slope)


def quadratic_minimum(a: Sample, b: Sample) -> float:
    """The vertex of the parabola with a's value and slope and b's value."""
    width = b.step - a.step
    return a.step - width * _ratio(a.slope * width, 2 * (b.value - a.value - a.slope * width))


def secant_minimum(a: Sample, b: Sample) -> float:
    """Where the slope vanishes if it is linear."""
    return a.step + (b.step - a.step) * _ratio(a.slope, a.slope - b.slope)


def clamp(step: float, near: float, far: float) -> float:
    """The step kept between two bounds in either order; nan becomes `far`."""
    return far if math.isnan(step) else min(max(step, min(near, far)), max(near, far))


def _ratio(a: float, b: float) -> float:
    return a / b if b else math.nan
