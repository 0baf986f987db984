"""The fins of a plan and of a finished grid. `outline.fins` defines them."""

from typing import NamedTuple

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.layouts.region import Region
from unamalla.mesh import Blocks, Grid, fins
from unamalla.mesh.plan import Plan
from unamalla.mesh.quality import boundary_edges, extent, in_region
from unamalla.mesh.views import mesh_of
from unamalla.plane.points import Array
from unamalla.plane.rings import describe


class Fin(NamedTuple):
    depth: float
    place: Array

    def __str__(self) -> str:
        return (
            f"the grid has a wall that the outline lacks, reaching {self.depth:.2f} cells into the"
            f" region at {describe(self.place)}"
        )


def deepest_fin(grid: Grid | Blocks, region: Region) -> Fin | None:
    """None if there is none that is a defect."""
    edges, inward = boundary_edges(grid), region.frame.inward
    corners = _by_the_boundary(grid)
    depths = fins.depths(inward(edges), inward(corners), region.outline, extent(grid).cells)
    worst = int(depths.argmax())
    return Fin(float(depths[worst]), edges[worst, 0]) if depths[worst] > fins.MOST_DEPTH else None


def fin_depths(plan: Plan, outline: Outline) -> Array:
    """For each edge of the lattice's boundary."""
    lattice = plan.lattice
    ends = lattice.ends(lattice.boundary)
    touching = lattice.quads[lattice.wet & np.isin(lattice.quads, ends).any(1)]
    return fins.depths(plan.z[ends], plan.z[touching], outline, lattice.wet.sum())


def _by_the_boundary(grid: Grid | Blocks) -> Array:
    """The corners of the cells that touch the boundary or the mask."""
    if isinstance(grid, Blocks):
        mesh = mesh_of(grid)
        on_boundary = np.bincount(mesh.points_of(mesh.edges).ravel(), None, len(mesh.points)) > 0
        return mesh.points[mesh.quads[on_boundary[mesh.quads].any(1)]]
    wet = in_region(grid)
    inner = np.pad(wet, 1)
    inner = inner[:-2] & inner[1:-1] & inner[2:]
    i, j = np.nonzero(wet & ~(inner[:, :-2] & inner[:, 1:-1] & inner[:, 2:]))
    return grid.nodes[i[:, None] + (0, 1, 1, 0), j[:, None] + (0, 0, 1, 1)]
