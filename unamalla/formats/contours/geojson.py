"""GeoJSON polygons: longitude and latitude, unless the file shows otherwise."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from unamalla.errors import InputError, notice
from unamalla.formats.contours.gis import could_be_degrees, located, names_of
from unamalla.formats.contours.outline import Outline, rings_of
from unamalla.formats.opening import parsing
from unamalla.formats.text import read_text
from unamalla.geometry import Array, Contour
from unamalla.geometry.rings import coordinates

KEEPS = {"holes", "geographic"}

_PLANAR = {"type": "name", "properties": {"name": 'LOCAL_CS["Cartesian"]'}}


def read_outlines(path: Path) -> list[Outline]:
    with parsing("GeoJSON"):
        try:
            document = json.loads(read_text(path))
        except json.JSONDecodeError as error:
            raise InputError(f"this is not valid JSON: {error.msg}", line=error.lineno) from None
        if not isinstance(document, dict) or "type" not in document:
            raise InputError('expected a GeoJSON object, such as {"type": "Polygon", ...}')
        outlines = list(_found(document, "Polygon", [])) or list(_found(document, "LineString", []))
        if "crs" in document:
            return located(outlines, _system(document["crs"]))
    if could_be_degrees(outlines):
        return located(outlines, "CRS84")
    notice(
        "the coordinates cannot be longitude and latitude, as GeoJSON's are; took them as planar"
    )
    return outlines


def write_contour(path: Path, contour: Contour) -> None:
    polygon = {"type": "Polygon", "coordinates": [ring.tolist() for ring in rings_of(contour)]}
    document = {
        "type": "FeatureCollection",
        **({} if contour.geographic else {"crs": _PLANAR}),
        "features": [{"type": "Feature", "properties": {}, "geometry": polygon}],
    }
    path.write_text(json.dumps(document) + "\n", encoding="ascii")


def _found(item: dict | None, kind: str, names: list[str]) -> Iterator[Outline]:
    if item is None:
        return
    if item["type"] == "Feature":
        attributes = {"id": item.get("id")} | (item.get("properties") or {})
        yield from _found(item["geometry"], kind, names_of(attributes))
    elif item["type"] in (kind, f"Multi{kind}"):
        for shape in [item["coordinates"]] if item["type"] == kind else item["coordinates"]:
            if shape:
                yield Outline([*map(_ring, shape if kind == "Polygon" else [shape])], names=names)
    for member in item.get("features") or item.get("geometries") or ():
        yield from _found(member, kind, names)


def _ring(positions: Any) -> Array:
    points = [p[:2] if isinstance(p, list) else p for p in positions]  # less any height
    return coordinates(points, "(N, 2)", "a ring's positions")


def _system(crs: Any) -> str:
    if not isinstance(crs, dict):
        return str(crs)
    properties = crs.get("properties", {})
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name"))
