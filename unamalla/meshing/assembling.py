"""The zones, lines and points that a request asks for, from what the library takes for them."""

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
import shapely

from unamalla.domain import Contour
from unamalla.domain.assembly import Assembly, Drawing, stroke
from unamalla.domain.curve import Curve
from unamalla.domain.domain import OUTSIDE, Domain, Edge
from unamalla.domain.drawn import domain_of
from unamalla.domain.outline import Outline
from unamalla.domain.zoning import with_lines, zones_of
from unamalla.errors import InputError, muted
from unamalla.formats.contours.drawings import of_layers, read_drawing
from unamalla.formats.contours.gis import features_of
from unamalla.formats.objects import is_frame
from unamalla.options import Request
from unamalla.plane.points import as_complex, as_pairs
from unamalla.plane.rings import describe
from unamalla.plane.systems import WGS84, transformed


def of_faces(given: Any, request: Request) -> Assembly:
    """All the faces of a file, of a GeoDataFrame, or of shapely's geometries by name or in a
    list.
    """
    zoning, others = (
        request.zoning,
        {"--feature": request.feature is not None, "--corners": request.cornered},
    )
    for flag, is_given in (
        others
        | {
            "--farfield": request.farfield,
            "--land or --box": request.sea,
            "--spline": request.spline,
        }
    ).items():
        if is_given:
            raise InputError(
                f"--zones takes all the faces as they are drawn, and cannot go with {flag}"
            )
    drawing = as_drawing(given, request)
    zones = [(name, complex(x, y)) for name, (x, y, *_) in zoning.zone]
    domain = zones_of(drawing, zones, [complex(*place) for place in zoning.void])
    faces = domain.faces_at(np.array([place for _, place in zones], complex))
    sizes = {
        face: values[2] for face, (_, values) in zip(faces, zoning.zone, strict=True) if values[2:]
    }
    return _assembled(domain, drawing, sizes, request)


def of_contour(contour: Contour, request: Request) -> Assembly:
    """One face, with the request's lines and points."""
    region = shapely.Polygon(contour.points) if request.holes == "fill" else contour.region
    domain = domain_of(Outline.of_region(region).rings, contour.curves)
    drawing = Drawing(is_map=contour.is_polygon, geographic=contour.geographic, crs=contour.crs)
    return _assembled(domain, drawing, {}, request)


def as_drawing(given: Any, request: Request, as_lines: bool = False) -> Drawing:
    if isinstance(given, Drawing):
        return given
    if isinstance(given, Contour):
        return Drawing.of(given)
    if isinstance(given, str | PathLike) or is_frame(given):
        return read_drawing(
            given, request.geographic, request.crs, None if as_lines else request.columns, as_lines
        )
    listed = (
        [*given.items()]
        if isinstance(given, Mapping)
        else [("", each) for each in given]
        if isinstance(given, list | tuple)
        else [("", given)]
    )
    shapes = [(name, each.region if isinstance(each, Contour) else each) for name, each in listed]
    if not all(isinstance(shape, shapely.Geometry) for _, shape in shapes):
        raise InputError(
            "zones come from a file, a GeoDataFrame, or shapely's polygons in a list or by name"
        )
    features = [f for name, shape in shapes for f in features_of(shape, {"name": name})]
    return of_layers([(features, None)], request.geographic, request.crs)


def _assembled(
    domain: Domain, drawing: Drawing, sizes: dict[int, float], request: Request
) -> Assembly:
    lines = [
        *drawing.embedded,
        *(edge for name, source in request.zoning.line for edge in lines_of(name, source, drawing)),
    ]
    points = dict(drawing.points)
    for name, place in request.zoning.point:
        if dict(request.zoning.point)[name] != place:
            raise InputError(f"two points are named {name}")
        points[name] = complex(*place)
    places = np.array(list(points.values()), complex)
    domain, sources = with_lines(domain, lines, places)
    for name, place in points.items():
        if (
            place not in domain.vertices
            and place not in Outline.of_domain(domain).points
            and domain.faces_at(np.array([place]))[0] == OUTSIDE
        ):
            raise InputError(
                f"the point {name}, at {describe((place.real, place.imag))}, is outside the region"
            )
    sizes = {face: sizes[source] for face, source in enumerate(sources) if source in sizes}
    return Assembly(domain, points, sizes, drawing.geographic, drawing.crs, drawing.is_map)


def lines_of(name: str, given: Any, region: Drawing) -> Iterator[Edge]:
    if isinstance(given, tuple):
        yield stroke(Curve.straight(as_complex(np.array(given))), name=name)
        return
    with muted():
        own = as_drawing(given, Request(), as_lines=True)
    source, target = (each.crs or (WGS84 if each.geographic else None) for each in (own, region))
    for curve, *_ in (*own.lines, *own.outlines, *own.embedded):
        if source and target and source != target:
            curve = Curve.straight(as_complex(transformed(as_pairs(curve.points), source, target)))
        yield stroke(curve, name=name)
