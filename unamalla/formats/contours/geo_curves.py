"""The curves of Gmsh's two kernels, from their control points."""

import numpy as np

from unamalla.domain.curve import Curve
from unamalla.errors import InputError
from unamalla.plane.points import Points, arc_of, as_complex, as_pairs, dot, wedge

MAX_BEZIER_POINTS = 100
# In radians short of a half turn.
HALF, NEARLY_HALF = 1e-13, 1e-6


def through(kind: str, points: Points, open_cascade: bool) -> Curve:
    counts = {"Circle": (3, 3), "Ellipse": (3, 4), "Bezier": (2, MAX_BEZIER_POINTS)}
    fewest, most = counts.get(kind, (2, np.inf))
    if not fewest <= len(points) <= most:
        raise InputError(f"a {kind} cannot be made of {len(points)} points")
    if kind == "Circle":
        curve = _circle(points[0], points[1], points[2], open_cascade)
    elif kind == "Ellipse":
        curve = _ellipse(points[0], points[1], points[-2 if len(points) > 3 else 0], points[-1])
    elif kind == "Line" or len(points) == 2:
        curve = Curve.straight(points)
    elif kind == "Bezier":
        curve = Curve.bezier(points)
    elif kind == "BSpline":
        curve = _b_spline(points)
    else:
        curve = _interpolating(points) if open_cascade else _catmull_rom(points)
    return curve.with_ends(points[0], points[-1])


def oval(centre: complex, radii: list[float], first: float = 0, last: float = 2 * np.pi) -> Curve:
    """An ellipse or an arc of it."""
    return Curve.oval(centre, radii[0], 1j * radii[-1], first, (last - first) % (2 * np.pi))


def _circle(start: Points, centre: Points, end: Points, open_cascade: bool = False) -> Curve:
    """The shorter arc. A half circle is counter-clockwise in one kernel and clockwise in the
    other.
    """
    u, v = start - centre, end - centre
    angle = float(np.arctan2(wedge(u, v), dot(u, v)))
    # OpenCASCADE has no tolerance here.
    if np.pi - abs(angle) < HALF and not (open_cascade and (wedge(u, v) or wedge(u, end - start))):
        angle = -np.pi if open_cascade else np.pi
    elif np.pi - abs(angle) < NEARLY_HALF:
        raise InputError(
            "the arc is so nearly a half circle that rounding picks its side; split it"
        )
    return Curve.arc(complex(start), complex(end), angle)


def rounded_rectangle(corner: complex, width: float, height: float, radius: float) -> list[Curve]:
    if not 0 < 2 * radius < min(width, height):
        raise InputError("a Rectangle's radius must be under half of each side")
    ways = 1j ** np.arange(4)
    tips = corner + np.array([width, complex(width, height), 1j * height, 0])
    starts, ends = tips - radius * ways, tips + 1j * radius * ways
    arcs = [Curve.arc(start, end, np.pi / 2) for start, end in zip(starts, ends, strict=True)]
    sides = map(Curve.straight, np.c_[np.roll(ends, 1), starts])
    return [curve for pair in zip(sides, arcs, strict=True) for curve in pair]


def _ellipse(start: Points, centre: Points, on_axis: Points, end: Points) -> Curve:
    """A circle's arc, in the frame that makes the ellipse round."""
    axes = as_pairs((on_axis - centre) * np.array([1, 1j]))
    ends = as_pairs(np.array([start - centre, end - centre])) @ axes.T
    try:
        squares = np.linalg.solve(ends**2, np.ones(2))
    except np.linalg.LinAlgError:
        squares = np.zeros(2)
    if not (squares > 0).all():
        raise InputError("no ellipse with this centre and axis passes through both ends")
    first, last = as_complex(ends * np.sqrt(squares))
    frame = np.linalg.inv(axes.T * np.sqrt(squares)).T
    return _circle(first, 0 * first, last).mapped(frame, complex(centre))


def _catmull_rom(points: Points) -> Curve:
    from scipy.interpolate import CubicHermiteSpline

    if points[0] == points[-1]:
        before, after = points[-2], points[1]
    else:
        before, after = 2 * points[0] - points[1], 2 * points[-1] - points[-2]
    padded, knots = np.r_[before, points, after], np.arange(len(points))
    return Curve.of(
        "spline", CubicHermiteSpline(knots, points, (padded[2:] - padded[:-2]) / 2), knots
    )


def _b_spline(points: Points) -> Curve:
    from scipy.interpolate import BSpline

    if points[0] == points[-1]:
        raise InputError("a closed BSpline is not understood; use a Spline, or two open ones")
    degree = min(3, len(points) - 1)
    knots = np.arange(len(points) - degree + 1.0)
    return Curve.of("spline", BSpline(np.pad(knots, degree, "edge"), points, degree), knots)


def _interpolating(points: Points) -> Curve:
    """OpenCASCADE's spline: by chord length, leaving each end as a cubic through four points."""
    from scipy.interpolate import CubicSpline

    knots = arc_of(points)
    if not np.diff(knots).all():
        raise InputError("the Spline passes through the same point twice in a row")
    if points[0] == points[-1]:
        raise InputError("OpenCASCADE's closed Spline is not understood; use two open ones")
    first = CubicSpline(knots[:4], points[:4])(knots[0], 1)
    last = CubicSpline(knots[-4:], points[-4:])(knots[-1], 1)
    return Curve.of("spline", CubicSpline(knots, points, bc_type=((1, first), (1, last))), knots)
