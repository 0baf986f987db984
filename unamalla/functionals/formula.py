"""Each triangle term and its derivatives, written once; every kernel is built from these.

       v ▲                     S ───── R
         │   α = u×v           │       │
         ●───► u               P ───── Q
    l = |u|² + |v|²

A point is a tuple (x, y). `c` is the first nine `Terms`, and `fine` one over the area that
the cell should have. With `exact` = 1 second derivatives are true; with 0 the parts that can
be negative are left out, so the Hessian is positive semi-definite.
"""

import numpy as np

from unamalla.geometry import Array
from unamalla.jit import inlined
from unamalla.stencil.blocks import Block, plus, scaled, transposed

Point = tuple[float, float]
Coefficients = tuple[float, ...]
COEFFICIENTS = "UniTuple(f8, 9)"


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
    length: float, alpha: float, fine: float, c: Coefficients, soft: bool, exact: float
) -> tuple[float, float, float, float, float]:
    """f, f_l, f_α, f_lα and f_αα; f_ll is zero. Past the barrier f is not finite."""
    area, spring, inverse, smoothness, guard, pressure, k, softness, _ = c
    length, alpha = length * fine, alpha * fine
    d, slope, bend = k + alpha, 1.0, 0.0
    if soft:
        root = np.sqrt(d * d + softness * softness)
        far = 0.5 * (root + abs(d))  # d + root would cancel in a folded cell
        d = far if d > 0 else 0.25 * softness * softness / far
        slope, bend = d / root, 0.5 * softness * softness / root**3
    r = 1 / (d if d > 0 else 0.0)
    top, guarded = smoothness * (length - 2 * alpha) + inverse, guard * r
    by_d = -(top + 2 * guarded) * r * r
    by_dd = 2 * (top + 3 * guarded) * r * r * r
    by_length_alpha = -smoothness * r * r * slope
    return (
        (top + guarded) * r + (area * alpha - pressure) * alpha + 0.5 * spring * length,
        fine * (smoothness * r + 0.5 * spring),
        fine * (by_d * slope - 2 * smoothness * r + 2 * area * alpha - pressure),
        fine**2 * by_length_alpha,
        fine**2 * (by_dd * slope**2 + exact * by_d * bend - 4 * by_length_alpha + 2 * area),
    )


@inlined
def corner_hessian(
    u: Point, v: Point, stretch: float, fine: float, c: Coefficients, exact: float
) -> tuple[Block, Block, Block]:
    """The blocks uu, uv and vv of a triangle with l = |u|² / stretch + |v|² · stretch."""
    length = dot(u, u) / stretch + dot(v, v) * stretch
    _, f_l, f_a, f_la, f_aa = triangle(length, wedge(u, v), fine, c, c[7] > 0, exact)
    p, q = (v[1], -v[0]), (-u[1], u[0])  # α by u and by v
    a, b = mix(2 * f_la / stretch, u, f_aa / 2, p), mix(2 * f_la * stretch, v, f_aa / 2, q)
    identity, twist = (2 * f_l, 0.0, 0.0, 2 * f_l), (0.0, exact * f_a, -exact * f_a, 0.0)
    return (
        plus(plus(outer(a, p), outer(p, a)), scaled(1 / stretch, identity)),
        plus(plus(outer(a, q), outer(p, b)), twist),
        plus(plus(outer(b, q), outer(q, b)), scaled(stretch, identity)),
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
    fp, lp, ap, _, _ = triangle(ss + ww, wedge(south, west), fine, c, soft, 0.0)
    fq, lq, aq, _, _ = triangle(ss + ee, wedge(south, east), fine, c, soft, 0.0)
    fr, lr, ar, _, _ = triangle(nn + ee, wedge(north, east), fine, c, soft, 0.0)
    fs, ls, as_, _, _ = triangle(nn + ww, wedge(north, west), fine, c, soft, 0.0)
    by_south = _by_edge(2 * (lp + lq) / stretch, south, mix(ap, west, aq, east))
    by_north = _by_edge(2 * (ls + lr) / stretch, north, mix(as_, west, ar, east))
    by_west = _by_edge(2 * (lp + ls) * stretch, west, mix(-ap, south, -as_, north))
    by_east = _by_edge(2 * (lq + lr) * stretch, east, mix(-aq, south, -ar, north))
    return (
        fp + fq + fr + fs,
        mix(-1.0, by_south, -1.0, by_west),
        minus(by_south, by_east),
        mix(1.0, by_north, 1.0, by_east),
        minus(by_west, by_north),
    )


@inlined
def _by_edge(pull: float, edge: Point, partner: Point) -> Point:
    return pull * edge[0] + partner[1], pull * edge[1] - partner[0]
