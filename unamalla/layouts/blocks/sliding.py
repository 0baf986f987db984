"""Fit a plan whose boundary slides on the outline."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from unamalla.layouts.lattice import MOST_PLANNED
from unamalla.mesh.plan import NodeLimits, Plan
from unamalla.mesh.symmetry import symmetrized
from unamalla.optimization.fit import FEW_ROWS, WIDESPREAD, Fit, where_needed
from unamalla.optimization.functionals.constraints import Exempt
from unamalla.options import Bounds
from unamalla.plane.points import as_pairs

# The objective's drift where the planned sizes matter more than square cells.
DRIFT = 2.0
# In degrees: how much the chords at a corner may yet turn.
CHORDS = 10


def slid(fit: Fit, start: Plan, has_walls: bool) -> Plan:
    assert start.sliding and fit.outline
    if not can_be_square_enough(start, fit.objective.bounds):
        return slid(replace(fit, objective=replace(fit.objective, bounds=Bounds())), start, False)
    for limits in _relaxations(start.sliding) if has_walls else [start.sliding]:
        plan = where_needed(fit, replace(start, sliding=limits), fit.slid, MOST_PLANNED, FEW_ROWS)
        if fit.is_feasible(plan) or is_far_from_bounds(fit, plan):
            break
    if plan.mirrors and fit.is_feasible(even := symmetrized(plan, fit.outline)):
        return even
    return plan


def can_be_square_enough(plan: Plan, bounds: Bounds) -> bool:
    """The cells at a singular node share a whole turn, and those at a corner share its angle."""
    assert plan.sliding
    quads, z = plan.lattice.quads, plan.z
    ahead, behind = (z[np.roll(quads, way, 1)] - z[quads] for way in (-1, 1))
    cells = np.bincount(quads.ravel(), minlength=len(z))
    angles = np.bincount(quads.ravel(), np.angle(behind / ahead, deg=True).ravel() % 360, len(z))
    corners = np.flatnonzero(~plan.free & (plan.sliding.exempt == Exempt.NONE) & (cells > 0))
    # A chord leaves a corner by another angle than its curve does, and a start may be folded.
    at_corners = np.abs(angles[corners] / cells[corners] - 90)[angles[corners] <= 360] - CHORDS
    skew = np.append(np.abs(360 / cells[plan.lattice.singular] - 90), at_corners).max(initial=0)
    return bool(skew <= (bounds.max_skew or 90))


def is_far_from_bounds(fit: Fit, plan: Plan) -> bool:
    """Whether a convex plan breaks them too widely for any one place to be the cause."""
    is_convex = plan.lattice.alphas(plan.z).min() > 0
    return bool(is_convex and fit.broken(plan, 0).mean() > WIDESPREAD)


def to_sizes(fit: Fit, start: Plan) -> Plan:
    """Such cells move far, so each takes the size that was planned for the place that it comes
    to.
    """
    if len(start.areas) > MOST_PLANNED:
        return slid(fit, start, True)
    plan, lattice = fit.made_feasible(fit.relaxed(start)), start.lattice
    if not fit.is_feasible(plan):
        return slid(fit, plan, True)
    fit = replace(fit, objective=replace(fit.objective, drift=DRIFT))
    planned = KDTree(as_pairs(lattice.centres(start.z)))
    for _ in range(2):
        logs = np.log(start.areas[planned.query(as_pairs(lattice.centres(plan.z)))[1]])
        plan = slid(fit, replace(plan, areas=np.exp(lattice.averaged(logs + 0j, 3).real)), True)
    return plan


def _relaxations(limits: NodeLimits) -> Iterator[NodeLimits]:
    """The size ratio yields in acute corners, and then the turn. The verdict reports both."""
    yield limits
    if limits.exempt.any():
        yield (limits := limits._replace(exempt=np.where(limits.exempt, Exempt.ALL, Exempt.NONE)))
    yield limits.with_any_turn()
