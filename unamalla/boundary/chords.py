"""Choose the best places on the track for a run of boundary nodes, by dynamic programming.

A chord between two neighbours costs the area that it cuts off, the energy of its cell with the
interior held, and a fine for each other chord that it crosses. Unlike a gradient, this sees
sharp features exactly and steps over noise.
"""

import numpy as np

from unamalla.boundary.track import TRACK, locate, lost_area
from unamalla.functionals.formula import (
    COEFFICIENTS,
    SOFTNESS,
    STRETCH,
    Coefficients,
    Point,
    cell_value,
    dot,
    minus,
    node,
    wedge,
)
from unamalla.geometry import Array
from unamalla.jit import inlined, kernel
from unamalla.stencil.blocks import VECTOR

PLACES = 9  # tried for each node; the first is where it stands
LONGEST_RUN = 8
ADRIFT = 1.0  # a node off the track costs as much as losing this many cells


@inlined
def _straddles(a: Point, b: Point, p: Point, q: Point) -> bool:
    """Whether p and q lie clearly on opposite sides of the line ab."""
    edge = minus(b, a)
    left, right = wedge(edge, minus(p, a)), wedge(edge, minus(q, a))
    return left * right < 0 and min(abs(left), abs(right)) > 1e-11 * np.sqrt(dot(edge, edge))


@inlined
def _crossings(ring: Array, near: Array, count: int, k: int, p: Point, q: Point) -> int:
    """How many of the first `count` chords in `near` would cross chord k if it ran from p to q."""
    total, size = 0, len(ring) - 1
    for other in near[:count]:
        a, b = (ring[other, 0], ring[other, 1]), (ring[other + 1, 0], ring[other + 1, 1])
        if 1 < abs(other - k) < size - 1 and _straddles(a, b, p, q) and _straddles(p, q, a, b):
            total += 1
    return total


@inlined
def _gather(ring: Array, box: tuple[float, float, float, float], near: Array) -> int:
    """List in `near` the chords that reach into a box (left, right, bottom, top)."""
    count = 0
    for k in range(len(ring) - 1):
        (ax, ay), (bx, by) = (ring[k, 0], ring[k, 1]), (ring[k + 1, 0], ring[k + 1, 1])
        near[count] = k
        count += (
            (max(ax, bx) >= box[0])
            & (min(ax, bx) <= box[1])
            & (max(ay, by) >= box[2])
            & (min(ay, by) <= box[3])
        )
    return count


@kernel("void(f8[:, ::1], i8[::1])")
def count_crossings(ring: Array, out: Array) -> None:
    """How many other chords cross each chord of a closed ring."""
    near = np.empty(len(ring), np.int64)
    for start in range(0, len(out), 32):
        part = ring[start : start + 33]
        box = part[:, 0].min(), part[:, 0].max(), part[:, 1].min(), part[:, 1].max()
        count = _gather(ring, box, near)
        for k in range(start, start + len(part) - 1):
            p, q = (ring[k, 0], ring[k, 1]), (ring[k + 1, 0], ring[k + 1, 1])
            out[k] = _crossings(ring, near, count, k, p, q)


@inlined
def _flatness(u: Point, v: Point) -> float:
    """One over the squared sine of an angle, which singles out the worst corners."""
    squares = dot(u, u) * dot(v, v)
    return squares / (max(wedge(u, v), 0.0) ** 2 + 1e-3 * squares + 1e-300)


@inlined
def _propose(track: Array, low: float, high: float) -> float:
    """The most important vertex between two positions, or else their middle."""
    best, top = (low + high) / 2, 1e-12
    for vertex in range(locate(track, low)[0] + 1, locate(track, high)[0] + 1):
        lap, row = divmod(vertex, len(track) - 1)
        if track[row, 5] > top:
            best, top = lap + track[row, 0], track[row, 5]
    return best


