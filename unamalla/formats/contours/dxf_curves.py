"""The true curves of ezdxf's entities, in the world's x and y."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from unamalla.domain.curve import Curve
from unamalla.plane.points import Array, Points, as_complex


def curves_of(entity: Any) -> list[Curve]:
    """They follow each other."""
    kind, own = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return [_line(own.start, own.end)]
    if kind == "LWPOLYLINE":
        return _in_world(entity, _polyline(list(entity.get_points("xyb")), entity.closed))
    if kind == "POLYLINE":
        if not (entity.is_2d_polyline or entity.is_3d_polyline):
            return []
        on_curve = (v.dxf for v in entity.vertices if not v.dxf.flags & 16)  # not a spline's frame
        rows = [(v.location.x, v.location.y, v.bulge) for v in on_curve]
        return _in_world(entity, _polyline(rows, entity.is_closed))
    if kind == "SPLINE":
        return [_spline(_periodic(entity) or entity.construction_tool())]
    if kind == "ELLIPSE":
        return _ellipse(entity.construction_tool())
    angles = (own.start_angle, own.end_angle) if kind == "ARC" else (0, 360)
    return _in_world(entity, _arc(own.center, abs(own.radius), *angles))


def places_of(entity: Any) -> list[tuple[float, float, float]]:
    """Points in space that span the plane of a curve."""
    kind, own = entity.dxftype(), entity.dxf
    if kind == "LINE":
        found = [own.start, own.end]
    elif kind == "SPLINE":
        found = entity.control_points if len(entity.control_points) else entity.fit_points
    elif kind == "ELLIPSE":
        found = [own.center, own.center + own.major_axis, own.center + entity.minor_axis]
    elif kind in ("ARC", "CIRCLE"):
        found = entity.vertices((0, 120, 240))
    else:
        found = entity.vertices_in_wcs() if kind == "LWPOLYLINE" else entity.points_in_wcs()
    return [(x, y, z) for x, y, z in found]


def is_tilted(entity: Any) -> bool:
    """A line's own normal is only the direction of its thickness."""
    x, y, z = entity.dxf.extrusion
    return entity.dxftype() != "LINE" and bool(np.hypot(x, y) > 1e-6 * abs(z))


def _periodic(spline: Any) -> Any:
    """None unless it is closed. Its first control points may or may not be repeated at its end."""
    from ezdxf.math import BSpline

    controls, knots, degree = [*map(tuple, spline.control_points)], spline.knots, spline.dxf.degree
    if not (spline.closed and len(controls) > degree):
        return None
    weights = list(spline.weights) if len(spline.weights) == len(controls) else []
    is_wrapped = np.allclose(controls[:degree], controls[-degree:], 1e-12, 0)
    has_knots = len(knots) == len(controls) + degree + 1
    if has_knots and (is_wrapped or np.allclose(controls[0], controls[-1], 1e-12, 0)):
        return BSpline(controls, degree + 1, list(knots), weights or None)
    if not is_wrapped:
        controls, weights = controls + controls[:degree], weights + weights[:degree]
    return BSpline(controls, degree + 1, range(len(controls) + degree + 1), weights or None)


def edges_of(hatch: Any) -> Iterator[list[Curve]]:
    """Those of a fill's boundaries. Edges come one by one, since they may run either way."""
    for path in hatch.paths:
        if hasattr(path, "vertices"):
            yield _in_world(hatch, _polyline(list(path.vertices), True))
        else:
            yield from (_in_world(hatch, _edge(edge)) for edge in path.edges)


def _edge(edge: Any) -> list[Curve]:
    match edge.type.name:
        case "LINE":
            return [_line(edge.start, edge.end)]
        case "ARC":
            return _arc(edge.center, edge.radius, edge.start_angle, edge.end_angle)
        case "ELLIPSE":
            return _ellipse(edge.construction_tool())
    return [_spline(edge.construction_tool())]


def _point(vector: Any) -> complex:
    return complex(vector[0], vector[1])


def _in_world(entity: Any, curves: list[Curve]) -> list[Curve]:
    """A mirrored entity has its own axes."""
    if not (plane := entity.ocs()).transform:
        return curves
    axes = np.array([plane.to_wcs(axis).xyz[:2] for axis in ((1, 0, 0), (0, 1, 0))])
    return [curve.mapped(axes.T) for curve in curves]


def _line(start: Any, end: Any) -> Curve:
    return Curve.straight(np.array([_point(start), _point(end)]))


def _sweep(start: float, end: float, whole: float) -> float:
    """In radians, counter-clockwise; 0 if the two are equal, and a turn if they are one apart."""
    share = (end - start) / whole % 1
    return 2 * np.pi * (share if 1e-12 < share < 1 - 1e-12 else abs(end - start) > whole / 2)


def _arc(centre: Any, radius: float, start: float, end: float) -> list[Curve]:
    if not (radius > 0 and (sweep := _sweep(start, end, 360))):
        return []
    return [Curve.oval(_point(centre), radius, 1j * radius, np.radians(start), sweep)]


def _ellipse(tool: Any) -> list[Curve]:
    sweep, major = _sweep(tool.start_param, tool.end_param, 2 * np.pi), _point(tool.major_axis)
    if not (sweep and major):
        return []
    return [
        Curve.oval(_point(tool.center), major, _point(tool.minor_axis), tool.start_param, sweep)
    ]


def _spline(tool: Any) -> Curve:
    from scipy.interpolate import BSpline

    controls, knots, degree = (
        as_complex(np.array(tool.control_points)),
        np.array(tool.knots()),
        tool.degree,
    )
    weights = np.array(tool.weights() or np.ones(len(controls)))
    numerator, denominator = (
        BSpline(knots, each, degree) for each in ((controls - controls[0]) * weights, weights)
    )

    def at(t: Array) -> Points:
        return controls[0] + numerator(t) / denominator(t)

    return Curve.of("spline", at, np.unique(knots[degree : len(knots) - degree]))


def _polyline(rows: list[tuple[float, float, float]], is_closed: bool) -> list[Curve]:
    vertices = np.array(rows + rows[:is_closed]).reshape(-1, 3)
    points, bulges = as_complex(vertices), vertices[:-1, 2]
    curves, start = [], 0
    for at in np.flatnonzero(bulges).tolist():
        curves.append(Curve("polyline", points[start : at + 1]))
        curves.append(Curve.arc(points[at], points[at + 1], 4 * np.arctan(bulges[at])))
        start = at + 1
    curves.append(Curve("polyline", points[start:]))
    return [curve for curve in curves if len(curve.points) > 1]
