"""Google Earth's placemarks, always in longitude and latitude."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.formats.contours.gis import Feature, Layers
from unamalla.formats.markup import Element, parsed
from unamalla.formats.text import line_at, number, quoted
from unamalla.plane.points import Array
from unamalla.plane.systems import WGS84

_DIMENSIONS = {"Polygon": 2, "LinearRing": 1, "LineString": 1, "Point": 0}
_POSITION = re.compile(r"[^\s,]+(?:\s*,\s*[^\s,]+)*")


def read_layers(path: Path) -> Layers:
    return [(features_in(path.read_bytes()), WGS84)]


def features_in(data: bytes) -> list[Feature]:
    document = parsed(data, "KML")
    if document.find("NetworkLink"):
        notice("the file links to other KML, which is not fetched")
    return [
        feature
        for placemark in document.find("Placemark")
        for feature in _features(placemark, _attributes(placemark))
    ]


def _attributes(placemark: Element) -> dict[str, str]:
    attributes = {child.tag: child.text for child in placemark.children if child.tag == "name"}
    for datum in placemark.find("Data") + placemark.find("SimpleData"):
        value = next(iter(datum.find("value")), datum)
        attributes.setdefault(datum.attributes.get("name", ""), value.text)
    return attributes


def _features(element: Element, attributes: dict[str, str]) -> Iterator[Feature]:
    if element.tag not in _DIMENSIONS:
        for child in element.children:
            yield from _features(child, attributes)
        return
    parts = sorted(element.children, key=lambda child: child.tag != "outerBoundaryIs")
    rings = [_points(found) for part in parts for found in part.find("coordinates")]
    if rings and len(rings[0]):
        yield Feature(_DIMENSIONS[element.tag], rings, attributes)


def _points(element: Element) -> Array:
    text, points = element.text, []
    for found in _POSITION.finditer(text):
        try:
            longitude, latitude, *height = map(number, found[0].split(","))
            if len(height) > 1:
                raise ValueError
        except ValueError:
            cause = f"expected longitude,latitude, but found {quoted(found[0])}"
            raise InputError(cause, line=element.line + line_at(text, found.start()) - 1) from None
        points.append((longitude, latitude))
    return np.array(points).reshape(-1, 2)
