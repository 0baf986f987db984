"""One block on a region without holes: places for its corners, and a coarse grid for each."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.sparse.linalg import SuperLU

from unamalla.geometry import Array
from unamalla.geometry.grid import Shape
from unamalla.geometry.plane import Indices, Points, unit, wedge
from unamalla.plans.polysquare.labels import labelled
from unamalla.plans.polysquare.sketch import Sketch, factored
from unamalla.plans.polysquare.tracing import hits
from unamalla.shore.curve import Shore

# The sketch's cell: the coarse grids have larger ones still.
CELL = 0.05
# Capes are found by the turning over these shares of the shore. Each excludes others this near.
CAPE_SCALES = (1 / 64, 1 / 32, 1 / 16)
CAPES, CAPE_ROOM = 14, 1 / 40
# Opposite sides that differ by a fifth of the shore count as much as one flat corner.
BALANCE = 30.0
# Sets of corners to chart, and to fit; but none that is this much less square than the best.
GUESSES, FINALISTS, OUTCLASSED = 16, 4, 0.15
# A factor e between the sides' lengths and their nodes counts as this much squareness.
FITTING = 0.2
# How far boundary nodes are spaced by length, which takes them into arms, and not conformally,
# which keeps opposite nodes face to face.
BY_LENGTH = 0.6
# Past this elongation, less of it.
LONG_CHANNEL = 20


@dataclass(frozen=True, eq=False)
class Chart:
    """A harmonic map of the region onto the unit square, with these `corners` of its sketch."""

    sketch: Sketch
    corners: Indices
    values: Points
    elongation: float

    @cached_property
    def squareness(self) -> float:
        """The mean sine between the grid lines, over the region and over the cells alike."""
        sketch = self.sketch
        (a, b), (p, q) = (np.diff(f[sketch.triangles]).T for f in (sketch.points, self.values))
        u, v = (part(p) * b - part(q) * a for part in (np.real, np.imag))
        return float(wedge(unit(u), unit(v)) @ (sketch.areas + wedge(p, q) / 2) / 2)

    def sampled(self, shape: Shape) -> Points:
        """The nodes of a grid."""
        # A little larger than the lattice, and askew, so that no node falls on a triangle's edge.
        i, j = (
            f(self.values) * (count - 1 + 2e-6)
            for f, count in zip((np.real, np.imag), shape, strict=True)
        )
        triangle, i, j, shares, _ = hits((i + 1j * j - (1.1e-6 + 0.93e-6j))[self.sketch.triangles])
        z = np.zeros(shape, complex)
        z[i, j] = (self.sketch.points[self.sketch.triangles[triangle]] * shares).sum(1)
        z[[0, -1, -1, 0], [0, 0, -1, -1]] = self.sketch.points[self.corners]
        return z


@dataclass(frozen=True, eq=False)
class Atlas:
    """The charts of one region."""

    sketch: Sketch

    @classmethod
    def of(cls, shore: Shore, marked: Indices) -> "Atlas":
        return cls(Sketch.of(shore, CELL, marked))

    def likeliest(self, size: Shape | None) -> list[Chart]:
        """The few charts that are worth fitting: the squarest, and those that suit a fixed size."""
        charts = sorted(
            map(self.chart, self._guesses(GUESSES)), key=lambda c: -round(c.squareness, 6)
        )
        chosen = [c for c in charts[:FINALISTS] if c.squareness > charts[0].squareness - OUTCLASSED]
        if size:
            wanted = abs(np.log((size[0] - 1) / (size[1] - 1)))
            rest = [
                c
                for c in charts[len(chosen) :]
                if c.squareness > charts[0].squareness - 3 * OUTCLASSED
            ]
            rest.sort(
                key=lambda c: round(
                    FITTING * abs(abs(np.log(c.elongation)) - wanted) - c.squareness, 6
                )
            )
            chosen += rest[:FINALISTS]
        return chosen

    def _guesses(self, count: int) -> list[Indices]:
        """Sets of corners, the likeliest first: as for blocks but only four, and then on capes."""
        shore, sizes = self.sketch.shore, np.full(len(self.sketch.points), CELL)
        labels = labelled(self.sketch, sizes, 1e4, None).labels
        turns = np.flatnonzero((labels - np.roll(labels, 1)) % 4)
        capes, misfit = _capes(shore)
        sets = np.array(list(combinations(range(len(capes)), 4)))
        places = shore.arc[capes[sets]] / shore.arc[-1]
        sides = np.diff(places, axis=1, append=places[:, :1] + 1)
        cost = misfit[sets].sum(1) + BALANCE * ((sides[:, :2] - sides[:, 2:]) ** 2).sum(1)
        queue = capes[sets[np.argsort(cost.round(9), kind="stable")]]
        queue = np.vstack([turns, queue]) if len(turns) == 4 else queue
        chosen: list[Indices] = []
        while len(queue) and len(chosen) < count:
            chosen.append(queue[0])
            apart = (shore.arc[queue][:, :, None] - shore.arc[queue[0]]) / shore.arc[-1]
            queue = queue[np.abs((apart + 0.5) % 1 - 0.5).min(2).max(1) > 2 * CAPE_ROOM]
        return chosen

    def chart(self, corners: Indices) -> Chart:
        shore, count = self.sketch.shore, len(self.sketch.shore.points)
        ends = np.roll(corners, -1)
        sides = [
            (a + np.arange((b - a) % count + 1)) % count for a, b in zip(corners, ends, strict=True)
        ]
        u, v = self._potential(sides[3], sides[1]), self._potential(sides[0], sides[2])
        values = np.zeros(len(self.sketch.points), complex)
        lengths = [np.abs(np.diff(shore.points[side])).sum() for side in sides]
        elongation = float(sum(lengths[::2]) / sum(lengths[1::2]))
        # Spacing by length would shear a channel, whose two banks are never equally long.
        by_length = BY_LENGTH * min(LONG_CHANNEL * min(elongation, 1 / elongation), 1)
        for potential, axis, (near, far) in ((u, 1, sides[::2]), (v, 1j, sides[1::2])):
            pair = near, far[::-1]
            arcs = [np.append(0, np.abs(np.diff(shore.points[side])).cumsum()) for side in pair]
            rising = [
                np.maximum.accumulate(potential[side]) + 1e-9 * arc
                for side, arc in zip(pair, arcs, strict=True)
            ]
            for side, levels, arc, offset in zip(
                pair, rising, arcs, (0, 1j) if axis == 1 else (1, 0), strict=True
            ):
                both = np.interp(levels, rising[0], arcs[0]) + np.interp(levels, rising[1], arcs[1])
                share = (1 - by_length) * both / both[-1] + by_length * arc / arc[-1]
                values[side] = offset + axis * share
        if len(values) > count:
            load = -(self.sketch.laplacian[count:, :count] @ values[:count])
            values[count:] = self._inner.solve(load.real) + 1j * self._inner.solve(load.imag)
        return Chart(self.sketch, corners, values, elongation)

    @cached_property
    def _inner(self) -> SuperLU:
        count = len(self.sketch.shore.points)
        return factored(self.sketch.laplacian[count:, count:])

    def _potential(self, low: Indices, high: Indices) -> Array:
        """The harmonic function that is 0 and 1 at these points."""
        laplacian, values = self.sketch.laplacian, np.zeros(len(self.sketch.points))
        values[high] = 1
        loose = np.setdiff1d(np.arange(len(values)), np.append(low, high))
        values[loose] = factored(laplacian[loose][:, loose]).solve(-(laplacian @ values)[loose])
        return values


def _capes(shore: Shore) -> tuple[Indices, Array]:
    """The points where the shore turns left the most, and how far each is from a right angle."""
    lap, arc = shore.arc[-1], shore.arc[:-1]

    def beyond(share: float) -> Points:
        return np.interp(arc + share * lap, arc, shore.points, period=lap) - shore.points

    turn = np.mean([np.angle(-beyond(share) / beyond(-share)) for share in CAPE_SCALES], 0).round(9)
    misfits: dict[int, float] = {}
    open_ = np.ones(len(arc), bool)
    while open_.any() and len(misfits) < CAPES:
        k = int(np.where(open_, turn, -np.inf).argmax())
        apart = (arc - arc[k]) / lap
        open_ &= np.abs((apart + 0.5) % 1 - 0.5) > CAPE_ROOM
        misfits[k] = max(0.0, 1 - turn[k] / (np.pi / 2)) ** 2
        if turn[k] > 2:  # the end of an arm can hold two corners
            misfits |= {
                int(np.abs((apart + way * CAPE_ROOM / 2 + 0.5) % 1 - 0.5).argmin()): 0.05
                for way in (-1, 1)
            }
    capes = np.array(sorted(misfits))
    return capes, np.array([misfits[k] for k in capes])