@kernel(
    f"void({TRACK}, f8[::1], f8[:, ::1], i8[:, ::1], i8[:, ::1], {VECTOR}, {COEFFICIENTS},"
    " f8[::1], f8, f8, f8, f8)"
)
def improve(
    track: Array,
    t: Array,
    ring: Array,
    runs: Array,
    cells: Array,
    x: Array,
    c: Coefficients,
    fineness: Array,
    price: float,
    fine: float,
    reach: float,
    flat: float,
) -> None:
    """Move the nodes strictly between the ends of each run (first, length), in t, `ring` and x.

    The track is in the units of x, and `ring` is closed. Row k of `cells` holds (i, j) of chord
    k's start, then of the two nodes behind its start and its end. A node is tried up to `reach` of
    the way to its neighbours.
    """
    size = len(t)
    at = np.empty((LONGEST_RUN + 1, PLACES, 3))  # t, x, y
    segment = np.empty((LONGEST_RUN + 1, PLACES), np.int64)
    source = np.zeros((LONGEST_RUN + 1, PLACES), np.int64)
    cost = np.empty((LONGEST_RUN + 1, PLACES))
    adrift = np.empty(LONGEST_RUN + 1, np.bool_)
    near = np.empty(size + 1, np.int64)
    for first, length in runs:
        box = (np.inf, -np.inf, np.inf, -np.inf)
        for step in range(length + 1):
            k = first + step
            here = t[k % size] + k // size
            back = here - t[(k - 1) % size] - (k - 1) // size
            ahead = t[(k + 1) % size] + (k + 1) // size - here
            for option in range(PLACES if 0 < step < length else 1):
                position, share = here, 2 * option / (PLACES - 1) - 1
                if option:
                    width = reach * (ahead if share > 0 else back)
                    position = _propose(
                        track, here + width * (share - 2 / (PLACES - 1)), here + width * share
                    )
                segment[step, option], (px, py) = locate(track, position)
                if not option:
                    gap = abs(px - ring[k % size, 0]) + abs(py - ring[k % size, 1])
                    px, py, adrift[step] = ring[k % size, 0], ring[k % size, 1], gap > 1e-9
                at[step, option, 0], at[step, option, 1], at[step, option, 2] = position, px, py
                box = min(box[0], px), max(box[1], px), min(box[2], py), max(box[3], py)
        count = _gather(ring, box, near)

        cost[:] = np.inf
        cost[0, 0] = 0.0
        for step in range(length):
            k = (first + step) % size
            behind_start, behind_end = (
                node(x, cells[k, 2], cells[k, 3]),
                node(x, cells[k, 4], cells[k, 5]),
            )
            stretch = c[STRETCH] if cells[k, 0] == cells[k, 2] else 1 / c[STRETCH]
            for a in range(PLACES if step else 1):
                for b in range(PLACES if step + 1 < length else 1):
                    if not at[step + 1, b, 0] - at[step, a, 0] > 1e-13:
                        continue
                    p, q = (
                        (at[step, a, 1], at[step, a, 2]),
                        (at[step + 1, b, 1], at[step + 1, b, 2]),
                    )
                    r, s = behind_end, behind_start
                    total = cost[step, a] + ADRIFT * price * (a == 0 and adrift[step])
                    total += cell_value(p, q, r, s, stretch, fineness[k], c, c[SOFTNESS] > 0)[0] / 4
                    chord = minus(q, p)
                    total += flat * (_flatness(chord, minus(s, p)) + _flatness(chord, minus(r, q)))
                    if total < cost[step + 1, b]:
                        total += price * lost_area(
                            track, segment[step, a], p, segment[step + 1, b], q
                        )
                    if total < cost[step + 1, b]:
                        total += fine * _crossings(ring, near, count, k, p, q)
                    if total < cost[step + 1, b] - 1e-9:
                        cost[step + 1, b], source[step + 1, b] = total, a

        # Chords that both moved may now cross: then the second pass puts the run back.
        before = _run_crossings(ring, near, count, first, length)
        for attempt in range(2 if cost[length, 0] < np.inf else 0):
            option = 0
            for step in range(length - 1, 0, -1):
                option = 0 if attempt else source[step + 1, option]
                lap, k = divmod(first + step, size)
                t[k] = at[step, option, 0] - lap
                for axis in range(2):
                    ring[k, axis] = x[axis, cells[k, 0], cells[k, 1]] = at[step, option, 1 + axis]
                    ring[size, axis] = ring[0, axis]
            if _run_crossings(ring, near, count, first, length) <= before:
                break


@inlined
def _run_crossings(ring: Array, near: Array, count: int, first: int, length: int) -> int:
    total = 0
    for step in range(length):
        k = (first + step) % (len(ring) - 1)
        p, q = (ring[k, 0], ring[k, 1]), (ring[k + 1, 0], ring[k + 1, 1])
        total += _crossings(ring, near, count, k, p, q)
    return total
