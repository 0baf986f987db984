"""Thin dams and weirs, as Delft3D and D-Flow FM take them."""

from collections import defaultdict

import numpy as np
import shapely

from unamalla.errors import notice
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import DAM, WEIR, MaskBarrier, edges_of
from unamalla.mesh.views import grids_of

# Of a weir, on Delft3D's loss of energy.
FRICTION = 1.0


def for_delft3d(grid: Grid) -> dict[str, str]:
    """The texts of the .thd and the .2dw, where there is any. A crest there is a depth."""
    dams = [
        "{1:6d} {2:6d} {3:6d} {4:6d} {0}\n".format(*_points(each))
        for each in grid.barriers
        if each.kind == DAM
    ]
    weirs = [
        "{} {:6d} {:6d} {:6d} {:6d}".format(*_points(each)) + f" {FRICTION} {0 - crest:.4f} 0\n"
        for each, crest in _weirs(grid)
    ]
    return {end: "".join(rows) for end, rows in ((".thd", dams), (".2dw", weirs)) if rows}


def for_dflowfm(grid: Grid | Blocks) -> dict[str, str]:
    """The texts of the _thd.pli and the _fxw.pliz. They lie on the edges, and so cross the
    links.
    """
    block = grids_of(grid)[0]
    dams, weirs = chains(block, DAM), chains(block, WEIR)
    crests: dict[tuple[int, ...], float] = defaultdict(lambda: -np.inf)
    for each, crest in _weirs(block):
        for node in map(tuple, each.nodes.tolist()):
            crests[node] = max(crests[node], crest)

    def text(name: str, path: list[tuple[int, ...]], has_crest: bool) -> str:
        rows = [[*block.nodes[node].tolist(), *[crests[node]] * has_crest] for node in path]
        lines = "".join(" ".join(map(repr, row)) + "\n" for row in rows)
        return f"{name}\n{len(rows)} {2 + has_crest}\n{lines}"

    texts = {
        "_thd.pli": "".join(text(*each, False) for each in dams),
        "_fxw.pliz": "".join(text(*each, True) for each in weirs if crests),
    }
    return {ending: own for ending, own in texts.items() if own}


def as_mask(grid: Grid) -> Grid:
    """For a model that has neither: thin dams become land, and weirs are left out."""
    if weirs := sorted({each.name for each in grid.barriers if each.kind == WEIR}):
        notice(f"this model has no weirs, so {', '.join(weirs)} does not hold back water")
    if not any(each.kind == DAM for each in grid.barriers):
        return grid
    from unamalla.ocean.dams_as_land import with_dams_as_land  # which needs SciPy

    return with_dams_as_land(grid)


def chains(grid: Grid, kind: str) -> list[tuple[str, list[tuple[int, ...]]]]:
    """The barriers of a kind as paths of nodes, each with its name and a number."""
    found = []
    for name in dict.fromkeys(each.name for each in grid.barriers if each.kind == kind):
        edges = edges_of([each for each in grid.barriers if each.name == name], kind)
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(edges)))
        for number, line in enumerate(lines, 1):
            path = shapely.get_coordinates(line).astype(int).tolist()
            found.append((f"{name}_{number}", [*map(tuple, path)]))
    return found


def _weirs(grid: Grid) -> list[tuple[MaskBarrier, float]]:
    weirs = [each for each in grid.barriers if each.kind == WEIR]
    if bare := sorted({each.name for each in weirs if each.crest is None}):
        notice(f"left out the weir {', '.join(bare)}, which has no crest; --depth gives it one")
    return [(each, each.crest) for each in weirs if each.crest is not None]


def _points(barrier: MaskBarrier) -> tuple[str, int, int, int, int]:
    """A U point has the m of the nodes' line that it is on, and the n of the higher node."""
    (i, j), (p, q) = barrier.start, barrier.end
    if barrier.is_along_j:
        return "U", i + 1, j + 2, i + 1, q + 1
    return "V", i + 2, j + 1, p + 1, j + 1
