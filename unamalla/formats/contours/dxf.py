"""Drawings: closed polylines, circles and splines, and loose lines and arcs that join up."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from unamalla.errors import InputError, notice
from unamalla.formats.contours.arcs import STEP, arc
from unamalla.formats.contours.outline import Outline, nested, rings_of
from unamalla.formats.opening import parsing
from unamalla.geometry import Array, Contour
from unamalla.geometry.rings import closed, coordinates, norm
from unamalla.limits import MAX_VERTICES

try:
    import ezdxf
    from ezdxf import recover
except ImportError:
    raise InputError("DXF files need the ezdxf package: pip install ezdxf") from None

KEEPS = {"holes"}

# Ends this close, as a share of the drawing's size, are one point.
SNAP = 1e-6

logging.getLogger("ezdxf").addHandler(logging.NullHandler())

Curve = tuple[str, Array]  # a layer and the points of something on it


def read_outlines(path: Path) -> list[Outline]:
    with parsing("DXF"):
        try:
            drawing = ezdxf.readfile(path)
        except (OSError, ValueError, ezdxf.DXFError):
            drawing, _ = recover.readfile(path)
        curves, count = [], 0
        for layer, points in _curves(drawing.modelspace()):
            if (count := count + len(points) + 1) > 2 * MAX_VERTICES:
                raise InputError(f"the drawing is past the limit of {MAX_VERTICES:,} points")
            if len(points) > 1:
                curves.append((layer, coordinates(points, "(N, 2)", "points")))
    rings = [Outline([points], names=[layer]) for layer, points in _rings(curves)]
    layers = dict.fromkeys(ring.names[0] for ring in rings)
    if len(layers) < 2:
        return nested(rings)
    # Holes may have a layer of their own, but so may a frame around the drawing.
    alone = (o for layer in layers for o in nested([r for r in rings if r.names[0] == layer]))
    whole = [replace(outline, names=()) for outline in nested(rings)]
    if any(len(outline.rings) > 1 for outline in whole):
        notice("the drawing has outlines on several layers; --feature LAYER takes one alone")
        return whole + [replace(outline, spare=True) for outline in alone]
    return rings


def write_contour(path: Path, contour: Contour) -> None:
    drawing = ezdxf.new(units=0)
    for ring in rings_of(contour):
        drawing.modelspace().add_lwpolyline([], close=True).lwpoints.extend(
            np.pad(ring[:-1], ((0, 0), (0, 3)))  # no widths and no bulge
        )
    drawing.saveas(path)


def _curves(entities: Iterable[Any]) -> Iterator[Curve]:
    for entity in entities:
        kind = entity.dxftype()
        if kind == "INSERT":
            yield from _curves(entity.virtual_entities())
        elif kind in ("LWPOLYLINE", "POLYLINE", "LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"):
            yield entity.dxf.layer, np.array(_points(entity, kind)).reshape(-1, 3)[:, :2]


def _points(entity: Any, kind: str) -> Any:
    """In the world's x, y and z."""
    if kind == "LINE":
        return [entity.dxf.start.xyz, entity.dxf.end.xyz]
    if kind == "LWPOLYLINE":
        return _polyline(entity, list(entity.get_points("xyb")), entity.closed)
    if kind == "POLYLINE":
        if not (entity.is_2d_polyline or entity.is_3d_polyline):
            return []
        on_curve = (v.dxf for v in entity.vertices if not v.dxf.flags & 16)  # not a spline's frame
        rows = [(v.location.x, v.location.y, v.bulge) for v in on_curve]
        return _polyline(entity, rows, entity.is_closed)
    if kind == "SPLINE":
        size = np.ptp(np.array(entity.construction_tool().control_points), axis=0).max()
    else:
        size = entity.dxf.major_axis.magnitude if kind == "ELLIPSE" else abs(entity.dxf.radius)
    return [point.xyz for point in entity.flattening(size * STEP**2 / 8)] if size > 0 else []


def _polyline(entity: Any, rows: list[tuple[float, float, float]], is_closed: bool) -> Array:
    vertices = np.array(rows + rows[:is_closed]).reshape(-1, 3)
    points, bulges = vertices[:, :2], vertices[:-1, 2]
    pieces, start = [], 0
    for at in np.flatnonzero(bulges).tolist():
        pieces += [points[start:at], arc(points[at], points[at + 1], 4 * np.arctan(bulges[at]))]
        start = at + 1
    plane = entity.ocs()  # a mirrored entity has its own axes
    axes = [plane.to_wcs(axis).xyz for axis in ((1, 0, 0), (0, 1, 0))]
    return np.concatenate([*pieces, points[start:]]) @ axes


def _rings(curves: list[Curve]) -> list[Curve]:
    """The closed curves, then the chains of open ones that close; failing both, the open chains."""
    if not curves:
        return []
    tolerance = SNAP * np.ptp(np.concatenate([points for _, points in curves]), axis=0).max()
    rings, loose = [], []
    for layer, points in curves:
        if len(points) > 3 and norm(points[-1] - points[0]) <= tolerance:
            rings.append((layer, closed(points[:-1])))
        else:
            loose.append((layer, points))
    chains = _chains(loose, tolerance) if loose else []
    rings += [chain for chain in chains if np.array_equal(chain[1][0], chain[1][-1])]
    return [ring for ring in rings or chains if len(ring[1]) > 2]


def _chains(curves: list[Curve], tolerance: float) -> list[Curve]:
    ends = np.concatenate([points[[0, -1]] for _, points in curves])
    dots = shapely.points(ends)
    end, near = shapely.STRtree(dots).query(dots, "dwithin", tolerance)
    first = np.arange(len(ends))
    np.minimum.at(first, end, near)
    lines: dict[bytes, Array] = {}
    layers: dict[tuple, str] = {}
    for (layer, points), snapped in zip(curves, ends[first].reshape(-1, 2, 2), strict=True):
        points[[0, -1]] = snapped
        layers |= dict.fromkeys(map(tuple, snapped), layer)
        lines[min(points.tobytes(), points[::-1].tobytes())] = points  # drawn twice counts once
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines.values()))))
    chains = map(shapely.get_coordinates, merged)
    return [(layers.get(tuple(points[0]), "0"), points) for points in chains]
