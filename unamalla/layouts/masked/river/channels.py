"""Find the banks of a river and of its tributaries.

In: the ring round the water. Out: a main `Channel`, with the tributaries on each bank. The
triangles on the ring's points form a tree, as in Prasad's chordal axis ("Morphological analysis of
shapes", 1997). The main channel is its heaviest path, and the rest are branches.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from unamalla.domain.outline import Outline
from unamalla.layouts.background import triangulated
from unamalla.plane.frame import Frame
from unamalla.plane.points import NOWHERE, Array, Indices, Points, arc_of, as_pairs, wedge

# Points on the ring for each mean width.
POINTS_PER_WIDTH = 6
# In widths: an end's corners are looked for within this of its tip.
END_REACH = 1.5
# A branch is a tributary if its shore is this many times as long as its mouth is wide. Less is a
# bay, which the bank follows.
TRIBUTARY = 3.5


@dataclass(frozen=True, eq=False)
class Channel:
    """Its banks run the same way. A tributary's begin at its mouth."""

    right: Points
    left: Points
    tributaries: tuple[list["Channel"], list["Channel"]] = field(default_factory=lambda: ([], []))

    @cached_property
    def length(self) -> float:
        return float(arc_of(self.right)[-1] + arc_of(self.left)[-1]) / 2

    @cached_property
    def area(self) -> float:
        ring = np.append(self.right, self.left[::-1]) - self.right[0]
        return float(wedge(ring, np.roll(ring, -1)).sum() / 2)

    @property
    def width(self) -> float:
        return self.area / self.length

    @property
    def all_area(self) -> float:
        return self.area + sum(each.area for side in self.tributaries for each in side)


def main_channel(ring: Points, ends: Sequence[tuple[complex, complex]]) -> Channel | None:
    """The `ends` are stretches of the ring, by their first and last points, that are no banks."""
    outline = Outline.of_rings([ring])
    step = 2 * outline.area / outline.arc[-1] / POINTS_PER_WIDTH
    marked = outline.nearest(np.array(ends, complex).ravel())
    outline = outline.subset(outline.significant(step / 100, marked))
    outline = outline.divided(np.ceil(np.abs(outline.steps) / step).astype(int))
    outline, _, triangles = triangulated(outline, NOWHERE)
    tree = _Tree(outline.points, triangles, outline.nearest(np.array(ends, complex).ravel()))
    path = tree.path_from(tree.path_from(0, tree.everywhere)[-1], tree.everywhere)
    if len(path) < 2 * POINTS_PER_WIDTH:
        return None
    (a, b), (c, d) = tree.corners(path[::-1]), tree.corners(path)
    on_path = np.unique(triangles[path])
    if not 0 < tree.ahead(b, c) < tree.ahead(b, d) < tree.ahead(b, a):
        return None
    (right, on_right), (left, on_left) = (tree.bank(*pair, on_path) for pair in ((b, c), (d, a)))
    return Channel(right, left[::-1], (on_right, on_left))


def banks_within(polygon: shapely.Polygon, geographic: bool) -> tuple[Array, Array] | None:
    """The right and the left of its main channel, in its own coordinates."""
    ring = Outline.of_region(polygon)
    frame = Frame.of_edges(as_pairs(ring.ends), geographic)
    channel = main_channel(frame.inward(as_pairs(ring.points)), [])
    return None if channel is None else (frame.outward(channel.right), frame.outward(channel.left))


