"""Shapefile polygons, named by the .dbf and located by the .prj that lie beside them."""

from io import BytesIO
from pathlib import Path

import numpy as np
import shapefile

from unamalla.errors import notice
from unamalla.formats.contours.gis import could_be_degrees, located, names_of
from unamalla.formats.contours.outline import Outline, nested
from unamalla.formats.opening import parsing
from unamalla.formats.text import decoded


def read_outlines(path: Path) -> list[Outline]:
    # pyshp gets open files, since it would take a name for a URL or an archive.
    with parsing("shapefile"), path.open("rb") as file:
        shapes = list(shapefile.Reader(shp=file, shx=_beside(path, ".shx")).iterShapes())
        names = _names(path)
        outlines = []
        for index, shape in enumerate(shapes):
            if "POLY" in shape.shapeTypeName and shape.points:
                rings = np.split(np.array(shape.points)[:, :2], list(shape.parts[1:]))
                outlines += nested([Outline([ring], names=names.get(index, ())) for ring in rings])
    projection = _beside(path, ".prj")
    if projection is None and outlines and could_be_degrees(outlines):
        notice("there is no .prj file, so the points are planar unless --geographic is given")
    return located(outlines, decoded(projection.getvalue()) if projection else "")


def _names(path: Path) -> dict[int, list[str]]:
    if (table := _beside(path, ".dbf")) is None:
        return {}
    page = _beside(path, ".cpg")
    declared = page.getvalue().decode("latin-1").strip().removeprefix("ANSI ") if page else "utf-8"
    try:
        reader = shapefile.Reader(dbf=BytesIO(table.getvalue()), encoding=declared)
        records = list(reader.iterRecords())
    except (ValueError, LookupError, shapefile.ShapefileException):
        records = list(shapefile.Reader(dbf=table, encoding="latin-1").iterRecords())
    return {record.oid: names_of(record.as_dict()) for record in records if record is not None}


def _beside(path: Path, suffix: str) -> BytesIO | None:
    for other in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if other.is_file() and other.stat().st_size:
            return BytesIO(other.read_bytes())
    return None
