"""Values at places: tables of samples, and rasters. A module has `read`, which gives `Samples`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unamalla.errors import notice
from unamalla.formats.objects import is_labelled
from unamalla.formats.opening import reading
from unamalla.formats.rasters import is_raster

if TYPE_CHECKING:
    from unamalla.formats.soundings.samples import Samples
    from unamalla.mesh import Grid
    from unamalla.mesh.relocation import Located
    from unamalla.plane.points import Array

_NOT_METRES = re.compile(r"(?i)(?<![a-z])(ft|feet|foot|fathoms?|fm|cm|dm|km)(?![a-z])")
_NAME_THEM = "name them `x`, `y` and `value` in the file"


def read_table(path: str | PathLike[str], columns: Sequence[str] = ()) -> Samples:
    from unamalla.formats.soundings import table

    with reading(path) as file:
        return table.read(file, columns)


def read_samples(path: str | PathLike[str]) -> tuple[Array, Array]:
    """Read a table of x, y and a value, as points (N, 2) and values (N,)."""
    from unamalla.formats.columns import advising

    with advising(_NAME_THEM):
        samples = read_table(path)
    return samples.points, samples.values


def read_soundings(
    path: str | PathLike[str], region: Located, crs: str | None = None
) -> tuple[Array, str | None]:
    """Rows of x, y and a value, in the region's coordinates; and "up" or "down" if the file says
    which way they are positive.
    """
    import numpy as np

    from unamalla.formats.columns import advising
    from unamalla.formats.soundings.samples import direction

    with advising(_NAME_THEM):
        samples = read_bed(path, region, crs)
    return np.column_stack([samples.points, samples.values]), direction(samples.label)


def read_bed(
    path: Any,
    region: Located,
    crs: str | None = None,
    columns: Sequence[str] = (),
    forced: bool = True,
    needs_columns: bool = True,
) -> Samples:
    """A table, or the region's part of a raster or a DataArray, in the region's coordinates.

    Unless it is `forced`, `crs` yields to the file's own.
    """
    import numpy as np

    from unamalla.formats.columns import NoSuchColumn
    from unamalla.formats.soundings import gridded, labelled, table
    from unamalla.formats.soundings.samples import Samples, of_grid
    from unamalla.mesh.relocation import samples_over

    def read(file: Path, asked: Sequence[str]) -> Samples:
        if is_labelled(file) or is_raster(file):
            samples = (
                labelled.read(file, asked)
                if is_labelled(file) and labelled.is_scattered(file)
                else gridded.read(file, region, asked, crs, forced)
            )
            if asked[1:]:
                notice(f"{name} has its own x and y, so only the last column asked for counts")
            return samples
        if file.suffix.lower() in (".dep", ".mdf", ".grd"):
            if asked:
                notice(f"{name} has no columns, so those asked for do not apply to it")
            return of_grid(_delft3d(file, region))
        return table.read(file, asked, region if crs is None else None)

    name = "the array" if is_labelled(path) else path
    with nullcontext(path) if is_labelled(path) else reading(path) as file:
        try:
            found = read(file, columns)
        except NoSuchColumn:
            if needs_columns:
                raise
            notice(f"{name} does not have the columns asked for, so its own names decide")
            found = read(file, ())
        system = (crs if forced else None) or found.crs or crs
        places = samples_over(np.concatenate([found.points, found.gaps]), system, region)
    if unit := _NOT_METRES.search(found.label):
        notice(f"{name}: the values are in {unit[1]}, and are not converted")
    points, gaps = np.split(places, [len(found.points)])
    placed = np.isfinite(points).all(1)
    return Samples(points[placed], found.values[placed], None, found.label, gaps)


def _delft3d(path: Path, region: Located) -> Grid:
    from unamalla.formats.grids.delft3d_reading import grid_with_depths, read_grid

    return grid_with_depths(path, region) if path.suffix.lower() == ".dep" else read_grid(path)
