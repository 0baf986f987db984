"""A method made of a quadratic model and a way to minimise it within a radius."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from unamalla.solvers.dense import newton_step
from unamalla.solvers.direction import Model
from unamalla.solvers.krylov import ModelStep, to_boundary
from unamalla.solvers.line import MAX_TRIALS
from unamalla.solvers.problem import EPSILON, Array, Curvature, Point, Problem, dot, norm

Subproblem = Callable[[Curvature, Array, float], ModelStep]


@dataclass
class TrustRegion:
    model: Model
    subproblem: Subproblem
    radius: float = 1.0
    _calibrated: bool = field(default=False, init=False)

    def advance(self, problem: Problem, point: Point) -> tuple[Point, float] | None:
        if norm(point.gradient) == 0:
            return None
        while (new := self._lower_point(problem, point)) is None:
            if not self.model.forget():
                return None
            self.radius, self._calibrated = 1.0, False
        self._calibrated = True
        self.model.learn(problem.objective, point, new)
        return new, norm(new.x - point.x)

    def _lower_point(self, problem: Problem, point: Point) -> Point | None:
        curvature = self.model.curvature(problem.objective, point)
        best = None
        for _ in range(MAX_TRIALS):
            step, length, predicted = self.subproblem(curvature, point.gradient, self.radius)
            if not 0 < predicted < math.inf:
                break
            trial = problem.at(point.x + step)
            agreement = (point.value - trial.value) / predicted
            grow = agreement > 0.75 and length > 0.8 * self.radius
            if best and trial.value >= best.value:
                self.radius /= 2
                break
            if agreement < 0.25:
                self.radius = min(length, self.radius) / 4
            elif grow:
                self.radius *= 2
            if agreement > 1e-4:
                best = trial
                # The first radius is a guess at the problem's scale: widen it while that pays.
                if self._calibrated or not grow:
                    break
            elif predicted <= EPSILON * abs(point.value):
                break
        return best


def dogleg(curvature: Curvature, gradient: Array, radius: float) -> ModelStep:
    """Follow the gradient to the model's lowest point on it, then turn toward Newton's step."""
    step = newton_step(curvature, gradient)
    if getattr(curvature, "exact_inverse", False) and norm(step) <= radius:
        return ModelStep(step, norm(step), -dot(step, gradient) / 2)
    size, bend = norm(gradient), dot(gradient, curvature.product(gradient))
    reach = min(size * size / bend * size if bend > 0 else math.inf, radius)
    along = reach / size
    cauchy = ModelStep(-along * gradient, reach, reach * size - along * along * bend / 2)
    if reach == radius:
        return cauchy
    if norm(step) > radius:
        leg = step - cauchy.step
        share = to_boundary(reach * reach, dot(cauchy.step, leg), dot(leg, leg), radius)
        step = cauchy.step + share * leg
    decrease = -dot(step, gradient + curvature.product(step) / 2)
    # Where the model is not convex, the turn may lose what the first leg gained.
    return ModelStep(step, norm(step), decrease) if decrease >= cauchy.decrease else cauchy
