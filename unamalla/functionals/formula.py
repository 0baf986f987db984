"""Each triangle term and its derivatives, written once; every kernel is built from these.

       v ▲                     S ───── R
         │   α = u×v           │       │
         ●───► u               P ───── Q
    l = |u|² + |v|²,  p = u·v

A point is a tuple (x, y). `c` is the first ten `Terms`, and `fine` one over the area that
the cell should have. With `exact` = 1 second derivatives are true; with 0 the parts that can
be negative are left out, so the Hessian is positive semi-definite.
"""

import numpy as np

from unamalla.geometry import Array
from unamalla.jit import inlined
from unamalla.stencil.blocks import Block, plus, scaled, transposed

Point = tuple[float, float]
Coefficients = tuple[float, ...]
COEFFICIENTS = "UniTuple(f8, 10)"
SOFTNESS, STRETCH = 8, 9


@inlined
def node(x: Array, i: int, j: int) -> Point:
    return x[0, i, j], x[1, i, j]


@inlined
def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1]


@inlined
def dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1]


@inlined
def wedge(a: Point, b: Point) -> float:
    return a[0] * b[1] - a[1] * b[0]


@inlined
def mix(s: float, a: Point, t: float, b: Point) -> Point:
    return s * a[0] + t * b[0], s * a[1] + t * b[1]


@inlined
def outer(a: Point, b: Point) -> Block:
    return a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]


@inlined
def triangle(
    length: float, alpha: float, lean: float, fine: float, c: Coefficients, soft: bool, exact: float
) -> tuple[float, ...]:
    """f; its derivatives by l, α and p; and by lα, αα, pα and pp. Past the barrier f is not finite."""
    area, spring, inverse, smoothness, guard, tilt, pressure, k, softness, _ = c
    length, alpha, lean = length * fine, alpha * fine, lean * fine
    d, slope, bend = k + alpha, 1.0, 0.0
    if soft:
        root = np.sqrt(d * d + softness * softness)
        far = 0.5 * (root + abs(d))  # d + root would cancel in a folded cell
        d = far if d > 0 else 0.25 * softness * softness / far
        slope, bend = d / root, 0.5 * softness * softness / root**3
    r = 1 / (d if d > 0 else 0.0)
    leaning = tilt * lean * r
    top, guarded = smoothness * (length - 2 * alpha) + inverse, guard * r + leaning * lean
    by_d = -(top + 2 * guarded) * r * r
    by_dd = 2 * (top + 3 * guarded + (1 - exact) * leaning * lean) * r * r * r
    by_length_alpha = -smoothness * r * r * slope
    return (
        (top + guarded) * r + (area * alpha - pressure) * alpha + 0.5 * spring * length,
        fine * (smoothness * r + 0.5 * spring),
        fine * (by_d * slope - 2 * smoothness * r + 2 * area * alpha - pressure),
        fine * 2 * leaning * r,
        fine**2 * by_length_alpha,
        fine**2 * (by_dd * slope**2 + exact * by_d * bend - 4 * by_length_alpha + 2 * area),
        fine**2 * -4 * leaning * r * r * slope,
        fine**2 * 2 * tilt * r * r,
    )


@inlined
def corner_hessian(
    u: Point, v: Point, stretch: float, fine: float, c: Coefficients, exact: float
) -> tuple[Block, Block, Block]:
    """The blocks uu, uv and vv of a triangle with l = |u|² / stretch + |v|² · stretch."""
    length = dot(u, u) / stretch + dot(v, v) * stretch
    _, f_l, f_a, f_p, f_la, f_aa, f_pa, f_pp = triangle(
        length, wedge(u, v), dot(u, v), fine, c, c[SOFTNESS] > 0, exact
    )
    alpha_u, alpha_v = (v[1], -v[0]), (-u[1], u[0])
    a = mix(1.0, mix(2 * f_la / stretch, u, f_pa, v), f_aa / 2, alpha_u)
    b = mix(1.0, mix(2 * f_la * stretch, v, f_pa, u), f_aa / 2, alpha_v)
    identity, bends = (2 * f_l, 0.0, 0.0, 2 * f_l), scaled(exact, (f_p, f_a, -f_a, f_p))
    uu = plus(scaled(1 / stretch, identity), scaled(f_pp, outer(v, v)))
    vv = plus(scaled(stretch, identity), scaled(f_pp, outer(u, u)))
    return (
        plus(plus(outer(a, alpha_u), outer(alpha_u, a)), uu),
        plus(plus(outer(a, alpha_v), outer(alpha_u, b)), plus(bends, scaled(f_pp, outer(v, u)))),
        plus(plus(outer(b, alpha_v), outer(alpha_v, b)), vv),
    )


@inlined
def apex_block(uu: Block, uv: Block, vv: Block) -> Block:
    """The block of the node from which u and v both start."""
    return plus(plus(uu, vv), plus(uv, transposed(uv)))


@inlined
def cell_value(
    p: Point, q: Point, r: Point, s: Point, stretch: float, fine: float, c: Coefficients, soft: bool
) -> tuple[float, Point, Point, Point, Point]:
    """The sum of a cell's four triangles, and its gradient by P, Q, R and S."""
    south, east, north, west = minus(q, p), minus(r, q), minus(r, s), minus(s, p)
    ss, nn = dot(south, south) / stretch, dot(north, north) / stretch
    ee, ww = dot(east, east) * stretch, dot(west, west) * stretch
    # Each corner's f and its derivatives by l, α and p. The sign of p does not matter.
    at_p = triangle(ss + ww, wedge(south, west), dot(south, west), fine, c, soft, 0.0)
    at_q = triangle(ss + ee, wedge(south, east), dot(south, east), fine, c, soft, 0.0)
    at_r = triangle(nn + ee, wedge(north, east), dot(north, east), fine, c, soft, 0.0)
    at_s = triangle(nn + ww, wedge(north, west), dot(north, west), fine, c, soft, 0.0)
    by_south = _by_edge(south, 1 / stretch, 1.0, at_p, west, at_q, east)
    by_north = _by_edge(north, 1 / stretch, 1.0, at_s, west, at_r, east)
    by_west = _by_edge(west, stretch, -1.0, at_p, south, at_s, north)
    by_east = _by_edge(east, stretch, -1.0, at_q, south, at_r, north)
    return (
        at_p[0] + at_q[0] + at_r[0] + at_s[0],
        mix(-1.0, by_south, -1.0, by_west),
        minus(by_south, by_east),
        mix(1.0, by_north, 1.0, by_east),
        minus(by_west, by_north),
    )


@inlined
def _by_edge(
    edge: Point, weight: float, sign: float, f: Coefficients, a: Point, g: Coefficients, b: Point
) -> Point:
    """The gradient by an edge that meets edge a in triangle f, and edge b in triangle g."""
    pull, turn, lean = 2 * weight * (f[1] + g[1]), mix(f[2], a, g[2], b), mix(f[3], a, g[3], b)
    return pull * edge[0] + sign * turn[1] + lean[0], pull * edge[1] - sign * turn[0] + lean[1]
