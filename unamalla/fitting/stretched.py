"""The aim for a grid that is stretched on purpose: each cell keeps the size and aspect it has."""

import numpy as np

from unamalla.fitting.aim import Aim
from unamalla.functionals import quads
from unamalla.geometry import Array
from unamalla.plans.plan import Plan

# Passes that take out a stray node's edges, which may be several in a row in a tangle.
SWEEPS = 4


class Stretched(Aim):
    """A cell's ideal is the rectangle with its own sides, once those are rid of noise."""

    def ideals(self, plan: Plan) -> Array:
        ideals, sides = super().ideals(plan), _intended_sides(plan)
        wide, high = ((sides[:, :2] + sides[:, 2:]) / 2).T
        finer = 1 / (wide * high * ideals[:, quads.FINENESS])
        ideals[:, quads.FINENESS] *= finer
        ideals[:, [quads.AREA, quads.PRODUCT]] *= finer[:, None] ** 2
        ideals[:, quads.STRETCH] = wide / high
        return ideals


def _intended_sides(plan: Plan) -> Array:
    """Each side as the median of itself and the two beside it, like the rungs of a ladder.

    That leaves any steady stretching as it is, along the ladder or across it.
    """
    sides, twins = np.abs(plan.lattice.edges(plan.z)).ravel(), plan.lattice.twins
    own = np.arange(len(sides))
    opposite, beyond = own ^ 2, np.where(twins < 0, own, twins ^ 2)
    for _ in range(SWEEPS):
        sides = np.median([sides, sides[opposite], sides[beyond]], axis=0)
    return np.maximum(sides, 1e-12 * sides.max()).reshape(-1, 4)
