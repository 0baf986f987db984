"""Contour files: which module handles which extension.

A module has `read_outlines` or `write_contour`, as the tables say. A map's reader has `read_layers`
instead, which takes a box if it `CLIPS`; and a list of points has `read_paths` too, for open lines.
A reader that `HAS_COLUMNS` takes the two that the user asks for.
A writer's `KEEPS` names what its format can hold besides coordinates.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unamalla.errors import InputError, blaming, notice
from unamalla.formats.atomic import replacing
from unamalla.formats.grids import read_grid
from unamalla.formats.grids.table import GRID_READERS
from unamalla.formats.objects import is_frame, is_labelled
from unamalla.formats.opening import module_for, reading
from unamalla.formats.rasters import is_raster

if TYPE_CHECKING:
    from unamalla.domain import Contour
    from unamalla.formats.contours.raw import RawOutline

PROJECT = ".unamalla"
CONTOUR_WRITERS = {
    ".con": "con",
    ".xyz": "xyz",
    ".geo": "geo",
    ".csv": "delimited",
    ".tsv": "delimited",
    ".txt": "delimited",
    ".geojson": "geojson",
    ".json": "geojson",
    ".wkt": "wkt",
    ".dxf": "dxf",
    PROJECT: "project",
}
CONTOUR_READERS = CONTOUR_WRITERS | {
    ".xy": "delimited",
    ".dat": "delimited",
    ".mses": "delimited",
    ".pol": "tekal",
    ".ldb": "tekal",
    ".bln": "tekal",
    ".shp": "shp",
    ".zip": "zipped",
    ".kmz": "zipped",
    ".kml": "kml",
    ".gpkg": "gpkg",
    ".svg": "svg",
    ".poly": "poly",
    **dict.fromkeys((".step", ".stp", ".iges", ".igs"), "cad"),
}

# Several times the text of the largest contour that is accepted.
MAX_CONTOUR_BYTES = 2 * 10**9


def read_contour(
    path: str | PathLike[str],
    *,
    feature: int | str | None = None,
    columns: str | None = None,
    geographic: bool = False,
    crs: str | None = None,
) -> Contour:
    """Read an outline; a grid file gives its boundary, with its four corners.

    Parameters
    ----------
    path : str or path; or a GeoDataFrame or GeoSeries
        Its extension picks the format.
    feature : int or str, optional
        Picks one of several polygons, by name or by number from 1.
    columns : str, optional
        "X,Y": a table's columns or a Tecplot file's variables, by name or by number from 1.
    geographic : bool
        Says that the points are longitude and latitude, for files that do not.
    crs : str, optional
        Declares their reference system, like "EPSG:32614", in place of the file's.

    Returns
    -------
    Contour
        An outline that goes round a pole is projected to polar stereographic metres.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "pond.wkt").write_text("POLYGON ((0 0, 2 0, 2 1, 0 1, 0 0))")
    ...     read_contour(Path(folder, "pond.wkt")).region.area
    2.0
    """
    from unamalla.formats.contours.globe import contour_among

    outlines = _outlines_in(path, columns)
    with blaming(path):
        return contour_among(outlines, feature, geographic, crs)


def read_contours(
    path: str | PathLike[str], geographic: bool, crs: str | None, columns: str | None = None
) -> list[Contour]:
    """All the polygons of a file, in its order."""
    from unamalla.formats.contours.globe import contour_among

    outlines = _outlines_in(path, columns)
    choices = [[outline] for outline in outlines if not outline.spare] or [outlines]
    with blaming(path):
        return [contour_among(choice, None, geographic, crs) for choice in choices]


def _outlines_in(path: str | PathLike[str], columns: str | None) -> list[RawOutline]:
    from unamalla.formats.columns import NO_COLUMNS
    from unamalla.formats.contours import from_grid
    from unamalla.formats.contours.gis import layer_of, outlines_of

    if is_frame(path):
        if columns:
            raise InputError(NO_COLUMNS)
        return outlines_of([layer_of(path)])
    if is_grid(path):
        with reading(path):
            return from_grid.outlines(read_grid(path, columns=columns))
    with reader_of(path, columns) as (module, file, asked):
        if hasattr(module, "read_layers"):
            return outlines_of(module.read_layers(file))
        return module.read_outlines(file, *asked)


@contextmanager
def reader_of(path: str | PathLike[str], columns: str | None) -> Iterator[tuple[Any, Path, Any]]:
    """The module for a contour's file, the file, and what to pass on of the columns."""
    from unamalla.formats.columns import passed_to

    readers = GRID_READERS | CONTOUR_READERS
    if Path(path).name.lower().startswith("blade."):  # MSES puts the case's name last
        readers.setdefault(Path(path).suffix.lower(), "delimited")
    module = module_for(path, __name__, readers, "read a contour from")
    with reading(path) as file:
        if file.stat().st_size > MAX_CONTOUR_BYTES:
            raise InputError(f"a contour file may have {MAX_CONTOUR_BYTES // 10**9} GB at most")
        yield module, file, passed_to(module, columns)


