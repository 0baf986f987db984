"""Products and line relaxation on a stencil's interior nodes. Vectors are zero on the boundary.

Whole grid lines are solved at once, because elongated cells couple nodes far more strongly one
way than the other. Lines of equal parity are independent, so they can be shared among threads.
"""

from numba import uintp

from unamalla.geometry import Array
from unamalla.jit import inlined, kernel
from unamalla.lattice.stencil.blocks import (
    STENCIL,
    VECTOR,
    Block,
    applied,
    load,
    plus,
    scaled,
    times,
    transposed,
)


@inlined
def _neighbours(stencil: Array, x: Array, i: int, j: int) -> tuple[float, float]:
    """The eight neighbours' share of row (i, j) of the product."""
    sum_x = sum_y = 0.0
    for slot in range(1, 5):
        di = (slot + 1) // 3
        dj = slot - 3 * di
        a, b = uintp(i + di), uintp(j + dj)
        ux, uy = applied(load(stencil, i, j, slot), x[0, a, b], x[1, a, b])
        a, b = uintp(i - di), uintp(j - dj)
        vx, vy = applied(transposed(load(stencil, a, b, slot)), x[0, a, b], x[1, a, b])
        sum_x, sum_y = sum_x + ux + vx, sum_y + uy + vy
    return sum_x, sum_y


@inlined
def _inverse(pivots: Array, i: int, j: int) -> Block:
    return pivots[i, j, 0], pivots[i, j, 1], pivots[i, j, 1], pivots[i, j, 2]


@kernel(f"void(i8, i8, {STENCIL}, {VECTOR}, {VECTOR})")
def multiply(first: int, stop: int, stencil: Array, x: Array, out: Array) -> None:
    for i in range(first, stop):
        for j in range(1, x.shape[2] - 1):
            own_x, own_y = applied(load(stencil, i, j, 0), x[0, i, j], x[1, i, j])
            sum_x, sum_y = _neighbours(stencil, x, i, j)
            out[0, i, j], out[1, i, j] = own_x + sum_x, own_y + sum_y


@kernel(f"void(i8, i8, {STENCIL}, i8, {VECTOR})")
def factor_lines(first: int, stop: int, stencil: Array, di: int, pivots: Array) -> None:
    """Invert the pivots (xx, xy, yy) of lines first … stop − 1: along i if di = 1, else along j."""
    m, n = stencil.shape[:2]
    dj = 1 - di
    for i in range(1 if di else first, m - 1 if di else stop):
        for j in range(first if di else 1, stop if di else n - 1):
            link = load(stencil, i - di, j - dj, 3 * di + dj)
            passed = times(transposed(link), times(_inverse(pivots, i - di, j - dj), link))
            xx, xy, _, yy = plus(load(stencil, i, j, 0), scaled(-1.0, passed))
            determinant = xx * yy - xy * xy
            scale = 1 / determinant if determinant > 0 and xx > 0 else 0.0
            pivots[i, j, 0], pivots[i, j, 1], pivots[i, j, 2] = yy * scale, -xy * scale, xx * scale


@kernel(f"void(i8, i8, {STENCIL}, i8, i8, {VECTOR}, {VECTOR}, {VECTOR})")
def relax_lines(
    first: int, stop: int, stencil: Array, di: int, parity: int, pivots: Array, b: Array, x: Array
) -> None:
    """Solve those of lines first … stop − 1 that have this parity, the others held."""
    m, n = stencil.shape[:2]
    dj = 1 - di
    first += (first + parity) % 2
    # Memory is walked in order either way: lines along i advance side by side.
    i0, i1, j0, j1 = (1, m - 1, first, stop) if di else (first, stop, 1, n - 1)
    for i in range(i0, i1, 1 + dj):
        for j in range(j0, j1, 1 + di):
            x[0, i + di, j + dj] = x[1, i + di, j + dj] = 0.0
            sum_x, sum_y = _neighbours(stencil, x, i, j)
            rest_x, rest_y = b[0, i, j] - sum_x, b[1, i, j] - sum_y
            x[0, i, j], x[1, i, j] = applied(_inverse(pivots, i, j), rest_x, rest_y)
    for i in range(i1 - 1 - (i1 - 1 - i0) % (1 + dj), i0 - 1, -1 - dj):
        for j in range(j1 - 1 - (j1 - 1 - j0) % (1 + di), j0 - 1, -1 - di):
            link = times(_inverse(pivots, i, j), load(stencil, i, j, 3 * di + dj))
            back_x, back_y = applied(link, x[0, i + di, j + dj], x[1, i + di, j + dj])
            x[0, i, j] -= back_x
            x[1, i, j] -= back_y
