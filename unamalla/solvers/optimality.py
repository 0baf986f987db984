"""Karush, Kuhn and Tucker's conditions, judged in x so that no function's units matter."""

from copy import copy

import numpy as np

from unamalla.solvers.barrier import Barrier
from unamalla.solvers.constraints import Confined, Rows, Site, excess
from unamalla.solvers.extent import ROUGH
from unamalla.solvers.problem import EPSILON, Array, Point
from unamalla.solvers.verdict import Neighbourhood


def reach_of(barrier: Barrier, accuracy: float) -> Array:
    """How far x may be from where the conditions hold exactly."""
    return accuracy / 100 * barrier.extent.unit + 1000 * EPSILON * np.abs(barrier.site.x)


def feasible(site: Site, equal: Rows, reach: Array) -> bool:
    return bool((np.abs(excess(site.rows, equal)) <= np.abs(site.jacobian) @ reach).all())


def binding_multipliers(barrier: Barrier, accuracy: float) -> Array:
    """The multipliers, with zero for each inequality that has room to spare."""
    site = barrier.site
    touching = site.rows >= -np.abs(site.jacobian) @ reach_of(barrier, accuracy)
    return np.where(barrier.constraints.equal | touching, barrier.multipliers, 0)


def stationary(barrier: Barrier, accuracy: float) -> bool:
    """Feasible, with the gradient balanced by the binding constraints, and no way left to go."""
    site, size = barrier.site, barrier.extent.size(barrier.site.x)
    if not feasible(site, barrier.constraints.equal, reach_of(barrier, accuracy)):
        return False
    multipliers = binding_multipliers(barrier, accuracy)
    terms = np.abs(site.gradient) + np.abs(multipliers) @ np.abs(site.jacobian)
    allowed = accuracy * terms + np.abs(barrier.hessian) @ (accuracy * barrier.extent.unit)
    allowed += 100 * EPSILON * (terms * size).max() / size
    imbalance = np.abs(site.gradient + multipliers @ site.jacobian)
    if not (imbalance <= allowed).all():
        return False
    step = np.abs(barrier.remaining_step())
    # Toward a pole on the boundary, x settles but the value does not.
    fall = np.abs(site.gradient) @ step + np.abs(multipliers) @ np.abs(site.rows)
    fall += imbalance @ np.minimum(np.abs(site.x), 1)
    settled = fall <= accuracy * max(barrier.unit, abs(site.value))
    return bool(settled and (step <= accuracy * size).all())


def neighbourhood(barrier: Barrier) -> Neighbourhood:
    """The objective around the point, for the verdicts that need no multipliers."""
    site = barrier.site
    objective = Confined(barrier.problem.objective, barrier.constraints)
    return Neighbourhood(objective, Point(*site[:3]), copy(barrier.extent))


def way_down(barrier: Barrier, accuracy: float) -> Array | None:
    """A direction of negative curvature along the binding constraints, which a minimum lacks."""
    from scipy.linalg import null_space

    site, size = barrier.site, barrier.extent.size(barrier.site.x)
    multipliers = binding_multipliers(barrier, accuracy)
    normals = site.jacobian[barrier.constraints.equal | (multipliers != 0)] * size
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = np.vstack([normals / np.where(lengths > 0, lengths, 1), np.zeros_like(size)])
    tangents = null_space(normals, rcond=accuracy)
    hessian = np.nan_to_num(barrier.hessian) * size * size[:, None]
    values, vectors = np.linalg.eigh(tangents.T @ hessian @ tangents)
    # On a ridge of minima, the objective's curvature and the constraints' cancel only roughly.
    scale = max(np.abs(hessian).max(), np.abs(site.gradient * size).max())
    if not values.size or values[0] >= -ROUGH * scale:
        return None
    return np.asarray(tangents @ vectors[:, 0] * size, dtype=float)
