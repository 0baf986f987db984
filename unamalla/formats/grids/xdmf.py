"""XDMF with its numbers inline, so that the grid is one file and needs no HDF5."""

from pathlib import Path
from typing import IO

from numpy.typing import NDArray

from unamalla.formats.grids.unstructured import Mesh, read_mesh
from unamalla.formats.text import write_rows
from unamalla.geometry import Grid

KEEPS = {"mask", "geographic"}


def read_grid(path: Path) -> Grid:
    return read_mesh(path, "xdmf")


def write_grid(path: Path, grid: Grid) -> None:
    mesh = Mesh(grid)
    with path.open("wb") as file:
        file.write(b'<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n<Grid Name="grid">\n')
        for centre, data in (("Node", mesh.point_data()), ("Cell", mesh.cell_data())):
            for name, values in data:
                attributes = f'Name="{name}" AttributeType="Scalar" Center="{centre}"'
                _write(file, "Attribute", attributes, values)
        _write(file, "Geometry", 'GeometryType="XY"', mesh.points()[:, :2])
        attributes = f'TopologyType="Quadrilateral" NumberOfElements="{len(mesh.quads)}"'
        _write(file, "Topology", attributes, mesh.quads)
        file.write(b"</Grid>\n</Domain>\n")
        file.writelines(mesh.comments(b"<!-- %s -->\n"))
        file.write(b"</Xdmf>\n")


def _write(file: IO[bytes], tag: str, attributes: str, values: NDArray) -> None:
    file.write(
        f'<{tag} {attributes}>\n<DataItem Format="XML" Precision="{values.itemsize}"'
        f' DataType="{"Float" if values.dtype.kind == "f" else "Int"}"'
        f' Dimensions="{" ".join(map(str, values.shape))}">\n'.encode()
    )
    write_rows(file, values)
    file.write(f"</DataItem>\n</{tag}>\n".encode())
