"""What VTK's two unstructured formats both hold, for a plane grid or a solid of any order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unamalla.formats.grids import node_orders
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import Span
from unamalla.formats.grids.nodal import Nodal
from unamalla.mesh import Blocks, Grid

# Straight, and Lagrange's.
_TYPES = {"quad": (9, 70), "hexahedron": (12, 72), "prism": (13, 73)}


class VtkCells(NamedTuple):
    """Each of the `parts` is a type of cell, and those cells' nodes."""

    points: NDArray
    parts: list[tuple[int, NDArray]]
    point_data: dict[str, NDArray]
    cell_data: dict[str, NDArray]
    field_data: dict[str, NDArray]

    @classmethod
    def of(cls, grid: Grid | Blocks, span: Span | None) -> "VtkCells":
        """A wedge has hexahedra on its axis too, since VTK's releases differ on how a prism
        turns.
        """
        plane, is_curved = Elements.of(grid), grid.order > 1
        if not span:
            nodes = (
                plane.lattices[:, *node_orders.vtk("quad", grid.order).T]
                if is_curved
                else plane.quads
            )
            data = plane.point_data(), plane.cell_data(), plane.field_data()
            return cls(plane.points, [(_TYPES["quad"][is_curved], nodes)], *data)
        solid = Nodal(plane, span, node_orders.vtk, prisms=not span.is_wedge)
        parts = [(_TYPES[part.shape][is_curved], part.nodes) for part in solid.cells]
        sources = np.concatenate([part.sources for part in solid.cells])
        zone = {"zone": plane.cell_data()["zone"][sources]} if plane.zones else {}
        return cls(solid.points, parts, {}, zone, {})

    @property
    def types(self) -> NDArray:
        return np.concatenate([np.full(len(own), kind, np.uint8) for kind, own in self.parts])
