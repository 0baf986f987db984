"""NASA's neutral map file: the joins and boundaries of a Plot3D grid of several planes.

A face is 1 or 2 at the ends of k, with ranges of i and j; 3 or 4 at those of i, with j and k;
and 5 or 6 at those of j, with k and i. Blocks and nodes count from 1.
"""

from functools import partial
from pathlib import Path

from unamalla.formats.grids.extrusion import Span
from unamalla.mesh import Blocks, Grid, Join
from unamalla.mesh.boundaries import boundaries, runs
from unamalla.mesh.stretches import Node
from unamalla.mesh.views import grids_of, mesh_of

_RULE = "# " + "-" * 78


def write_map(path: Path, grid: Grid | Blocks, span: Span) -> None:
    planes = span.layers + 1
    face = partial(_face, planes)
    ends = span.ends if span.angle or span.periodic else ("symmetry_z",) * 2
    shapes = [block.shape for block in grids_of(grid)]
    lines = ["# Neutral map file, from unamalla", _RULE, "# Block IDIM JDIM KDIM", _RULE]
    lines += [
        str(len(shapes)),
        "",
        *(f"{k} {m} {n} {planes}" for k, (m, n) in enumerate(shapes, 1)),
        "",
    ]
    lines += [_RULE, "# Type B1 F1 S1 E1 S2 E2 B2 F2 S1 E1 S2 E2 Swap", "#", _RULE]
    for number, (m, n) in enumerate(shapes, 1):
        back, front = (f"{number} {k} 1 {m} 1 {n}" for k in (1, 2))
        if span.is_closed:
            lines.append(f"'one-to-one' {back} {front} false")
        else:
            lines += [f"'{ends[0]}' {back}", f"'{ends[1]}' {front}"]
    for name, edges in boundaries(grid).items():
        lines += [f"'{name}' {face(*run)}" for run in runs(edges)]
    for join in map(Join.ascending, mesh_of(grid).joins):
        swap = (join.start[0] == join.end[0]) != (join.other_start[0] == join.other_end[0])
        lines.append(f"'one-to-one' {face(*join[:3])} {face(*join[3:])} {str(swap).lower()}")
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())


def _face(planes: int, block: int, start: Node, end: Node) -> str:
    (i, j), (p, q) = start, end
    if i == p:
        return f"{block + 1} {3 + (i > 0)} {j + 1} {q + 1} 1 {planes}"
    return f"{block + 1} {5 + (j > 0)} 1 {planes} {i + 1} {p + 1}"
