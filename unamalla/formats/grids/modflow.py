"""MODFLOW 6's grid of vertices NAME.disv, in one layer; and its zones for ZONEBUDGET, NAME.zon."""

from pathlib import Path
from typing import IO

import numpy as np
import shapely

from unamalla.domain.names import usable_names
from unamalla.errors import InputError, notice
from unamalla.formats.atomic import replacing_all
from unamalla.formats.grids.elements import Elements
from unamalla.formats.text import write_rows, write_values
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.quality import in_region

KEEPS = {"mask", "joins", "depth", "zones"}


def write_files(path: Path, grid: Grid | Blocks) -> None:
    if grid.geographic:
        raise InputError("MODFLOW needs lengths, not degrees; project the contour first", path)
    mesh = Elements.of(grid)
    with replacing_all([path, *[path.with_suffix(".zon")] * bool(mesh.zones)]) as temporaries:
        for temporary, write in zip(temporaries, (_write_cells, _write_zones), strict=False):
            with temporary.open("wb") as file:
                write(file, mesh)
    notice(
        f"{path}: give NPF the option XT3D; without it, cells that are not rectangles bias heads"
    )
    if mesh.zones:
        numbered = ", ".join(f"{k} {name}" for k, name in enumerate(usable_names(mesh.zones), 1))
        notice(f"{path.with_suffix('.zon')}: the zones are {numbered}")
    if mesh.lines or mesh.nodes:
        notice(f"{path}: cells follow the lines and points, but this format has no names for them")


def _write_cells(file: IO[bytes], mesh: Elements) -> None:
    points, count, grid = mesh.points[:, :2], len(mesh.quads), mesh.grid
    file.write(
        b"# unamalla grid\nBEGIN DIMENSIONS\n  NLAY 1\n  NCPL %d\n  NVERT %d\nEND DIMENSIONS\n\n"
        b"BEGIN GRIDDATA\n  TOP\n" % (count, len(points))
    )
    if grid.depth is None:
        file.write(b"    CONSTANT 1.0\n  BOTM\n    CONSTANT 0.0\n")
    else:
        bottom = -grid.depth.T[in_region(grid).T]
        top = 0.0 if bottom.max() < 0 else float(bottom.max()) + 1
        file.write(b"    CONSTANT %r\n  BOTM\n    INTERNAL\n" % top)
        write_values(file, bottom, 4)
    file.write(b"END GRIDDATA\n\nBEGIN VERTICES\n")
    write_rows(file, np.c_[1 : len(points) + 1, points], "  %d %r %r")
    file.write(b"END VERTICES\n\nBEGIN CELL2D\n")
    centroids = shapely.get_coordinates(shapely.centroid(shapely.polygons(points[mesh.quads])))
    clockwise = mesh.quads[:, ::-1] + 1
    write_rows(file, np.c_[1 : count + 1, centroids, clockwise], "  %d %r %r 4 %d %d %d %d")
    file.write(b"END CELL2D\n")


def _write_zones(file: IO[bytes], mesh: Elements) -> None:
    names = enumerate(usable_names(mesh.zones), 1)
    file.writelines(f"# zone {number} is {name}\n".encode() for number, name in names)
    file.write(b"BEGIN DIMENSIONS\n  NCELLS %d\nEND DIMENSIONS\n\n" % len(mesh.quads))
    file.write(b"BEGIN GRIDDATA\n  IZONE\n    INTERNAL\n")
    write_values(file, 1 + np.argmax([*mesh.zones.values()], 0), 20)
    file.write(b"END GRIDDATA\n")
