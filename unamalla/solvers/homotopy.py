"""The Newton homotopy: follow F(x) = (1 − t)·F(x₀) from t = 0 to t = 1.

The curve is followed by arc length, so t may turn back on the way. That is how it passes
the places where Newton's method stalls.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from unamalla.solvers.equations import Balanced, Equations, newton_iterates
from unamalla.solvers.problem import Array, dot, norm

_STEPS_EACH_WAY = 300


def homotopy_iterates(equations: Equations, x0: Array) -> Iterator[Array]:
    """Points of the curve, one way and then the other, with Newton's iterates where t passes 1."""
    curve = _Curve(Balanced(equations, x0), x0)
    for sense in (1, -1):
        last = curve.start
        for point in islice(curve.follow(sense), _STEPS_EACH_WAY):
            if last[-1] * point[-1] <= 0:
                crossing = last + (point - last) * last[-1] / (last[-1] - point[-1])
                yield from islice(newton_iterates(equations, crossing[:-1]), 100)
            yield point[:-1]
            last = point


class _Curve:
    """Points (x, s) with F(x) = s·F(x₀)/scale. The scale makes s comparable to x."""

    def __init__(self, equations: Equations, x0: Array) -> None:
        self.equations, self.scale = equations, max(norm(x0), 1.0)
        self.rate = equations.residual(x0) / self.scale
        self.start = np.append(x0, self.scale)

    def follow(self, sense: int) -> Iterator[Array]:
        point, length = self.start, 0.1 * self.scale
        if not np.isfinite(jacobian := self._jacobian(point)).all():
            return
        tangent = np.linalg.svd(jacobian)[2][-1]
        tangent *= -sense if tangent[-1] > 0 else sense
        while length > 1e-10 * norm(point) and norm(point) < 1e10 * self.scale:
            corrected = self._correct(point + length * tangent, tangent, length)
            if corrected is None:
                length /= 2
                continue
            point, tangent = corrected
            length *= 1.5
            yield point

    def _correct(self, guess: Array, tangent: Array, length: float) -> tuple[Array, Array] | None:
        """The curve's point across from the guess and its tangent, unless it strays or turns."""
        point = guess
        for _ in range(6):
            miss = self.equations.residual(point[:-1]) - point[-1] * self.rate
            try:
                inverse = np.linalg.inv(np.vstack([self._jacobian(point), tangent]))
            except np.linalg.LinAlgError:
                return None
            correction = inverse[:, :-1] @ miss
            point = point - correction
            if not norm(point - guess) <= 0.2 * length:
                return None
            if norm(correction) <= 1e-6 * length:
                ahead = inverse[:, -1] / np.linalg.norm(inverse[:, -1])
                return (point, ahead) if dot(ahead, tangent) > 0.9 else None
        return None

    def _jacobian(self, point: Array) -> Array:
        return np.column_stack([self.equations.jacobian(point[:-1]), -self.rate])
