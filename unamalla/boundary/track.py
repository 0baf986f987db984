"""Kernels that move boundary nodes along a closed track.

A track is an array of rows (t, x, y, ∫x dt, ∫y dt, importance), with t rising from 0 to 1 and the
last row back at the first point. Positions t may lie outside [0, 1]: they wrap.
"""

import numpy as np

from unamalla.functionals.formula import Point, minus, mix, wedge
from unamalla.geometry import Array
from unamalla.jit import inlined, kernel
from unamalla.stencil.blocks import STENCIL, VECTOR, load, times, transposed

TRACK = "f8[:, ::1]"


@inlined
def locate(track: Array, t: float) -> tuple[int, Point]:
    """The segment that holds t, counted on through every lap, and the point at t."""
    lap, low, high = np.floor(t), 0, len(track) - 1
    t -= lap
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if track[middle, 0] <= t else (low, middle)
    share = (t - track[low, 0]) / max(track[high, 0] - track[low, 0], 1e-300)
    start, end = (track[low, 1], track[low, 2]), (track[high, 1], track[high, 2])
    return low + int(lap) * (len(track) - 1), mix(1.0, start, share, minus(end, start))


@inlined
def lost_area(track: Array, first: int, start: Point, last: int, end: Point) -> float:
    """The area between a chord and the track, from segment `first` to segment `last`."""
    chord, previous = minus(end, start), (0.0, 0.0)
    total = loop = side = 0.0
    row = first % (len(track) - 1)
    for _ in range(last - first):
        row = row + 1 if row + 2 < len(track) else 0
        point = minus((track[row, 1], track[row, 2]), start)
        swept, now = wedge(previous, point), wedge(chord, point)
        if side * now < 0:  # areas on either side of the chord must not cancel
            share = side / (side - now)
            total, loop = total + abs(loop + share * swept), (1 - share) * swept
        else:
            loop += swept
        previous, side = point, now
    return (total + abs(loop + wedge(previous, chord))) / 2


@kernel(f"void({TRACK}, f8[::1], f8[::1])")
def chord_losses(track: Array, t: Array, out: Array) -> None:
    """The area lost under the chord from each position to the next."""
    for k in range(len(t)):
        first, start = locate(track, t[k])
        last, end = locate(track, t[k + 1] if k + 1 < len(t) else t[0] + 1)
        out[k] = lost_area(track, first, start, last, end)


@inlined
def _integral(track: Array, t: float) -> tuple[Point, Point]:
    """The point at t and the integral of the track up to it."""
    segment, point = locate(track, t)
    lap, row = divmod(segment, len(track) - 1)
    half = (t - lap - track[row, 0]) / 2
    return point, (
        lap * track[-1, 3] + track[row, 3] + half * (track[row, 1] + point[0]),
        lap * track[-1, 4] + track[row, 4] + half * (track[row, 2] + point[1]),
    )


@kernel(f"void({TRACK}, f8[::1], f8[::1], f8, i8[::1], i8[::1], {VECTOR}, f8[:, ::1])")
def place(
    track: Array, t: Array, blur: Array, scale: float, i: Array, j: Array, x: Array, tangent: Array
) -> None:
    """Put node (i, j) at the track's mean over t ± blur, which is smooth in t on any shore."""
    for k in range(len(t)):
        (before, low), (after, high) = (
            _integral(track, t[k] - blur[k]),
            _integral(track, t[k] + blur[k]),
        )
        for axis in range(2):
            x[axis, i[k], j[k]] = scale * (high[axis] - low[axis]) / (2 * blur[k])
            tangent[k, axis] = scale * (after[axis] - before[axis]) / (2 * blur[k])


@kernel(f"void({STENCIL}, i8[::1], i8[::1], f8[:, ::1], f8[::1], b1[::1])")
def constrain(
    stencil: Array, i: Array, j: Array, tangent: Array, spring: Array, free: Array
) -> None:
    """Change each boundary node's unknowns from (x, y) to (t, nothing), and link it to the next."""
    n = stencil.shape[1]
    for k in range(len(i)):
        basis = (tangent[k, 0] * free[k], 0.0, tangent[k, 1] * free[k], 0.0)
        for slot in range(5):
            block = times(transposed(basis), load(stencil, i[k], j[k], slot))
            for entry in range(4):
                stencil[i[k], j[k], slot, entry] = block[entry]
            a, b = i[k] - (slot + 1) // 3, j[k] - slot + 3 * ((slot + 1) // 3)
            if a >= 0 and 0 <= b < n:
                block = times(load(stencil, a, b, slot), basis)
                for entry in range(4):
                    stencil[a, b, slot, entry] = block[entry]
    for k in range(len(i)):
        after = (k + 1) % len(i)
        stencil[i[k], j[k], 0, 0] += spring[k] * free[k]
        stencil[i[after], j[after], 0, 0] += spring[k] * free[after]
        slot = 3 * (i[after] - i[k]) + j[after] - j[k]
        owner = k if slot > 0 else after
        stencil[i[owner], j[owner], abs(slot), 0] -= spring[k] * (free[k] and free[after])
