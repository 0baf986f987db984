"""Gmsh's mesh. Written as version 2.2, which the most solvers take, with named boundaries."""

from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.formats.grids.unstructured import Mesh, read_mesh
from unamalla.formats.text import write_rows
from unamalla.geometry import Grid

KEEPS = {"mask", "geographic"}
BINARY = False

_REGION = 1000
_TYPES = {2: 1, 4: 3}  # of a line and a quadrilateral, by their number of points


def read_grid(path: Path) -> Grid:
    return read_mesh(path, "gmsh")


def write_grid(path: Path, grid: Grid, binary: bool = BINARY) -> None:
    mesh = Mesh(grid)
    # Sides have the tags 1 to 4, and holes follow.
    groups = {
        name: (int(name[4:]) + 4 * name.startswith("hole"), edges)
        for name, edges in mesh.boundaries().items()
    }
    groups["region"] = (max(_REGION, len(groups) + 5), mesh.quads)
    end = b"\n" * binary
    with path.open("wb") as file:
        file.write(b"$MeshFormat\n2.2 %d 8\n" % binary + (np.int32(1).tobytes() + end) * binary)
        file.write(b"$EndMeshFormat\n$PhysicalNames\n%d\n" % len(groups))
        for name, (tag, elements) in groups.items():
            file.write(f'{elements.shape[1] // 2} {tag} "{name}"\n'.encode())
        file.write(b"$EndPhysicalNames\n$Nodes\n%d\n" % mesh.listed.sum())
        _write_nodes(file, mesh.points(), binary)
        total = sum(len(elements) for _, elements in groups.values())
        file.write(end + b"$EndNodes\n$Elements\n%d\n" % total)
        first = 1
        for tag, elements in groups.values():
            _write_elements(file, first, tag, elements, binary)
            first += len(elements)
        file.write(end + b"$EndElements\n$Comments\n")
        file.writelines(mesh.comments(b"%s\n"))
        file.write(b"$EndComments\n")


def _write_nodes(file: IO[bytes], points: NDArray, binary: bool) -> None:
    numbers = np.arange(1, len(points) + 1, dtype=np.int32)
    if binary:
        file.write(np.rec.fromarrays([numbers, *points.T]).tobytes())
    else:
        write_rows(file, np.column_stack([numbers, points[:, :2]]), "%d %r %r 0")


def _write_elements(file: IO[bytes], first: int, tag: int, elements: NDArray, binary: bool) -> None:
    count, width = elements.shape
    rows = np.full((count, 3 + width), tag, np.int32)  # the physical and the elementary tag
    rows[:, 0], rows[:, 3:] = np.arange(first, first + count), elements + 1
    if binary:
        file.write(np.array([_TYPES[width], count, 2], np.int32).tobytes() + rows.tobytes())
    else:
        write_rows(file, rows, f"%d {_TYPES[width]} 2" + " %d" * (2 + width))
