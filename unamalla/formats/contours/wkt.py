"""Well-known text: one geometry or several, each with an optional `SRID=4326;`."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from unamalla.errors import InputError, notice
from unamalla.formats.contours.gis import located
from unamalla.formats.contours.outline import Outline, rings_of
from unamalla.formats.opening import parsing
from unamalla.formats.text import read_text
from unamalla.geometry import Contour

KEEPS = {"holes"}

MAX_DEPTH = 50  # GEOS parses by recursion


def read_outlines(path: Path) -> list[Outline]:
    text = re.sub(r"(?m)^[ \t]*(#|--).*", "", read_text(path)).replace('"', "")
    signs = np.frombuffer(re.sub(r"[^()]+", "", text).encode(), np.uint8)
    if np.cumsum(np.where(signs == ord("("), 1, -1)).max(initial=0) > MAX_DEPTH:
        raise InputError(f"brackets are nested more than {MAX_DEPTH} deep")
    system = re.search(r"(?i)SRID=\d+", text)
    pieces = re.split(r"(?<=\))[\s;]+(?=[A-Za-z])", re.sub(r"(?i)SRID=\d+\s*;", "", text))
    with parsing("WKT"):
        shapes = [part for piece in pieces for part in _parts(_geometry(piece.strip("; \t\n")))]
    polygons = [shapely.get_rings(shape) for shape in shapes if shape.geom_type == "Polygon"]
    lines = [[shape] for shape in shapes if shape.geom_type != "Point"]
    outlines = [Outline([*map(shapely.get_coordinates, rings)]) for rings in polygons or lines]
    return located(outlines, system[0] if system else "")


def write_contour(path: Path, contour: Contour) -> None:
    # GEOS would round the seventeenth digit.
    rings = (", ".join(f"{x!r} {y!r}" for x, y in ring.tolist()) for ring in rings_of(contour))
    path.write_text(f"POLYGON (({'), ('.join(rings)}))\n", encoding="ascii")


def _geometry(text: str) -> shapely.Geometry:
    if (geometry := shapely.from_wkt(text, on_invalid="ignore")) is not None:
        return geometry
    if (geometry := shapely.from_wkt(text, on_invalid="fix")) is not None:
        notice("a ring is open; joined its last point to its first")
        return geometry
    return shapely.from_wkt(text)  # for its error


def _parts(geometry: shapely.Geometry) -> Iterator[shapely.Geometry]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _parts(part)
    elif not geometry.is_empty:
        yield geometry
