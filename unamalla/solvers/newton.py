"""Directions from the objective's own second derivatives."""

import math
from dataclasses import dataclass, field

from unamalla.solvers.dense import newton_step
from unamalla.solvers.direction import Model
from unamalla.solvers.krylov import ModelStep, conjugate_gradients
from unamalla.solvers.problem import Array, Curvature, Objective, Point, norm


class Newton(Model):
    """Newton's direction, modified where the Hessian is not positive definite."""

    def propose(self, objective: Objective, point: Point) -> Array:
        return newton_step(self.curvature(objective, point), point.gradient)


@dataclass
class Steihaug:
    """Conjugate gradients, cut short by the radius or at a relative residual of `forcing`.

    Without a fixed `forcing`, it tightens as the gradient falls, for superlinear convergence.
    """

    forcing: float | None = None
    max_inner: int = 200
    _first_norm: float = field(default=0.0, init=False)

    def __call__(self, curvature: Curvature, gradient: Array, radius: float) -> ModelStep:
        forcing = self.forcing
        if forcing is None:
            size = norm(gradient)
            self._first_norm = self._first_norm or size
            forcing = min(0.5, math.sqrt(size / self._first_norm))
        return conjugate_gradients(curvature, gradient, forcing, self.max_inner, radius)


class TruncatedNewton(Model):
    """Newton's equations, solved roughly with Hessian products alone."""

    def __init__(self, forcing: float | None = None, max_inner: int = 200) -> None:
        self._solve = Steihaug(forcing, max_inner)

    def propose(self, objective: Objective, point: Point) -> Array:
        curvature = self.curvature(objective, point)
        if getattr(curvature, "exact_inverse", False):
            return -curvature.precondition(point.gradient)
        return self._solve(curvature, point.gradient, math.inf).step
