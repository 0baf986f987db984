"""Between a grid and the one of its even nodes, by bilinear interpolation P.

Coarse node I is fine node 2I, and the last is always the boundary: m nodes become m // 2 + 1.
"""

import numpy as np

from unamalla.geometry import Array
from unamalla.jit import inlined, kernel
from unamalla.lattice.stencil.blocks import (
    STENCIL,
    VECTOR,
    Block,
    accumulate,
    load,
    plus,
    scaled,
    transposed,
)


@inlined
def _hat(offset: int) -> float:
    return max(0.0, 1 - abs(offset) / 2)


@inlined
def _within(stencil: Array, i: int, j: int, dj: int) -> Block:
    """The block between (i, j) and (i, j + dj)."""
    return load(stencil, i, j, dj) if dj >= 0 else transposed(load(stencil, i, j - 1, 1))


@kernel(f"void(i8, i8, {VECTOR}, {VECTOR}, {VECTOR})")
def restrict(first: int, stop: int, b: Array, product: Array, coarse: Array) -> None:
    """coarse = Pᵀ (b − product)."""
    for axis in range(2):
        for i in range(first, stop):
            for j in range(1, coarse.shape[2] - 1):
                total = 0.0
                for di in range(-1, 2):
                    for dj in range(-1, 2):
                        at = (axis, 2 * i + di, 2 * j + dj)
                        total += _hat(di) * _hat(dj) * (b[at] - product[at])
                coarse[axis, i, j] = total


@kernel(f"void(i8, i8, {VECTOR}, {VECTOR})")
def prolong(first: int, stop: int, coarse: Array, fine: Array) -> None:
    """fine += P coarse."""
    for axis in range(2):
        for i in range(first, stop):
            below, above = coarse[axis, i // 2], coarse[axis, (i + 1) // 2]
            for j in range(1, fine.shape[2] - 1):
                left, right = j // 2, (j + 1) // 2
                fine[axis, i, j] += (below[left] + below[right] + above[left] + above[right]) / 4


@kernel(f"void(i8, i8, {STENCIL}, {STENCIL})")
def coarsen(first: int, stop: int, fine: Array, coarse: Array) -> None:
    """coarse += Pᵀ fine P, along i and then along j. The fine boundary must be uncoupled."""
    n = fine.shape[1]
    halved = np.empty((2, n, 3, 4))  # one coarse row, against itself and the next
    for row in range(first, stop):
        halved[:] = 0
        below, on, above = 2 * row - 1, 2 * row, 2 * row + 1
        for j in range(1, n - 1):
            for dj in range(-1, 2):
                rising = plus(load(fine, below, j, 3 + dj), load(fine, on, j, 3 + dj))
                falling = plus(load(fine, below, j + dj, 3 - dj), load(fine, on, j + dj, 3 - dj))
                across = scaled(0.5, plus(rising, transposed(falling)))
                shared = scaled(0.25, _within(fine, above, j, dj))
                own = plus(scaled(0.25, _within(fine, below, j, dj)), _within(fine, on, j, dj))
                accumulate(halved, 0, j, 1 + dj, plus(plus(own, shared), across))
                onward = plus(load(fine, on, j, 3 + dj), load(fine, above, j, 3 + dj))
                accumulate(halved, 1, j, 1 + dj, plus(shared, scaled(0.5, onward)))
        for column in range(1, coarse.shape[1] - 1):
            for slot in range(5):
                di = (slot + 1) // 3
                total = (0.0, 0.0, 0.0, 0.0)
                for offset in range(-1, 2):
                    for dj in range(-1, 2):
                        weight = _hat(offset) * _hat(offset + dj - 2 * (slot - 3 * di))
                        if weight > 0:
                            block = load(halved, di, 2 * column + offset, 1 + dj)
                            total = plus(total, scaled(weight, block))
                accumulate(coarse, row, column, slot, total)
