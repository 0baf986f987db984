"""Grid files: which module handles which extension.

A module has `read_grid` or `write_grid`, as the tables say; if its format takes several files, it
has `write_files` instead and replaces them itself. A writer's `KEEPS` names what its format can
hold besides coordinates.
"""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from unamalla.errors import InputError, notice
from unamalla.formats.atomic import replacing
from unamalla.formats.opening import module_for, reading

if TYPE_CHECKING:
    from unamalla.geometry import Blocks, Grid

GRID_WRITERS = {
    ".npz": "npz",
    ".red": "red",
    ".vtk": "vtk",
    ".vts": "vts",
    ".vtm": "vtm",
    ".vtu": "vtu",
    ".msh": "msh",
    ".p3d": "plot3d",
    ".x": "plot3d",
    ".su2": "su2",
    ".xdmf": "xdmf",
    ".tec": "tecplot",
    ".dat": "tecplot",
    ".mat": "mat",
    ".grd": "delft3d",
    ".nc": "roms",
    ".gpkg": "gpkg",
}
_PLOT3D_NAMES = ".xyz .xy .g .p2d .p2dfmt .p3dfmt .p2dbin .p3dbin .fmt .ufmt .plot3d"
GRID_READERS = {suffix: name for suffix, name in GRID_WRITERS.items() if name != "gpkg"}
GRID_READERS |= dict.fromkeys(_PLOT3D_NAMES.split(), "plot3d") | {".xmf": "xdmf", ".nc": "nc"}
UGRID_ENDING = "_net.nc"
_ONE_BLOCK_ONLY = ("red", "vts", "mat", "delft3d", "roms")


def read_grid(path: str | PathLike[str]) -> Grid | Blocks:
    """Read a structured grid or several blocks, or a mesh of quadrilaterals that forms them."""
    module = module_for(path, __name__, GRID_READERS, "read a grid from")
    with reading(path) as file:
        return module.read_grid(file)


def write_grid(
    path: str | PathLike[str], grid: Grid | Blocks, *, binary: bool | None = None
) -> None:
    """Write a grid. `binary` chooses between the two forms of a format that has both."""
    from unamalla.geometry import Blocks
    from unamalla.geometry.boundaries import has_own_names
    from unamalla.geometry.systems import is_wgs84

    table = GRID_WRITERS | {".nc": writer_of(path)}
    module = module_for(path, __name__, table, "write a grid to")
    check_holds(path, "blocks" if isinstance(grid, Blocks) else "single")
    form = {"binary": binary} if binary is not None and hasattr(module, "BINARY") else {}
    if hasattr(module, "write_files"):
        module.write_files(Path(path), grid, **form)
    else:
        with replacing(path) as temporary:
            module.write_grid(temporary, grid, **form)
    mask = None if isinstance(grid, Blocks) else grid.mask
    if mask is not None and not mask.all() and "mask" not in module.KEEPS:
        notice(f"{path}: this format has no mask, so the holes are covered; .npz keeps it")
    if grid.geographic and "geographic" not in module.KEEPS:
        notice(f"{path}: this format cannot mark longitude and latitude; it reads back as planar")
    if grid.crs and not is_wgs84(grid.crs) and "crs" not in module.KEEPS:
        notice(f"{path}: this format does not record the reference system; .npz does")
    if grid.depth is not None and "depth" not in module.KEEPS:
        notice(f"{path}: this format has no depths; .npz and .vtk keep them")
    if has_own_names(grid) and "names" not in module.KEEPS:
        notice(f"{path}: this format has no names for boundaries; .npz and .msh keep them")


def writer_of(path: str | PathLike[str]) -> str:
    """The module that writes a file of this name, or "" if none does."""
    name = Path(path).name.lower()
    return "ugrid" if name.endswith(UGRID_ENDING) else GRID_WRITERS.get(Path(name).suffix, "")


def holds(path: str | PathLike[str], layout: str) -> bool:
    """Whether the format of this file can hold a grid of this layout."""
    return layout != "blocks" or writer_of(path) not in _ONE_BLOCK_ONLY


def check_holds(path: str | PathLike[str], layout: str) -> None:
    if not holds(path, layout):
        able = " ".join(
            end for end in [*sorted(GRID_WRITERS), UGRID_ENDING] if holds(f"a{end}", layout)
        )
        raise InputError(f"this format holds only one block; for blocks, use one of {able}", path)
