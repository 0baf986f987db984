"""Delft3D's grid NAME.grd, and beside it the enclosure .enc, dry points .dry, depths .dep, open
boundaries .bnd, thin dams .thd and weirs .2dw.
"""

from collections.abc import Callable
from operator import methodcaller
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError, notice
from unamalla.formats.atomic import replacing_all
from unamalla.formats.grids import enclosure, notes, ocean
from unamalla.formats.grids.barriers import for_delft3d
from unamalla.formats.grids.delft3d_reading import BESIDE, MISSING, NO_DEPTH, beside
from unamalla.formats.text import write_rows, write_values
from unamalla.mesh import Grid
from unamalla.mesh.grid import cells_among
from unamalla.mesh.quality import in_region
from unamalla.ocean.depth.cells import on_nodes
from unamalla.ocean.inflows import inflows
from unamalla.plane.points import Array
from unamalla.plane.systems import metres_per_unit

KEEPS = {"mask", "geographic", "crs", "depth", "open", "barriers"}
MAX_ROWS = 9999


def write_files(path: Path, grid: Grid) -> None:
    if grid.shape[1] > MAX_ROWS:
        raise InputError(f"Delft3D takes {MAX_ROWS} nodes along j, not {grid.shape[1]}", path)
    wet = in_region(grid)
    kept = enclosure.enclosed_nodes(wet)
    dry = np.argwhere(cells_among(kept) & ~wet) + 2
    rings = np.concatenate(enclosure.rings_round(kept))
    writers: dict[str, Callable[[IO[bytes]], None]] = {
        ".enc": lambda file: write_rows(file, rings, "%7d %7d")
    }
    if len(dry):
        writers[".dry"] = lambda file: write_rows(file, np.tile(dry, 2), " ".join(["%7d"] * 4))
    if (depth := grid.depth) is not None:
        writers[".dep"] = lambda file: _write_depth(file, depth)
    for suffix, text in ({".bnd": ocean.sections(grid)} | for_delft3d(grid)).items():
        if text:
            writers[suffix] = methodcaller("write", text.encode())
    with replacing_all([path, *(beside(path, suffix) for suffix in writers)]) as temporaries:
        with temporaries[0].open("wb") as file:
            _write_nodes(file, grid, kept, " ".join(writers))
        for temporary, write in zip(temporaries[1:], writers.values(), strict=True):
            with temporary.open("wb") as file:
                write(file)
    if len(dry):
        notice(
            f"{beside(path, '.dry')}: the enclosure cannot leave out {len(dry):,} of the land"
            " cells; give the model this file of dry points too"
        )
    if grid.depth is not None:
        notice(
            f"{beside(path, '.dep')}: set Dpsopt = MEAN, since the default, MAX, deepens the bed"
        )
    for suffix, keyword in ((".thd", "Filtd"), (".2dw", "Fil2dw")):
        if suffix in writers:
            notice(f"{beside(path, suffix)}: give it to the model as {keyword}")
    if rivers := inflows(grid):
        notice(
            f"{beside(path, '.bnd')}: took {', '.join(rivers)} as inflow, with a total discharge"
        )
    for suffix in (*BESIDE, ".bnd", ".thd", ".2dw"):
        if suffix not in writers and (stale := beside(path, suffix)).exists():
            notice(f"{stale} is left as it was, and does not belong to the new grid")
    if grid.cut:
        notice(f"{path}: Delft3D will take the ring's cut for two walls")
    if not grid.geographic and metres_per_unit(grid.crs) != 1:
        notice(f"{path}: Delft3D takes the coordinates as metres, and this system's are not")


def _write_nodes(file: IO[bytes], grid: Grid, kept: NDArray[np.bool_], listed: str) -> None:
    m, n = grid.shape
    file.write(f"* unamalla grid, with {listed}\n".encode())
    file.writelines(b"* %s\n" % note for note in notes.of_crs(grid.crs) + notes.of_ocean_grid(grid))
    file.write(
        f"Coordinate System = {'Spherical' if grid.geographic else 'Cartesian'}\n"
        f"Missing Value     = {MISSING:.17E}\n{m:8d}{n:8d}\n 0 0 0\n".encode()
    )
    pattern = f"\n{'':10}".join(["%26.17E" * 5] * (m // 5) + ["%26.17E" * (m % 5)])
    for coordinate in np.where(kept[..., None], grid.nodes, MISSING).T:
        rows = np.column_stack([np.arange(1, n + 1), coordinate])
        write_rows(file, rows, " ETA=%5d" + pattern.rstrip())


def _write_depth(file: IO[bytes], depth: Array) -> None:
    """At the nodes, with a row and a column to spare, which is what Delft3D takes by default."""
    nodal = np.pad(on_nodes(depth), (0, 1), constant_values=np.nan)
    for row in np.nan_to_num(nodal, nan=NO_DEPTH).T:
        write_values(file, row, 12, "%16.7E")
