"""Curvature as a full matrix, for problems of few variables."""

from dataclasses import dataclass

import numpy as np

from unamalla.solvers.problem import Array, Curvature


@dataclass(frozen=True)
class Dense:
    matrix: Array

    def product(self, v: Array) -> Array:
        return self.matrix @ v

    def precondition(self, r: Array) -> Array:
        return r


def matrix_of(curvature: Curvature, size: int) -> Array:
    """The symmetric matrix; where the second derivatives are not finite, the identity."""
    matrix = getattr(curvature, "matrix", None)
    if not isinstance(matrix, np.ndarray):
        matrix = np.array([curvature.product(unit) for unit in np.eye(size)])
    return (matrix + matrix.T) / 2 if np.isfinite(matrix).all() else np.eye(size)


def newton_step(curvature: Curvature, gradient: Array) -> Array:
    """−H⁻¹g. If H is not positive definite, its eigenvalues are first made positive."""
    if getattr(curvature, "exact_inverse", False):
        return -curvature.precondition(gradient)
    matrix = matrix_of(curvature, gradient.size)
    try:
        np.linalg.cholesky(matrix)
        return np.asarray(np.linalg.solve(matrix, -gradient), dtype=float)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        floor = 1e-8 * np.abs(values).max() or np.linalg.norm(gradient)
        return -vectors @ (gradient @ vectors / np.maximum(np.abs(values), floor))