class _Tree:
    """The triangles on a ring of points, each joined to those that it shares a chord with."""

    def __init__(self, points: Points, triangles: Indices, ends: Indices) -> None:
        self.points, self.triangles, self.ends = points, triangles, ends.reshape(-1, 2)
        self.everywhere = np.ones(len(triangles), bool)
        sides = np.sort([triangles, np.roll(triangles, -1, 1)], 0).reshape(2, -1)
        order = np.lexsort(sides)
        same = (np.diff(sides[:, order]) == 0).all(0)
        self.links = np.array([order[:-1][same], order[1:][same]]) // 3
        a, b, c = points[triangles].T
        self.areas = np.abs(wedge(b - a, c - a)) + 1e-12
        self.at_an_end = np.zeros(len(triangles), bool)
        for first, last in self.ends:
            middle = (first + self.ahead(first, last) // 2) % len(points)
            self.at_an_end |= (triangles == middle).any(1)

    def ahead(self, start: int, others: Indices | int) -> Indices:
        return np.asarray(others - start) % len(self.points)

    def path_from(self, start: int, among: np.ndarray) -> Indices:
        """The triangles with the most water, or with the most on the way to a known end."""
        one, other = self.links[:, among[self.links].all(0)]
        weights = self.areas[one] + self.areas[other]
        graph = sparse.csr_array((weights, (one, other)), (len(among),) * 2)
        reach, parents = csgraph.dijkstra(graph, False, start, True)
        reach[np.isinf(reach)] = -np.inf
        # An end counts only if it is not the one that the path starts from.
        far = reach > reach.max() / 4
        path = [int((reach + reach.max() * (self.at_an_end & far)).argmax())]
        while parents[path[-1]] >= 0:
            path.append(parents[path[-1]])
        return np.array(path[::-1])

    def corners(self, path: Indices) -> tuple[int, int]:
        """Of the path's last end, in the ring's order."""
        before, after = self.triangles[path[:-1]], self.triangles[path[1:]]
        # Each chord runs from the right bank to the left, for one who walks toward the end.
        apex = (after[:, :, None] != before[:, None]).all(2).argmax(1)
        chords = np.take_along_axis(after, (apex[:, None] + (2, 1)) % 3, 1)[::-1]
        widths = np.abs(np.diff(self.points[chords]))[:, 0]
        away = arc_of(self.points[chords].mean(1))
        usual = np.median(widths[: 3 * POINTS_PER_WIDTH * 2])
        clear = away >= np.minimum(END_REACH * np.maximum(widths, usual), away[-1] / 2.1)
        first, last = chords[clear.argmax()]
        for own in self.ends:
            middle = own[0] + self.ahead(*own) // 2
            if self.ahead(first, middle) < self.ahead(first, last):
                return own[0], own[1]
        # The largest quadrilateral on that chord.
        cap = (first + np.arange(int(self.ahead(first, last)) + 1)) % len(self.points)
        z = self.points[cap] - self.points[first]
        areas = np.triu(wedge(z[:, None], z) + wedge(z, z[-1:]), 1)
        one, other = np.unravel_index(areas.argmax(), areas.shape)
        return int(cap[one]), int(cap[other])

    def bank(self, first: int, last: int, on_path: Indices) -> tuple[Points, list[Channel]]:
        """The ring from one point to another, straight across the mouths of its tributaries."""
        ring = np.roll(self.points, -first)[: self.ahead(first, last) + 1]
        stops, arc = np.sort(self.ahead(first, on_path)), arc_of(ring)
        kept, found = np.ones(len(ring), bool), []
        for a, b in pairwise(stops[stops < len(ring)]):
            if arc[b] - arc[a] > TRIBUTARY * abs(ring[b] - ring[a]):
                kept[a + 1 : b] = False
                found += self._tributary(first + a, b - a)
        return ring[kept], found

    def _tributary(self, first: int, count: int) -> list[Channel]:
        places = self.ahead(first, self.triangles)
        among = places.max(1) <= count
        mouth = among & (places.min(1) == 0) & (places.max(1) == count)
        if len(path := self.path_from(int(mouth.argmax()), among)) < 3:
            return []
        c, d = self.ahead(first, np.array(self.corners(path)))
        if not 0 < c < d < count:
            return []
        ring = np.roll(self.points, -first)[: count + 1]
        return [Channel(ring[: c + 1], ring[d:][::-1])]
