"""All that a file says of its zones, whatever its format.

A drawing's reader has `read_drawing`. From any other file, each polygon is a zone.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from unamalla.domain.assembly import Drawing, stroke
from unamalla.domain.curve import Curve
from unamalla.domain.names import drawn_name
from unamalla.errors import InputError, blaming
from unamalla.formats.contours import is_grid, reader_of
from unamalla.formats.contours.gis import Layers, layer_of, names_in, shapes_of
from unamalla.formats.contours.globe import declared_for
from unamalla.formats.contours.raw import RawOutline
from unamalla.formats.objects import is_frame
from unamalla.plane.points import as_complex
from unamalla.plane.rings import coordinates
from unamalla.plane.systems import declared


def read_drawing(
    source: Any,
    geographic: bool,
    crs: str | None,
    columns: str | None = None,
    as_lines: bool = False,
) -> Drawing:
    """From a path or a GeoDataFrame. A list of points is a ring, unless it is read `as_lines`."""
    with blaming(source):
        if is_frame(source):
            return of_layers([layer_of(source)], geographic, crs)
        if is_grid(source):
            raise InputError("a grid's file has no faces for --zones or lines for --line")
        with reader_of(source, columns) as (module, file, asked):
            if hasattr(module, "read_drawing"):
                drawing = module.read_drawing(file)
                crs, geographic = declared(
                    crs or drawing.crs, geographic or drawing.geographic, np.zeros((1, 2))
                )
                return drawing._replace(geographic=geographic, crs=crs)
            if hasattr(module, "read_layers"):
                return of_layers(module.read_layers(file), geographic, crs)
            if as_lines and hasattr(module, "read_paths"):
                return of_shapes(
                    [path.as_line() for path in module.read_paths(file, *asked)], geographic, crs
                )
            return of_shapes(
                [o for o in module.read_outlines(file, *asked) if not o.spare], geographic, crs
            )


def of_layers(layers: Layers, geographic: bool, crs: str | None) -> Drawing:
    """A map's named points are nodes."""
    points = {
        drawn_name(names[0]): complex(*feature.rings[0][0])
        for features, _ in layers
        for feature in features
        if not feature.dimension and (names := names_in(feature.attributes))
    }
    return of_shapes(shapes_of(layers), geographic, crs)._replace(points=points)


def of_shapes(shapes: Sequence[RawOutline], geographic: bool, crs: str | None) -> Drawing:
    if not shapes:
        raise InputError("the file has no lines or polygons")
    if fault := next((shape.fault for shape in shapes if shape.fault), None):
        raise fault
    if len({shape.crs for shape in shapes}) > 1:
        raise InputError("the layers are in different reference systems; save them in one")
    first = declared_for(max(shapes, key=lambda shape: shape.area), geographic, crs)
    areas = [(_name(shape), _polygon(shape)) for shape in shapes if not shape.is_line]
    lines = [
        stroke(
            Curve.straight(as_complex(shape.rings[0])),
            *shape.names[:1],
            name=_name(shape) if areas else "",
        )
        for shape in shapes
        if shape.is_line
    ]
    # Two polygons' common border is one line.
    borders = shapely.line_merge(shapely.union_all([area.boundary for _, area in areas]))
    outlines = [
        stroke(Curve.straight(as_complex(shapely.get_coordinates(line))))
        for line in shapely.get_parts(borders)
    ]
    found = Drawing(
        areas=areas, outlines=outlines, is_map=True, geographic=first.geographic, crs=first.crs
    )
    return found._replace(embedded=lines) if areas else found._replace(lines=lines)


def _name(shape: RawOutline) -> str:
    return shape.names[0] if shape.names else ""


def _polygon(shape: RawOutline) -> shapely.Geometry:
    rings = [coordinates(ring, "(N, 2)", "points") for ring in shape.rings]
    if min(map(len, rings)) < 3:
        raise InputError("a polygon has fewer than three points")
    if (polygon := shapely.Polygon(rings[0], rings[1:])).is_valid:
        return polygon
    return shape.contour().region
