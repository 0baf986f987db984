"""VTK's XML unstructured grid. meshio reads it, but would write text with only 12 digits."""

from pathlib import Path

import numpy as np

from unamalla.formats.grids.arrays import QUAD
from unamalla.formats.grids.unstructured import Mesh, read_mesh
from unamalla.formats.grids.vtk_xml import OPENING, write_section
from unamalla.geometry import Grid

KEEPS = {"mask", "geographic"}
BINARY = True


def read_grid(path: Path) -> Grid:
    return read_mesh(path, "vtu")


def write_grid(path: Path, grid: Grid, binary: bool = BINARY) -> None:
    mesh = Mesh(grid)
    points, cells = mesh.listed.sum(), mesh.inside.sum()
    with path.open("wb") as file:
        file.write(OPENING % b"UnstructuredGrid" + b"<UnstructuredGrid>\n")
        file.write(b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (points, cells))
        write_section(file, "PointData", mesh.point_data(), binary)
        write_section(file, "CellData", mesh.cell_data(), binary)
        write_section(file, "Points", [("Points", mesh.points())], binary)
        topology = {
            "connectivity": mesh.quads.ravel(),
            "offsets": np.arange(4, 4 * cells + 1, 4, dtype=np.int32),
            "types": np.full(cells, QUAD, np.uint8),
        }
        write_section(file, "Cells", topology.items(), binary)
        file.write(b"</Piece>\n</UnstructuredGrid>\n")
        file.writelines(mesh.comments(b"<!-- %s -->\n"))
        file.write(b"</VTKFile>\n")
