"""The plan of a grid that exists already. Its edge, and that of its water, stay where they are."""

from dataclasses import replace

import numpy as np

from unamalla.geometry import Array, Blocks, Grid
from unamalla.geometry.frame import Frame
from unamalla.geometry.plane import as_pairs
from unamalla.lattice.cells import Lattice
from unamalla.plans.plan import Plan


def existing(grid: Grid | Blocks, frame: Frame) -> tuple[Plan, Array]:
    """The plan, and its nodes in the grid's own coordinates."""
    if isinstance(grid, Blocks):
        points, quads, numbers = grid.welded[:3]
        z, wet = frame.inward(points), np.ones(len(quads), bool)
        # The blocks may face any way, so places in the plane stand in for indices.
        index = (as_pairs(z[quads].mean(1)) * np.sqrt(len(quads))).round().astype(np.int64)
        lattice = Lattice(quads.astype(np.int64), index, wet)
        plan = Plan(lattice, z, np.ones(len(z), bool), np.ones(len(quads)), numbers)
    else:
        plan, points = (
            Plan.of_block(frame.inward(grid.nodes), mask=grid.mask),
            grid.nodes.reshape(-1, 2),
        )
    if isinstance(grid, Grid) and grid.unplaced_land:
        wet = plan.lattice.wet
        plan = replace(plan, lattice=plan.lattice.part(wet), areas=plan.areas[wet])
    lattice, free = plan.lattice, plan.free.copy()
    free[lattice.ends(np.append(lattice.rim, lattice.waterline))] = False
    return replace(plan, free=free), points
