"""The bounds on cells, as slacks: 0 at a bound, and 1 where its barrier begins.

Every measure is an angle or a logarithm, so one barrier suits them all, at any cell size.
"""

import numpy as np

from unamalla.functionals.rows import WIDTH, Rows
from unamalla.geometry import Array
from unamalla.geometry.plane import Flags, Indices, Points
from unamalla.jit import inlined, kernel
from unamalla.lattice.cells import Lattice

# The share of the way from a bound to a square's value that its barrier covers.
BAND = 0.4
# The columns of `limits`: a corner's radians from a right angle, two logarithms of ratios, the
# mid-lines' radians from a right angle, and an area.
SKEW, ASPECT, RATIO, LEAN, ALPHA = range(5)
# A cell's slacks: four angles, four triangles, six pairs of edges, four neighbours, the mid-lines.
SLOTS = 19


def tight(lattice: Lattice, z: Points, limits: Array) -> tuple[Indices, Rows]:
    """The slacks under 1 with a lasting number for each. `limits` has rows for land and water."""
    room = len(lattice.quads)
    while True:
        numbers = np.empty(room, np.int64)
        shape = room, WIDTH
        rows = Rows(np.empty(room), np.empty(shape, np.int64), np.empty(shape, complex))
        count = _tight(z, lattice.quads, lattice.twins, lattice.wet, limits, numbers, *rows)
        if count <= room:
            return numbers[:count], Rows._make(column[:count] for column in rows)
        room = count


def barrier(slack: Array, relaxed: float) -> tuple[Array, Array, Array]:
    """(1 − s)² / s and two derivatives. Below `relaxed` it goes on as a parabola."""
    s = np.clip(slack, relaxed, 1.0)
    below, slope, bend = np.minimum(slack - s, 0), 1 - 1 / s**2, 2 / s**3
    return (1 - s) ** 2 / s + below * (slope + below * bend / 2), slope + below * bend, bend


@inlined
def _wedge(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inlined
def _square(a: complex) -> float:
    return a.real * a.real + a.imag * a.imag


@kernel(
    "i8(c16[::1], i8[:, ::1], i8[::1], b1[::1], f8[:, ::1], i8[::1], f8[::1], i8[:, ::1],"
    " c16[:, ::1])"
)
def _tight(
    z: Points,
    quads: Indices,
    twins: Indices,
    wet: Flags,
    limits: Array,
    numbers: Indices,
    slacks: Array,
    nodes: Indices,
    slopes: Points,
) -> int:
    """Fills as many rows as there is room for, and counts them all."""
    count, areas = 0, np.empty(len(quads))
    for cell in range(len(quads)):
        p, q, r, s = z[quads[cell, 0]], z[quads[cell, 1]], z[quads[cell, 2]], z[quads[cell, 3]]
        areas[cell] = _wedge(r - p, s - q)
    # Where each barrier begins, in terms that need no logarithm or arctangent.
    onsets = np.empty((2, 5))
    for kind in range(2):
        onsets[kind, SKEW] = np.tan((1 - BAND) * limits[kind, SKEW])
        onsets[kind, ASPECT] = np.exp(2 * (1 - BAND) * limits[kind, ASPECT])
        onsets[kind, RATIO] = np.exp((1 - BAND) * limits[kind, RATIO])
        onsets[kind, LEAN] = np.tan(min((1 - BAND) * limits[kind, LEAN], np.pi / 2))
        onsets[kind, ALPHA] = np.exp(BAND) * limits[kind, ALPHA]

    edges, touched, by = (
        np.empty(4, np.complex128),
        np.empty(6, np.int64),
        np.empty(6, np.complex128),
    )
    for cell in range(len(quads)):
        kind = 1 if wet[cell] else 0
        for k in range(4):
            edges[k] = z[quads[cell, (k + 1) & 3]] - z[quads[cell, k]]
        for slot in range(SLOTS):
            # A measure of two edges has the slopes by_a and by_b; one of two areas has `other`.
            a, b, other, by_a, by_b = slot & 3, (slot + 3) & 3, -1, 0j, 0j
            if slot < 8:
                u, v = edges[a], -edges[b]
                alpha, lean = _wedge(u, v), u.real * v.real + u.imag * v.imag
                if slot < 4:
                    if abs(lean) < onsets[kind, SKEW] * alpha:
                        continue
                    measure, limit = np.arctan2(lean, alpha), limits[kind, SKEW]
                    by_a, by_b = 1j * u * (1 / _square(u)), 1j * v * (1 / _square(v))
                else:
                    if not 0 < alpha < onsets[kind, ALPHA]:
                        continue
                    measure, limit = 1 - np.log(alpha / limits[kind, ALPHA]), 1.0
                    by_a, by_b = 1j * v * (1 / alpha), 1j * u * (1 / alpha)
            elif slot < 14:
                b = (a + 1 + (slot >= 12)) & 3
                one, two = _square(edges[a]), _square(edges[b])
                if not max(one, two) > onsets[kind, ASPECT] * min(one, two):
                    continue
                measure, limit = np.log(one / two) / 2, limits[kind, ASPECT]
                by_a, by_b = edges[a] * (1 / one), edges[b] * (-1 / two)
            elif slot == 18:
                u, v = edges[0] - edges[2], edges[1] - edges[3]
                alpha, lean = _wedge(u, v), u.real * v.real + u.imag * v.imag
                if abs(lean) < onsets[kind, LEAN] * abs(alpha) or limits[kind, LEAN] > np.pi:
                    continue
                measure, limit, a, b = np.arctan2(lean, alpha), limits[kind, LEAN], 0, 1
                by_a, by_b = 1j * u * (1 / _square(u)), -1j * v * (1 / _square(v))
            else:
                twin = twins[4 * cell + a]
                other = twin >> 2
                if other < cell or not (wet[cell] and wet[other]):
                    continue
                one, two = areas[cell], areas[other]
                if not max(one, two) > onsets[kind, RATIO] * min(one, two) > 0:
                    continue
                measure, limit = np.log(one / two), limits[kind, RATIO]

            if count < len(numbers):
                for k in range(6):
                    touched[k], by[k] = quads[cell, (a + k) & 3], 0j
                if other < 0:
                    by[0], by[1] = -by_a, by_a
                    by[(b - a) & 3] -= by_b
                    by[(b - a + 1) & 3] += by_b
                    if slot == 18:  # the opposite edges count against these
                        by[2], by[3], by[0] = by[2] + by_a, by[3] + by_b - by_a, by[0] - by_b
                else:
                    side = twins[4 * cell + a]
                    touched[4], touched[5] = (
                        quads[other, (side + 2) & 3],
                        quads[other, (side + 3) & 3],
                    )
                    for ring, area in (((0, 1, 2, 3), areas[cell]), ((1, 0, 4, 5), -areas[other])):
                        for k in range(4):
                            diagonal = z[touched[ring[(k + 3) & 3]]] - z[touched[ring[(k + 1) & 3]]]
                            by[ring[k]] += 1j * diagonal * (1 / area)
                numbers[count] = SLOTS * cell + slot
                slacks[count] = (limit - abs(measure)) / (BAND * limit)
                for k in range(6):
                    nodes[count, k] = touched[k]
                    slopes[count, k] = by[k] * (-np.sign(measure) / (BAND * limit))
            count += 1
    return count
