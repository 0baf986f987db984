"""What the library takes for a contour, a grid or depths."""

from dataclasses import replace
from os import PathLike
from typing import TypeAlias

import shapely
from numpy.typing import ArrayLike

import unamalla
from unamalla.depth.rules import ROMS_MIN_DEPTH, ROMS_RX0
from unamalla.errors import InputError
from unamalla.geometry import Blocks, Contour, Grid
from unamalla.meshing.result import Result

ContourLike: TypeAlias = Contour | shapely.Geometry | str | PathLike[str] | ArrayLike
DepthSource: TypeAlias = str | PathLike[str] | ArrayLike | Grid | Blocks
GridLike: TypeAlias = Grid | Blocks | str | PathLike[str] | ArrayLike


def as_contour(given: ContourLike, crs: str | None = None) -> Contour:
    if isinstance(given, Contour):
        return given if crs is None else given.with_crs(crs)
    if isinstance(given, str | PathLike):
        return unamalla.read_contour(given, crs=crs)
    if not isinstance(given, shapely.Geometry):
        return Contour(given, crs=crs)
    if len(parts := shapely.get_parts(given)) != 1 or parts[0].geom_type == "Point":
        raise InputError(
            f"a contour is one polygon or ring, not this {given.geom_type} of {len(parts)} parts"
        )
    rings = shapely.get_rings(parts[0]) if parts[0].geom_type == "Polygon" else parts
    outer, *holes = [shapely.get_coordinates(ring) for ring in rings] or [[]]
    return Contour(outer, holes, crs=crs)


def as_grid(given: GridLike) -> Grid | Blocks:
    if isinstance(given, Grid | Blocks):
        return given
    return unamalla.read_grid(given) if isinstance(given, str | PathLike) else Grid(given)


def deepened(result: Result, depth: DepthSource | None, preset: str | None = None) -> Result:
    if depth is None:
        return result
    least, rx0 = (ROMS_MIN_DEPTH, ROMS_RX0) if preset == "roms" else (None, None)
    grid = unamalla.with_depth(result.grid, depth, min_depth=least, max_rx0=rx0)
    return replace(result, grid=grid)
