"""VTK's XML unstructured grid. meshio would round its text, and refuses VTK's newer versions."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from unamalla.errors import InputError
from unamalla.formats.grids.extrusion import Span
from unamalla.formats.grids.foreign import assembled
from unamalla.formats.grids.notes import in_field
from unamalla.formats.grids.unstructured import (
    CELL_ARRAYS,
    POINT_ARRAYS,
    Quadrilaterals,
    quads_among,
)
from unamalla.formats.grids.vtk_cells import VtkCells
from unamalla.formats.grids.vtk_xml import OPENING, Document, write_section
from unamalla.formats.opening import parsing
from unamalla.mesh import Blocks, Grid

KEEPS = {"mask", "joins", "geographic", "crs", "depth", "names", "zones"}
BINARY = True


def read_grid(path: Path) -> Grid | Blocks:
    with parsing(".vtu"):
        document = Document(path)
        if not (pieces := document.root.findall("UnstructuredGrid/Piece")):
            raise InputError("the file has no piece of unstructured grid")
        field = document.arrays(document.root, "UnstructuredGrid/FieldData", ["unamalla"])
        # The first release kept its notes in comments.
        notes = in_field(field) or path.read_bytes()
        if len(pieces) == 1:
            return _quadrilaterals(document, pieces[0], notes).grid()
        return assembled(_quadrilaterals(document, piece, b"").grid() for piece in pieces)


def _quadrilaterals(document: Document, piece: Element, notes: bytes) -> Quadrilaterals:
    points = document.values(piece.findall("Points/DataArray")[0]).reshape(-1, 3)
    cells = document.arrays(piece, "Cells", ["connectivity", "offsets", "types"])
    stops = cells["offsets"].astype(int)
    is_quad, quads = quads_among(
        cells["types"], np.append(0, stops[:-1]), stops, cells["connectivity"]
    )
    point_data = document.arrays(piece, "PointData", POINT_ARRAYS)
    cell_data = document.arrays(piece, "CellData", CELL_ARRAYS)
    cell_data = {name: values[is_quad] for name, values in cell_data.items()}
    return Quadrilaterals(points, quads, notes, point_data, cell_data)


def write_grid(
    path: Path, grid: Grid | Blocks, binary: bool = BINARY, span: Span | None = None
) -> None:
    mesh = VtkCells.of(grid, span)
    sizes = np.concatenate([np.full(len(own), own.shape[1]) for _, own in mesh.parts])
    with path.open("wb") as file:
        file.write(OPENING % b"UnstructuredGrid" + b"<UnstructuredGrid>\n")
        write_section(file, "FieldData", mesh.field_data, binary)
        file.write(
            b'<Piece NumberOfPoints="%d" NumberOfCells="%d">\n' % (len(mesh.points), len(sizes))
        )
        write_section(file, "PointData", mesh.point_data, binary)
        write_section(file, "CellData", mesh.cell_data, binary)
        write_section(file, "Points", {"Points": mesh.points}, binary)
        topology = {
            "connectivity": np.concatenate([own.ravel() for _, own in mesh.parts]),
            "offsets": sizes.cumsum(dtype=np.int32),
            "types": mesh.types,
        }
        write_section(file, "Cells", topology, binary)
        file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
