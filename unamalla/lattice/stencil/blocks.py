"""The storage of a stencil, and 2×2 blocks as tuples (xx, xy, yx, yy).

A stencil has shape (m, n, 5, 4). By symmetry a node holds only its block with itself and with
its four later neighbours, the one at (i + di, j + dj) in slot 3·di + dj:

    j+1   .  1  4
    j     .  0  3
    j-1   .  .  2
         i-1 i i+1

Vectors have shape (2, m, n).
"""

from numba import uintp

from unamalla.geometry import Array
from unamalla.jit import inlined

Block = tuple[float, float, float, float]
STENCIL = "f8[:, :, :, ::1]"
VECTOR = "f8[:, :, ::1]"


@inlined
def load(stencil: Array, i: int, j: int, slot: int) -> Block:
    at = uintp(i), uintp(j), uintp(slot)  # unsigned indices skip the wrap-around test
    return (
        stencil[at[0], at[1], at[2], 0],
        stencil[at[0], at[1], at[2], 1],
        stencil[at[0], at[1], at[2], 2],
        stencil[at[0], at[1], at[2], 3],
    )


@inlined
def accumulate(stencil: Array, i: int, j: int, slot: int, a: Block) -> None:
    at = uintp(i), uintp(j), uintp(slot)
    stencil[at[0], at[1], at[2], 0] += a[0]
    stencil[at[0], at[1], at[2], 1] += a[1]
    stencil[at[0], at[1], at[2], 2] += a[2]
    stencil[at[0], at[1], at[2], 3] += a[3]


@inlined
def transposed(a: Block) -> Block:
    return a[0], a[2], a[1], a[3]


@inlined
def plus(a: Block, b: Block) -> Block:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inlined
def scaled(factor: float, a: Block) -> Block:
    return factor * a[0], factor * a[1], factor * a[2], factor * a[3]


@inlined
def times(a: Block, b: Block) -> Block:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inlined
def applied(a: Block, x: float, y: float) -> tuple[float, float]:
    return a[0] * x + a[1] * y, a[2] * x + a[3] * y
