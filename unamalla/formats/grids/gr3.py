"""SCHISM's hgrid.gr3, and ADCIRC's fort.14, which is the same with triangles."""

from itertools import groupby
from pathlib import Path
from typing import IO

import numpy as np

from unamalla.errors import notice
from unamalla.formats.atomic import replacing
from unamalla.formats.grids.barriers import as_mask
from unamalla.formats.grids.elements import Elements
from unamalla.formats.text import write_rows
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.quality import in_region
from unamalla.ocean.depth.cells import on_points
from unamalla.plane.rings import norm, signed_area

KEEPS = {"mask", "joins", "geographic", "depth", "open", "barriers"}
MAINLAND, ISLAND = 0, 1

# A boundary's name or its kind of land, and its nodes.
Segment = tuple[str | int, list[int]]


def write_files(path: Path, grid: Grid | Blocks) -> None:
    grid = as_mask(grid) if isinstance(grid, Grid) else grid
    mesh, is_adcirc = Elements.of(grid), path.suffix == ".14"
    points, cells = mesh.points[:, :2], _triangles(mesh) if is_adcirc else mesh.quads
    depth = np.ones(len(points))
    if grid.depth is not None:
        depth = on_points(mesh.quads, grid.depth.T[in_region(grid).T], len(points))
    segments = _segments(mesh, closes_islands=is_adcirc)
    opened = [(name, nodes) for name, nodes in segments if isinstance(name, str)]
    land = [(kind, nodes) for kind, nodes in segments if isinstance(kind, int)]
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(b"unamalla grid\n%d %d\n" % (len(cells), len(points)))
        write_rows(file, np.c_[1 : len(points) + 1, points, depth], "%d %r %r %r")
        sizes = np.full(len(cells), cells.shape[1])
        write_rows(file, np.column_stack([1 + np.arange(len(cells)), sizes, cells + 1]))
        _write_lists(file, "open", [(f" ! {name}", nodes) for name, nodes in opened])
        _write_lists(file, "land", [(f" {kind}", nodes) for kind, nodes in sorted(land)])
    if opened:
        notice(f"{path}: its open boundaries are, in order, {', '.join(n for n, _ in opened)}")
    if grid.depth is None:
        notice(f"{path}: with no --depth, every node's depth is 1")
    if not is_adcirc:
        notice(
            f"{path}: this has quadrilaterals, for SCHISM; for ADCIRC's triangles, write fort.14"
        )


def _triangles(mesh: Elements) -> np.ndarray:
    """Each cell cut along its shorter diagonal."""
    a, b, c, d = mesh.points[mesh.quads.T, :2]
    quads = np.where((norm(c - a) <= norm(d - b))[:, None], mesh.quads, np.roll(mesh.quads, 1, 1))
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def _segments(mesh: Elements, closes_islands: bool) -> list[Segment]:
    """With the water on their left. Neighbours share their end nodes."""
    onward: dict[int, list[tuple[int, str]]] = {}
    for name, ends in mesh.boundaries.items():
        for tail, head in ends.tolist():
            onward.setdefault(tail, []).append((head, name if name in mesh.grid.open else ""))
    found: list[Segment] = []
    for start in sorted(onward):
        while onward[start]:
            ring: list[tuple[str, int, int]] = []
            here = start
            while onward[here] and (here != start or not ring):
                there, name = onward[here].pop()
                ring.append((name, here, there))
                here = there
            found += _of_ring(ring, mesh, closes_islands)
    return found


def _of_ring(ring: list[tuple[str, int, int]], mesh: Elements, closes: bool) -> list[Segment]:
    nodes = [tail for _, tail, _ in ring]
    changes = [k for k in range(len(ring)) if ring[k][0] != ring[k - 1][0]]
    if not changes and not ring[0][0] and signed_area(mesh.points[nodes, :2]) < 0:
        return [(ISLAND, nodes + nodes[:closes])]
    if not changes:  # a segment may not end where it begins
        half, name = len(nodes) // 2, ring[0][0] or MAINLAND
        return [(name, nodes[: half + 1]), (name, nodes[half:] + nodes[:1])]
    runs = (
        list(run) for _, run in groupby(ring[changes[0] :] + ring[: changes[0]], lambda e: e[0])
    )
    return [(run[0][0] or MAINLAND, [run[0][1], *(head for *_, head in run)]) for run in runs]


def _write_lists(file: IO[bytes], kind: str, lists: list[tuple[str, list[int]]]) -> None:
    total = sum(len(nodes) for _, nodes in lists)
    file.write(f"{len(lists)} ! {kind} boundaries\n{total} ! their nodes\n".encode())
    for remark, nodes in lists:
        file.write(f"{len(nodes)}{remark}\n".encode())
        write_rows(file, np.array(nodes) + 1)
