"""Judge a finished grid: what is wrong with it, where, and what to try."""

import numpy as np
import shapely

from unamalla.geometry import Array, Grid
from unamalla.geometry.rings import closed, cross, describe
from unamalla.options import SolverOptions
from unamalla.quality import cell_centres, cell_measures, folded, overlaps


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


def fault(grid: Grid, options: SolverOptions, unguarded: bool, stopped: bool) -> str | None:
    """None if the grid is convex."""
    if count := int(folded(grid).sum()):
        if stopped:
            return f"stopped while {count} cells were not convex"
        if corner := inadmissible(grid):
            return corner
        alpha = cell_measures(grid)["alpha"]
        i, j = np.unravel_index(alpha.argmin(), alpha.shape)
        if unguarded:
            advice = f"{options.functional} cannot prevent folds by itself: use a --guard above 0"
        else:
            advice = "Try a larger --size or other --corners, or smooth the outline there"
            advice += "" if options.method == "auto" else "; --method auto is the surest"
        cells = "1 cell is" if count == 1 else f"{count} cells are"
        place = describe(cell_centres(grid)[i, j])
        return f"{cells} not convex; the worst is cell ({i}, {j}), near {place}. {advice}"
    if overlaps(grid):
        return (
            f"the grid lies over itself near {describe(_crossing(grid.boundary))}, where its"
            " boundary crosses. Try a larger --size, or widen the gap there"
        )
    return None


def _crossing(ring: Array) -> Array:
    edges = shapely.linestrings(np.stack([ring, closed(ring)[1:]], 1))
    first, second = shapely.STRtree(edges).query(edges, "crosses")
    if not len(first):
        return ring[0]
    return shapely.get_coordinates(edges[first[0]].intersection(edges[second[0]]))[0]
