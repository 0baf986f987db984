"""Which module handles which extension, and what each format can hold."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from unamalla.errors import InputError
from unamalla.limits import MAX_ORDER
from unamalla.options import Form
from unamalla.options.form import SWEEPS

if TYPE_CHECKING:
    from unamalla.mesh import Blocks, Grid

GRID_WRITERS = {
    ".npz": "npz",
    ".red": "red",
    ".vtk": "vtk",
    ".vts": "vts",
    ".vtm": "vtm",
    ".vtu": "vtu",
    ".msh": "msh",
    ".inp": "abaqus",
    ".p3d": "plot3d",
    ".x": "plot3d",
    ".su2": "su2",
    ".cgns": "cgns",
    ".foam": "openfoam",
    ".cas": "fluent",
    ".xdmf": "xdmf",
    ".tec": "tecplot",
    ".dat": "tecplot",
    ".mat": "mat",
    ".grd": "delft3d",
    ".nc": "roms",
    ".gpkg": "gpkg",
    ".gr3": "gr3",
    ".14": "gr3",
    ".swn": "swan",
    ".disv": "modflow",
}
_PLOT3D_NAMES = ".xyz .xy .g .p2d .p2dfmt .p3dfmt .p2dbin .p3dbin .fmt .ufmt .plot3d"
WRITTEN_ONLY = (".gpkg", ".foam", ".cas", ".gr3", ".14", ".swn", ".disv")
GRID_READERS = {end: name for end, name in GRID_WRITERS.items() if end not in WRITTEN_ONLY}
GRID_READERS |= dict.fromkeys(_PLOT3D_NAMES.split(), "plot3d") | {".xmf": "xdmf", ".nc": "nc"}
GRID_READERS |= dict.fromkeys((".grd", ".mdf"), "delft3d_reading")
GRID_READERS |= dict.fromkeys((".plt", ".szplt", ".tp"), "tecplot")
UGRID_ENDING, MOM6_ENDING = "_net.nc", "hgrid.nc"
# The NetCDF files that are not ROMS's.
_BY_ENDING = {UGRID_ENDING: "ugrid", MOM6_ENDING: "mom6"}
_ONE_BLOCK_ONLY = ("red", "vts", "mat", "delft3d", "roms", "swan", "mom6")
# The options of `write_grid` that only some formats have.
_SWEEPS = (*SWEEPS, "axis")
_VARIANTS = {
    "plot3d": ("record_markers", "two_planes", "neutral_map", "cfl3d", *_SWEEPS),
    "roms": ("croco",),
    "fluent": ("extrude", "revolve", "axis"),
    "cgns": ("two_planes", *_SWEEPS),
    "msh": ("msh_version", *_SWEEPS),
    "abaqus": ("element", *_SWEEPS),
    **dict.fromkeys(("openfoam", "su2", "tecplot", "vts", "vtm", "vtk", "vtu", "xdmf"), _SWEEPS),
}
# The highest order of plane cells, and of solid ones.
_ORDERS = dict.fromkeys(("npz", "vtk", "vtu"), (MAX_ORDER, MAX_ORDER))
_ORDERS |= {"msh": (10, 9), "abaqus": (2, 2)}
# Those that hold names with accents and spaces.
WITH_ANY_NAMES = ("npz", "msh", "vtk", "vtu", "vts", "vtm")
WITH_PRISMS = ("msh", "abaqus", "su2", "openfoam", "vtk", "vtu", "xdmf")


def highest_order(path: str | PathLike[str], form: Form) -> int:
    return _ORDERS.get(writer_of(path), (1, 1))[form.is_solid]


def check_order(path: str | PathLike[str], form: Form) -> None:
    if (order := form.order or 1) > (most := highest_order(path, form)):
        able = " ".join(end for end in GRID_WRITERS if highest_order(f"a{end}", form) >= order)
        holds = "straight cells only" if most == 1 else f"cells of order {most} at most"
        raise InputError(
            f"this format holds {holds}; for the order {order}, use one of {able}", path
        )


def variants_of(path: str | PathLike[str]) -> tuple[str, ...]:
    return _VARIANTS.get(writer_of(path), ())


def check_variants(paths: Sequence[str | PathLike[str]], form: Form) -> None:
    """The order must suit all the files, and each other option one of them."""
    for path in paths:
        check_order(path, form)
    for name in form.variants:
        flag = f"--{name.replace('_', '-')}"
        if not any(name in variants_of(path) for path in paths):
            able = " ".join(end for end in GRID_WRITERS if name in variants_of(f"a{end}"))
            raise InputError(f"{flag} is for these formats only: {able}", paths[0])


def writer_of(path: str | PathLike[str]) -> str:
    """The module that writes a file of this name, or "" if none does."""
    return (GRID_WRITERS | _BY_ENDING).get(ending_of(path).lower(), "")


def ending_of(path: str | PathLike[str]) -> str:
    """The part of its name that tells its format."""
    name = Path(path).name
    own = (name[-len(ending) :] for ending in _BY_ENDING if name.lower().endswith(ending))
    return next(own, Path(name).suffix)


def holds_blocks(path: str | PathLike[str]) -> bool:
    """Whether the format of this file can hold several blocks."""
    return writer_of(path) not in _ONE_BLOCK_ONLY


def check_holds_blocks(path: str | PathLike[str]) -> None:
    if not holds_blocks(path):
        endings = [*sorted(GRID_WRITERS), UGRID_ENDING]
        able = " ".join(end for end in endings if holds_blocks(f"a{end}"))
        raise InputError(f"this format holds only one block; for blocks, use one of {able}", path)


def check_holds(paths: Sequence[str | PathLike[str]], grid: Grid | Blocks) -> None:
    from unamalla.mesh.views import mesh_of  # which needs NumPy

    for path in () if mesh_of(grid).size else paths:
        check_holds_blocks(path)
