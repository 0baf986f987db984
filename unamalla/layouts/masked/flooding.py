"""Flood the fins of a fitted mask: the dry cells that the fit has squeezed into a wall.

In: a plan, and the depth of each boundary edge on a fin. Out: the plan with those cells wet.
"""

from dataclasses import replace

import numpy as np

from unamalla.mesh.plan import Plan
from unamalla.ocean.straits import pinched
from unamalla.plane.points import Array


def flooded(plan: Plan, depths: Array, deeper_than: float) -> Plan | None:
    """None if there is no such fin."""
    assert plan.mask is not None
    lattice, wet = plan.lattice, plan.mask.copy()
    behind = lattice.twins[lattice.boundary[depths > deeper_than]] // 4
    if not len(behind := behind[behind >= 0]):
        return None
    wet[tuple(lattice.index[behind].T)] = True
    while len(pinches := np.argwhere(pinched(wet))):
        for i, j in pinches:
            wet[i : i + 2, j : j + 2] = True
    lattice = replace(lattice, wet=wet[tuple(lattice.index.T)])
    return Plan(
        lattice, plan.z, plan.free, plan.areas, plan.blocks, wet, plan.squareness, plan.unused
    )