def is_project(path: str | PathLike[str]) -> bool:
    return Path(path).suffix.lower() == PROJECT


def is_bed(source: object) -> bool:
    """Whether this names a raster of elevations, and not of an outline or a model's grid."""
    if not (isinstance(source, str | PathLike) and Path(source).is_file()):
        return is_labelled(source)
    suffix = Path(source).suffix.lower()
    if suffix in (GRID_READERS.keys() | CONTOUR_READERS) - {".nc", ".grd", ".txt"}:
        return False
    if not is_raster(source) or suffix != ".nc":
        return is_raster(source)
    from unamalla.formats.grids import nc

    with reading(source) as file:
        return not nc.holds_a_grid(file)


def is_grid(path: str | PathLike[str]) -> bool:
    """Whether a file is a grid: by its extension or, if contours have that too, by its content."""
    from unamalla.formats.contours import from_grid

    suffix = Path(path).suffix.lower()
    if suffix not in GRID_READERS.keys() & CONTOUR_READERS:
        return suffix in GRID_READERS
    with reading(path) as file:
        return file.is_file() and from_grid.recognises(file)


def write_contour(path: str | PathLike[str], contour: Contour) -> None:
    """Write an outline, with a notice of whatever the format cannot hold.

    Parameters
    ----------
    path : str or path
        Its extension picks the format. The file is written whole or not at all.
    contour : Contour
        The outline.

    Returns
    -------
    None

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from unamalla import Contour
    >>> with TemporaryDirectory() as folder:
    ...     write_contour(Path(folder, "pond.csv"), Contour([(0, 0), (2, 0), (2, 1), (0, 1)]))
    ...     read_contour(Path(folder, "pond.csv")).region.area
    2.0
    """
    from unamalla.plane.systems import is_wgs84

    module = module_for(path, __name__, CONTOUR_WRITERS, "write a contour to")
    with replacing(path) as temporary:
        module.write_contour(temporary, contour)
    if contour.holes and "holes" not in module.KEEPS:
        notice(f"{path}: this format has no holes, so they are left out; .xyz keeps them")
    if contour.corners is not None and "corners" not in module.KEEPS:
        notice(f"{path}: this format does not record the corners; .con does")
    if contour.has_curves and "curves" not in module.KEEPS:
        notice(f"{path}: the curves are written as chords of a degree; {PROJECT} keeps them")
    if contour.beta is not None and "beta" not in module.KEEPS:
        notice(f"{path}: this format does not record beta; .csv does")
    if contour.geographic and "geographic" not in module.KEEPS:
        notice(f"{path}: this format cannot mark longitude and latitude; read it with --geographic")
    if contour.crs and not is_wgs84(contour.crs) and "crs" not in module.KEEPS:
        notice(f"{path}: this format does not record the reference system; .geojson does")
