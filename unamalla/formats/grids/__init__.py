"""Grid files: which module handles which extension.

A module has `read_grid` or `write_grid`, as the tables say. A writer's `KEEPS` names what
its format can hold besides coordinates.
"""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

from unamalla.errors import notice
from unamalla.formats.atomic import replacing
from unamalla.formats.opening import module_for, reading

if TYPE_CHECKING:
    from unamalla.geometry import Grid

GRID_WRITERS = {
    ".npz": "npz",
    ".red": "red",
    ".vtk": "vtk",
    ".vts": "vts",
    ".vtu": "vtu",
    ".msh": "msh",
    ".p3d": "plot3d",
    ".x": "plot3d",
    ".su2": "su2",
    ".xdmf": "xdmf",
    ".tec": "tecplot",
    ".dat": "tecplot",
    ".mat": "mat",
}
GRID_READERS = dict(GRID_WRITERS)


def read_grid(path: str | PathLike[str]) -> Grid:
    """Read a structured grid, or a mesh of quadrilaterals that forms one."""
    module = module_for(path, __name__, GRID_READERS, "read a grid from")
    with reading(path) as file:
        return module.read_grid(file)


def write_grid(path: str | PathLike[str], grid: Grid, *, binary: bool | None = None) -> None:
    """Write a grid. `binary` chooses between the two forms of a format that has both."""
    module = module_for(path, __name__, GRID_WRITERS, "write a grid to")
    form = {"binary": binary} if binary is not None and hasattr(module, "BINARY") else {}
    with replacing(path) as temporary:
        module.write_grid(temporary, grid, **form)
    if grid.mask is not None and not grid.mask.all() and "mask" not in module.KEEPS:
        notice(f"{path}: this format has no mask, so the holes are covered; .npz keeps it")
    if grid.geographic and "geographic" not in module.KEEPS:
        notice(f"{path}: this format cannot mark longitude and latitude; it reads back as planar")
