"""Judge a finished grid as it will be written: what is wrong with it, where, and what to try."""

import numpy as np
import shapely

from unamalla.errors import counted
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import with_curved
from unamalla.mesh.quality import (
    boundary_edges,
    cell_centres,
    cell_measures,
    cell_name,
    folded,
    in_region,
    jacobians,
    overlaps,
)
from unamalla.mesh.relocation import border_of
from unamalla.optimization.objective import GridObjective
from unamalla.options import Bounds, flag
from unamalla.plane.cover import clash
from unamalla.plane.points import Array
from unamalla.plane.rings import closed, cross, describe


def fault(grid: Grid | Blocks, objective: GridObjective, stopped: bool = False) -> str | None:
    """None if the grid is convex."""
    if count := int(folded(grid).sum()):
        if stopped:
            return f"stopped while {count} cells were not convex"
        if grid.order > 1 and not folded(with_curved(grid, None)).any():
            worst = _place(grid, int(jacobians(grid).argmin()))
            return (
                f"the Jacobian is not positive all over {counted(count, 'curved cell')}; the worst"
                f" is {worst}. Try more cells, or --layout blocks"
            )
        if isinstance(grid, Grid) and (corner := inadmissible(grid)):
            return corner
        if objective.terms.has_barrier:
            advice = "Try a larger --size or other --corners, or smooth the outline there"
            advice += "" if objective.options.method == "auto" else "; --method auto is the surest"
        else:
            name = objective.options.functional
            advice = f"{name} cannot prevent folds by itself: use a --guard above 0"
        cells = "1 cell is" if count == 1 else f"{count} cells are"
        worst = _place(grid, int(cell_measures(grid)["alpha"].argmin()))
        return f"{cells} not convex; the worst is {worst}. {advice}"
    if overlaps(grid):
        place = clash(boundary_edges(grid))
        place = _crossing(border_of(grid)) if place is None else place
        return (
            f"the grid lies over itself near {describe(place)}, where its"
            " boundary crosses. Try a larger size, or widen the gap there"
        )
    return None


def breach(grid: Grid | Blocks, bounds: Bounds) -> str | None:
    """Names the worst cell for each bound that is broken."""
    if not bounds:
        return None
    measures = cell_measures(grid, [name.partition("_")[2] for name in bounds.given])
    region, said = in_region(grid).ravel(), []
    for name, limit in bounds.given.items():
        side, measure = name.split("_", 1)
        values = measures[measure].ravel()
        excess = np.where(region, limit - values if side == "min" else values - limit, -np.inf)
        if count := int((~(excess <= 0)).sum()):
            worst = int(excess.argmax())
            cells = "1 cell breaks" if count == 1 else f"{count} cells break"
            said.append(
                f"{cells} {flag(name)} {limit:g};"
                f" the worst has {values[worst]:.4g} and is {_place(grid, worst)}"
            )
    return "; ".join(said) or None


def inadmissible(grid: Grid) -> str | None:
    """Names a corner whose cell no interior node can make convex."""
    sides = grid.sides
    for number, (side, before) in enumerate(zip(sides, sides[-1:] + sides[:-1], strict=True), 1):
        u, v = side[1] - side[0], before[-2] - side[0]
        if not cross(u, v) > 0:
            angle = np.degrees(np.arctan2(cross(u, v), u @ v)) % 360
            return (
                f"the grid is not admissible: corner {number}, at {describe(side[0])}, has an angle"
                f" of {angle:.0f}° and needs one between 0° and 180°. Move it to a point where"
                " the outline turns left (--corners), or let the corners be chosen"
            )
    return None


def _place(grid: Grid | Blocks, cell: int) -> str:
    return f"{cell_name(grid, cell)}, near {describe(cell_centres(grid).reshape(-1, 2)[cell])}"


def _crossing(ring: Array) -> Array:
    edges = shapely.linestrings(np.stack([ring, closed(ring)[1:]], 1))
    first, second = shapely.STRtree(edges).query(edges, "crosses")
    if not len(first):
        return ring[0]
    return shapely.get_coordinates(edges[first[0]].intersection(edges[second[0]]))[0]
