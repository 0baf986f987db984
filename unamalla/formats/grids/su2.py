"""SU2's native mesh, with a marker for each boundary."""

from pathlib import Path

from unamalla.formats.grids.unstructured import Mesh, read_mesh
from unamalla.formats.text import write_rows
from unamalla.geometry import Grid

KEEPS = {"mask", "geographic"}


def read_grid(path: Path) -> Grid:
    return read_mesh(path, "su2")


def write_grid(path: Path, grid: Grid) -> None:
    mesh = Mesh(grid)
    boundaries = mesh.boundaries()
    with path.open("wb") as file:
        file.write(b"NDIME= 2\nNELEM= %d\n" % len(mesh.quads))
        write_rows(file, mesh.quads, "9 %d %d %d %d")
        file.write(b"NPOIN= %d\n" % mesh.listed.sum())
        write_rows(file, mesh.points()[:, :2])
        file.write(b"NMARK= %d\n" % len(boundaries))
        for name, edges in boundaries.items():
            file.write(f"MARKER_TAG= {name}\nMARKER_ELEMS= {len(edges)}\n".encode())
            write_rows(file, edges, "3 %d %d")
        file.writelines(mesh.comments(b"%% %s\n"))
