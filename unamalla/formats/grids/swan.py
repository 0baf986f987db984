"""SWAN's commands for a curvilinear grid, NAME.swn, with its nodes .coord and depths .bot."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from unamalla.errors import InputError, counted, notice
from unamalla.formats.atomic import replacing_all
from unamalla.formats.text import write_values
from unamalla.mesh import Grid
from unamalla.mesh.barriers import DAM, WEIR, as_barriers
from unamalla.mesh.boundaries import labelled
from unamalla.mesh.grid import cells_among, nodes_of
from unamalla.mesh.quality import in_region
from unamalla.ocean.depth.cells import on_nodes
from unamalla.plane.systems import metres_per_unit

KEEPS = {"mask", "geographic", "depth", "open", "barriers"}
DRY = -99


def write_files(path: Path, grid: Grid) -> None:
    if not re.fullmatch(r"[\w .+-]+", path.name, re.ASCII):
        raise InputError("SWAN's commands name these files, so use plain letters and digits", path)
    wet, (m, n) = in_region(grid), grid.shape
    nodes = grid.nodes * (1 if grid.geographic else metres_per_unit(grid.crs))
    depth = on_nodes(np.where(wet, 1.0, np.nan) if grid.depth is None else grid.depth)
    coordinates, bottom = path.with_suffix(".coord"), path.with_suffix(".bot")
    commands = [
        "$ unamalla grid: put these after PROJECT, SET and MODE, and choose the spectrum",
        f"COORDINATES {'SPHERICAL' if grid.geographic else 'CARTESIAN'}",
        f"CGRID CURVILINEAR {m - 1} {n - 1} CIRCLE 36 0.04 1.0 24",
        f"READGRID COORDINATES 1 '{coordinates.name}' 3 0 0 FREE",
        f"INPGRID BOTTOM CURVILINEAR 0 0 {m - 1} {n - 1} EXCEPTION {DRY}",
        f"READINP BOTTOM 1 '{bottom.name}' 3 0 FREE",
        *_obstacles(grid, nodes),
    ]
    with replacing_all([path, coordinates, bottom]) as (first, *others):
        first.write_text("\n".join(commands) + "\n", "ascii")
        for temporary, rows in zip(others, (nodes.T, np.nan_to_num(depth, nan=DRY).T), strict=True):
            with temporary.open("wb") as file:
                for row in rows.reshape(-1, m):
                    write_values(file, row, 4)
    if grid.depth is None:
        notice(f"{bottom}: with no --depth, every wet node's depth is 1")
    if unseen := int((cells_among(nodes_of(wet)) & ~wet).sum()):
        notice(f"{path}: SWAN cannot see {counted(unseen, 'cell')} of land, so obstacles go round")


def _obstacles(grid: Grid, nodes: np.ndarray) -> Iterator[str]:
    """SWAN's depths are at the nodes, so it would miss land whose four nodes are all wet."""
    wet, edges = in_region(grid), labelled(grid)[0]
    steps = edges.nodes[:, 1] - edges.nodes[:, 0]
    beyond = 1 + (edges.nodes.sum(1) + steps[:, ::-1] * (1, -1)) // 2
    is_unseen = np.pad(cells_among(nodes_of(wet)) & ~wet, 1)[tuple(beyond.T)]
    for each in (*grid.barriers, *as_barriers("land", DAM, np.sort(edges.nodes[is_unseen], 1))):
        if each.kind == DAM or (each.kind == WEIR and each.crest is not None):
            effect = "TRANSM 0" if each.kind == DAM else f"DAM GODA {each.crest:.4f}"
            places = ("{!r} {!r}".format(*at) for at in nodes[tuple(each.nodes.T)].tolist())
            yield f"OBSTACLE {effect} LINE &\n  " + " &\n  ".join(places)
