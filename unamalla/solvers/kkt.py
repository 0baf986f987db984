"""Newton's equations for the barrier problem, with Wächter and Biegler's inertia correction.

    ⎡ W + δ·I   Jᵀ ⎤ ⎡ step        ⎤   ⎡ top    ⎤
    ⎣ J        −D  ⎦ ⎣ multipliers ⎦ = ⎣ bottom ⎦

The step leads to a minimum when there is a positive eigenvalue for each variable and a negative
one for each constraint. δ is raised until that is so.
"""

import numpy as np
from numpy.typing import NDArray

from unamalla.solvers.problem import Array
from unamalla.solvers.verdict import FLAT


class NewtonSystem:
    """`shift` is δ, for variables measured in `size`. The last one guides the search for it."""

    def __init__(
        self, hessian: Array, jacobian: Array, diagonal: Array, size: Array, last_shift: float
    ) -> None:
        hessian, jacobian = hessian * size * size[:, None], jacobian * size
        matrix = np.block([[hessian, jacobian.T], [jacobian, -np.diag(diagonal)]])
        self._size, self.shift = size, 0.0
        variable = np.arange(len(matrix)) < size.size
        while not self._factorise(matrix + np.diag(self.shift * variable), variable):
            self.shift = 8 * self.shift or last_shift / 3 or 1e-4 * (np.abs(hessian).max() or 1)
            if not self.shift < np.inf:
                break  # the matrix has overflowed, and its steps will not be finite

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        from scipy.linalg import lapack

        def once(right: Array) -> Array:
            return lapack.dsytrs(self._factor, self._pivots, right, lower=True)[0]

        right = np.concatenate([top * self._size, bottom]) * self._scale
        solution = once(right)
        solution += once(right - self._matrix @ solution)
        step, multipliers = np.split(solution * self._scale, [self._size.size])
        return step * self._size, multipliers

    def _factorise(self, matrix: Array, variable: NDArray[np.bool_]) -> bool:
        from scipy.linalg import lapack

        self._scale = _equilibration(matrix)
        self._matrix = matrix * self._scale * self._scale[:, None]
        # So that neither a valley nor a repeated constraint makes the matrix singular.
        floor = np.diag(np.where(variable, FLAT, -FLAT))
        self._factor, self._pivots, singular = lapack.dsytrf(
            self._matrix + floor, lower=True, lwork=64 * len(matrix)
        )
        # Each 2×2 block of Bunch and Kaufman's factor has one eigenvalue of each sign.
        single = self._pivots > 0
        positive = (self._factor.diagonal()[single] > 0).sum() + (~single).sum() // 2
        return bool(not singular and positive == variable.sum())


def _equilibration(matrix: Array) -> Array:
    """Ruiz's scales, which bring each row's largest entry near 1."""
    scale, sizes = np.ones(len(matrix)), np.abs(matrix)
    for _ in range(8):
        largest = (sizes * scale).max(axis=1) * scale
        scale /= np.sqrt(np.where(largest > 0, largest, 1))
    return scale
