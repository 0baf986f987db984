"""Gmsh's mesh. Written as version 2.2, which the most solvers take, with named boundaries."""

from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.formats.grids.msh_reading import QUAD, quadrilaterals
from unamalla.formats.grids.welding import Mesh
from unamalla.formats.opening import parsing
from unamalla.formats.text import write_rows
from unamalla.geometry import Blocks, Grid

KEEPS = {"mask", "geographic", "crs", "names"}
BINARY = False

_REGION = 1000
_TYPES = {2: 1, 4: QUAD}  # of a line and a quadrilateral, by their number of points


def read_grid(path: Path) -> Grid | Blocks:
    with parsing(".msh"):
        return quadrilaterals(path.read_bytes()).grid()


def write_grid(path: Path, grid: Grid | Blocks, binary: bool = BINARY) -> None:
    mesh = Mesh.of(grid)
    groups = {name: (mesh.tags[name], edges) for name, edges in mesh.boundaries.items()}
    groups["region"] = (max([_REGION - 1, *mesh.tags.values()]) + 1, mesh.quads)
    end = b"\n" * binary
    with path.open("wb") as file:
        file.write(b"$MeshFormat\n2.2 %d 8\n" % binary + (np.int32(1).tobytes() + end) * binary)
        file.write(b"$EndMeshFormat\n$PhysicalNames\n%d\n" % len(groups))
        for name, (tag, elements) in groups.items():
            file.write(f'{elements.shape[1] // 2} {tag} "{name}"\n'.encode())
        file.write(b"$EndPhysicalNames\n$Nodes\n%d\n" % len(mesh.points))
        _write_nodes(file, mesh.points, binary)
        total = sum(len(elements) for _, elements in groups.values())
        file.write(end + b"$EndNodes\n$Elements\n%d\n" % total)
        first = 1
        for name, (tag, elements) in groups.items():
            entity = mesh.blocks + 1 if name == "region" and mesh.blocks is not None else tag
            _write_elements(file, first, tag, entity, elements, binary)
            first += len(elements)
        file.write(end + b"$EndElements\n$Comments\n")
        file.write(mesh.comments(b"%s\n"))
        file.write(b"$EndComments\n")


def _write_nodes(file: IO[bytes], points: NDArray, binary: bool) -> None:
    numbers = np.arange(1, len(points) + 1, dtype=np.int32)
    if binary:
        file.write(np.rec.fromarrays([numbers, *points.T]).tobytes())
    else:
        write_rows(file, np.column_stack([numbers, points[:, :2]]), "%d %r %r 0")


def _write_elements(
    file: IO[bytes], first: int, tag: int, entity: int | NDArray, elements: NDArray, binary: bool
) -> None:
    count, width = elements.shape
    rows = np.full((count, 3 + width), tag, np.int32)
    rows[:, 0], rows[:, 2], rows[:, 3:] = np.arange(first, first + count), entity, elements + 1
    if binary:
        file.write(np.array([_TYPES[width], count, 2], np.int32).tobytes() + rows.tobytes())
    else:
        write_rows(file, rows, f"%d {_TYPES[width]} 2" + " %d" * (2 + width))
