"""Choose the best places on the track for a run of boundary nodes, by dynamic programming.

A chord between two neighbours costs the area that it cuts off, the energy of its cell with the
interior held, and a fine for each other chord that it crosses. Unlike a gradient, this sees
sharp features exactly and steps over noise.
"""

import numpy as np

from unamalla.boundary.track import TRACK, locate, lost_area
from unamalla.functionals.formula import (
    COEFFICIENTS,
    STRETCH,
    Coefficients,
    Point,
    cell_value,
    dot,
    kind_of,
    minus,
    node,
    wedge,
)
from unamalla.geometry import Array
from unamalla.jit import inlined, kernel
from unamalla.stencil.blocks import VECTOR

PLACES = 9  # tried for each node; the first is where it stands
LONGEST_RUN = 8
FLAT = 0.3
Box = tuple[float, float, float, float]  # left, right, bottom, top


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
def _including(box: Box, x: float, y: float) -> Box:
    return min(box[0], x), max(box[1], x), min(box[2], y), max(box[3], y)


@inlined
def _gather(ring: Array, box: Box, near: Array) -> int:
    """List in `near` the chords that reach into a box."""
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
        stop, box = min(start + 32, len(out)), (np.inf, -np.inf, np.inf, -np.inf)
        for k in range(start, stop + 1):
            box = _including(box, ring[k, 0], ring[k, 1])
        count = _gather(ring, box, near)
        for k in range(start, stop):
            p, q = (ring[k, 0], ring[k, 1]), (ring[k + 1, 0], ring[k + 1, 1])
            out[k] = _crossings(ring, near, count, k, p, q)


@inlined
def _flatness(corner: Point, after: Point, before: Point) -> float:
    """(FLAT / sine)⁴, up to a limit: nothing for most corners and a lot for the worst."""
    u, v = minus(after, corner), minus(before, corner)
    squares = dot(u, u) * dot(v, v)
    return (FLAT**2 * squares / (max(wedge(u, v), 0.0) ** 2 + 0.01 * squares + 1e-300)) ** 2


@inlined
def _propose(track: Array, low: float, high: float) -> float:
    """The most important vertex between two positions, or else their middle."""
    best, top = (low + high) / 2, 1e-12
    for vertex in range(locate(track, low)[0] + 1, locate(track, high)[0] + 1):
        lap, row = divmod(vertex, len(track) - 1)
        if track[row, 5] > top:
            best, top = lap + track[row, 0], track[row, 5]
    return best


@inlined
def _offer(track: Array, t: Array, ring: Array, k: int, reach: float, places: Array) -> None:
    """Fill `places` with rows (t, x, y, segment) for node k, which may be a lap on."""
    size = len(t)
    here = t[k % size] + k // size
    back = here - t[(k - 1) % size] - (k - 1) // size
    ahead = t[(k + 1) % size] + (k + 1) // size - here
    for option in range(PLACES):
        position, share = here, 2 * option / (PLACES - 1) - 1
        if option and reach:
            width = reach * (ahead if share > 0 else back)
            low = here + width * (share - 2 / (PLACES - 1))
            position = _propose(track, low, here + width * share)
        segment, (x, y) = locate(track, position)
        if position == here:
            x, y = ring[k % size, 0], ring[k % size, 1]
        places[option, 0], places[option, 1] = position, x
        places[option, 2], places[option, 3] = y, segment


@inlined
def _run_crossings(ring: Array, near: Array, count: int, first: int, length: int) -> int:
    total = 0
    for step in range(length):
        k = (first + step) % (len(ring) - 1)
        p, q = (ring[k, 0], ring[k, 1]), (ring[k + 1, 0], ring[k + 1, 1])
        total += _crossings(ring, near, count, k, p, q)
    return total


@kernel(
    f"void({TRACK}, f8[::1], f8[:, ::1], i8[:, ::1], i8[:, ::1], {VECTOR}, {COEFFICIENTS},"
    " f8[::1], UniTuple(f8, 3), f8)"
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
    prices: tuple[float, float, float],
    reach: float,
) -> None:
    """Move the nodes strictly between the ends of each run (first, length), in t, `ring` and x.

    `ring` is closed, and in the units of the track. Row k of `cells` holds (i, j) of chord k's
    start, then of the nodes behind its start and its end. `prices` are those of lost area, a flat
    corner and a crossing. A node is tried up to `reach` of the way to its neighbours.
    """
    size, (by_area, by_flatness, by_crossing) = len(t), prices
    places = np.empty((LONGEST_RUN + 1, PLACES, 4))
    source = np.zeros((LONGEST_RUN + 1, PLACES), np.int64)
    cost = np.empty((LONGEST_RUN + 1, PLACES))
    near = np.empty(size + 1, np.int64)
    for run in range(len(runs)):
        first, length = runs[run, 0], runs[run, 1]
        box = (np.inf, -np.inf, np.inf, -np.inf)
        for step in range(length + 1):
            _offer(track, t, ring, first + step, reach * (0 < step < length), places[step])
            for option in range(PLACES):
                box = _including(box, places[step, option, 1], places[step, option, 2])
                cost[step, option] = np.inf if step else 0.0
        count = _gather(ring, box, near)

        for step in range(length):
            k = (first + step) % size
            s, r = node(x, cells[k, 2], cells[k, 3]), node(x, cells[k, 4], cells[k, 5])
            stretch = c[STRETCH] if cells[k, 0] == cells[k, 2] else 1 / c[STRETCH]
            for a in range(PLACES if step else 1):
                for b in range(PLACES if step + 1 < length else 1):
                    if not places[step + 1, b, 0] - places[step, a, 0] > 1e-13:
                        continue
                    p = places[step, a, 1], places[step, a, 2]
                    q = places[step + 1, b, 1], places[step + 1, b, 2]
                    cell = cell_value(p, q, r, s, stretch, fineness[k], c, kind_of(c))[0] / 4
                    flatness = _flatness(p, q, s) + _flatness(q, r, p)
                    flatness += _flatness(r, s, q) + _flatness(s, p, r)
                    total = cost[step, a] + cell + by_flatness * flatness
                    if total < cost[step + 1, b]:
                        start, end = int(places[step, a, 3]), int(places[step + 1, b, 3])
                        total += by_area * lost_area(track, start, p, end, q)
                    if total < cost[step + 1, b]:
                        total += by_crossing * _crossings(ring, near, count, k, p, q)
                    if total < cost[step + 1, b] - 1e-9:
                        cost[step + 1, b], source[step + 1, b] = total, a

        # Chords that both moved may now cross: then a second pass puts the run back.
        before = _run_crossings(ring, near, count, first, length)
        for undo in range(2 if cost[length, 0] < np.inf else 0):
            option = 0
            for step in range(length - 1, 0, -1):
                option = 0 if undo else source[step + 1, option]
                lap, k = divmod(first + step, size)
                t[k] = places[step, option, 0] - lap
                for axis in range(2):
                    ring[k, axis] = x[axis, cells[k, 0], cells[k, 1]] = places[
                        step, option, 1 + axis
                    ]
                    ring[size, axis] = ring[0, axis]
            if _run_crossings(ring, near, count, first, length) <= before:
                break
