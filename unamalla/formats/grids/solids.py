"""A solid as XDMF's unstructured cells, which meshio writes."""

import io
from contextlib import redirect_stderr
from pathlib import Path

import meshio

from unamalla.formats.grids import node_orders
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import Span
from unamalla.formats.grids.nodal import Nodal
from unamalla.mesh import Blocks, Grid

KEEPS = {"mask", "joins", "zones"}


def write_grid(path: Path, grid: Grid | Blocks, span: Span) -> None:
    solid = Nodal(plane := Elements.of(grid), span, node_orders.vtk, prisms=not span.is_wedge)
    cells = [(part.shape.replace("prism", "wedge"), part.nodes) for part in solid.cells]
    data = (
        {"zone": [plane.cell_data()["zone"][p.sources] for p in solid.cells]} if plane.zones else {}
    )
    with redirect_stderr(io.StringIO()):  # where meshio advises against text
        meshio.write(
            path, meshio.Mesh(solid.points, cells, cell_data=data), "xdmf", data_format="XML"
        )
