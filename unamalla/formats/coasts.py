"""All that a file holds of a coast near a box: its polygons and lines, or a raster's water."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import shapely

from unamalla.errors import InputError, notice
from unamalla.formats import rasters
from unamalla.formats.columns import advising, asked_in, passed_to
from unamalla.formats.contours import CONTOUR_READERS, from_grid, is_grid
from unamalla.formats.contours.breaks import nearly_closes
from unamalla.formats.contours.clipping import Window, whole
from unamalla.formats.contours.gis import layer_of, shapes_of
from unamalla.formats.contours.globe import declared_for
from unamalla.formats.contours.raw import RawOutline, named
from unamalla.formats.grids import read_grid
from unamalla.formats.objects import is_frame
from unamalla.formats.opening import module_for, reading
from unamalla.formats.soundings.samples import direction
from unamalla.plane.points import Array
from unamalla.plane.systems import declared

Box = Sequence[float]


@dataclass(frozen=True)
class Coast:
    """Polygons and lines, and the bounds (west, south, east, north) of all the file's data."""

    shapes: list[shapely.Geometry]
    extent: Box
    geographic: bool
    crs: str | None


def read_coast(
    path: str | PathLike[str],
    window: Window,
    feature: int | str | None,
    geographic: bool,
    crs: str | None,
    has_lines: bool,
    columns: str | None = None,
) -> Coast:
    """Shapes outside the window may be left out. Lists of points are rings, unless `has_lines`."""
    corners: list[Array]
    with nullcontext(Path()) if is_frame(path) else reading(path) as file:
        if is_frame(path):
            outlines, corners = shapes_of([layer_of(path)]), []
        elif is_grid(path):
            outlines, corners = from_grid.outlines(read_grid(path, columns=columns)), []
        else:
            module = module_for(
                path, f"{__package__}.contours", CONTOUR_READERS, "read a coast from"
            )
            outlines, corners = _outlines(
                module, file, window if feature is None else whole, has_lines, columns
            )
        outlines = (
            [o for o in outlines if not o.spare] if feature is None else named(outlines, feature)
        )
        if not outlines:
            raise InputError("the file has no polygon or line")
        if len({outline.crs for outline in outlines}) > 1:
            raise InputError("the layers are in different reference systems; --feature picks one")
        first = declared_for(outlines[0], geographic, crs)
        if first.fault:
            raise first.fault
        outers = (_without_jumps(o.rings[0]) if first.geographic else o.rings[0] for o in outlines)
        corners += [limit(outer, 0) for outer in outers for limit in (np.min, np.max)]
        shapes = [_shape(outline, first.geographic) for outline in outlines]
        return Coast(shapes, _bounds(np.array(corners)), first.geographic, first.crs)


def raster_extent(
    path: str | PathLike[str], geographic: bool, crs: str | None, columns: str | None
) -> Coast:
    """With no shapes yet, so that the box can be checked first. It reaches to the pixels' edges."""
    with _variable(columns) as field, rasters.opened(path, field) as stored:
        half = np.array([np.abs(np.diff(axis)).max(initial=0) for axis in (stored.x, stored.y)]) / 2
        corners = stored.corners + np.outer((-1, 1), half)
        crs, geographic = declared(crs or stored.crs, geographic, stored.corners)
    if geographic:
        corners[:, 1] = corners[:, 1].clip(-90, 90)
    return Coast([], _bounds(corners), geographic, crs)


def water_of_raster(
    path: str | PathLike[str],
    box: Box,
    crs: str | None,
    level: float,
    positive: str | None,
    columns: str | None,
) -> list[shapely.Polygon]:
    """Where the bed is below the elevation `level`, by marching squares. No data counts as land."""
    from contourpy import contour_generator

    with _variable(columns) as field:
        raster = rasters.read_raster(path, box, crs, crs=crs, field=field)
    if min(raster.values.shape) < 2:
        raise InputError("a raster needs two pixels each way to give a coast")
    if (positive := positive or direction(raster.label)) is None:
        positive = "up" if np.nanmin(raster.values) < level else "down"
        if positive == "up" and "depth" in raster.label.lower():
            positive = "up" if np.nanmedian(raster.values) < 0 else "down"
        kind = "elevations" if positive == "up" else "depths"
        notice(f"took the raster's values as {kind}, positive {positive}; see --depth-positive")
    below = level - raster.values if positive == "up" else level + raster.values
    # A pixel that has no value is as far above the level as its deepest neighbour is below it.
    known, framed = np.isfinite(below), np.pad(np.nan_to_num(below), 1)
    deepest = np.max([framed[2:, 1:-1], framed[:-2, 1:-1], framed[1:-1, 2:], framed[1:-1, :-2]], 0)
    below = np.pad(np.where(known, below, -np.abs(deepest)), 1, "edge")
    x, y = (np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (raster.x, raster.y))
    filled: Any = contour_generator(x, y, below, fill_type="OuterOffset").filled(0, np.inf)
    rings = (np.split(each, firsts[1:-1]) for each, firsts in zip(*filled, strict=True))
    return [shapely.Polygon(outer, holes) for outer, *holes in rings]


@contextmanager
def _variable(columns: str | None) -> Iterator[str | None]:
    asked = asked_in(columns, [1], "--columns takes one variable or band of a raster")
    with advising("--columns picks a raster's variable or band"):
        yield asked[0] if asked else None


def _outlines(
    module: ModuleType, file: Path, window: Window, has_lines: bool, columns: str | None
) -> tuple[list[RawOutline], list[Array]]:
    """And points that mark how far the data go on."""
    asked = passed_to(module, columns)
    if hasattr(module, "read_layers"):
        layers = module.read_layers(file, *[window] * hasattr(module, "CLIPS"))
        marks = [
            p for features, _ in layers for f in features if not f.dimension for p in f.rings[0]
        ]
        return shapes_of(layers), marks
    if not has_lines:
        return module.read_outlines(file, *asked), []
    outlines = getattr(module, "read_paths", module.read_outlines)(file, *asked)
    is_ring = len(outlines) == 1 and nearly_closes(outlines[0].rings[0])
    return outlines if is_ring else [outline.as_line() for outline in outlines], []


def _shape(outline: RawOutline, geographic: bool) -> shapely.Geometry:
    outer, *holes = map(_without_jumps, outline.rings) if geographic else outline.rings
    if len(outer) < (2 if outline.is_line else 3):
        return shapely.Polygon()
    if outline.is_line:
        return shapely.LineString(outer)
    return shapely.Polygon(outer, [hole for hole in holes if len(hole) > 2])


def _without_jumps(path: Array) -> Array:
    """Longitudes run on past 180°. An edge all round the globe, as Antarctica has, stays."""
    steps = np.diff(path[:, 0], prepend=path[0, 0])
    along_a_pole = np.abs(path[:, 1]) > 89.9
    turns = (np.round(steps / 360) * ((np.abs(steps) < 360) | ~along_a_pole)).cumsum()
    is_ring = np.array_equal(path[0], path[-1])
    return path if is_ring and turns[-1] else path - np.outer(turns, (360, 0))


def _bounds(points: Array) -> Box:
    return [*points.min(0).tolist(), *points.max(0).tolist()]
