"""MOM6's supergrid NAMEhgrid.nc, which has twice the cells each way, and its NAMEtopog.nc."""

from pathlib import Path

import numpy as np

from unamalla.errors import blaming, notice
from unamalla.formats import netcdf
from unamalla.formats.atomic import replacing_all
from unamalla.formats.grids.barriers import as_mask
from unamalla.formats.grids.ocean import in_degrees
from unamalla.formats.grids.table import MOM6_ENDING
from unamalla.mesh import Grid
from unamalla.mesh.grid import cell_areas, centres
from unamalla.mesh.quality import in_region
from unamalla.plane.points import Array, as_complex
from unamalla.plane.projection import Projection
from unamalla.plane.rings import norm
from unamalla.plane.systems import metres_per_unit

KEEPS = {"mask", "geographic", "crs", "depth", "open", "barriers"}


def write_files(path: Path, grid: Grid) -> None:
    grid = as_mask(grid)
    degrees, topography = (
        in_degrees(grid),
        path.with_name(path.name[: -len(MOM6_ENDING)] + "topog.nc"),
    )
    given = grid.nodes * metres_per_unit(grid.crs) if degrees is None else degrees
    projection = Projection.around(given, degrees is not None)
    plane = _halved(_halved(projection.forward(given)).swapaxes(0, 1)).swapaxes(0, 1)
    places = projection.inverse(plane).copy()
    places[::2, ::2] = given
    scale = projection.scale(places)
    heading = np.angle(
        np.gradient(as_complex(plane), axis=0) / np.exp(1j * projection.east(places))
    )
    east, north = ("m", "m") if degrees is None else ("degrees_east", "degrees_north")
    fields = {
        "x": ("nyp nxp", places[..., 0], east),
        "y": ("nyp nxp", places[..., 1], north),
        "dx": ("nyp nx", 2 * norm(np.diff(plane, axis=0)) / (scale[1:] + scale[:-1]), "m"),
        "dy": ("ny nxp", 2 * norm(np.diff(plane, axis=1)) / (scale[:, 1:] + scale[:, :-1]), "m"),
        "area": ("ny nx", cell_areas(plane) / centres(scale) ** 2, "m2"),
        "angle_dx": ("nyp nxp", np.degrees(heading), "degrees"),
    }
    entries: dict[str, netcdf.Entry] = {
        name: (tuple(axes.split()), values.T, {"units": units})
        for name, (axes, values, units) in fields.items()
    }
    entries["tile"] = (("string",), np.frombuffer(b"tile1".ljust(255, b"\0"), "S1"), {})
    depth = np.where(in_region(grid), 1.0 if grid.depth is None else grid.depth, 0.0)
    with replacing_all([path, topography]) as (first, second), blaming(path):
        netcdf.write(first, entries, {"source": "unamalla"})
        netcdf.write(second, {"depth": (("ny", "nx"), depth.T, {"units": "m"})}, {})
    notice(
        f'{path}: set GRID_CONFIG = "mosaic", NIGLOBAL = {len(depth)}, NJGLOBAL = {len(depth.T)}'
        f' and TOPO_CONFIG = "file"; {topography.name} has 0 on land'
        + ", and 1 elsewhere, since there is no --depth"
        * (grid.depth is None)
    )


def _halved(nodes: Array) -> Array:
    finer = nodes.repeat(2, 0)
    return (finer[1:] + finer[:-1]) / 2
