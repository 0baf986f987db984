"""The domain of a polygon, with the true curves that its points were taken from.

Readers join, nest, repair and intersect curves as polylines. So a segment of the polygon is a piece
of a curve if it still lies along that piece's chord. Where a chord was cut, the new vertex is moved
to where the curves themselves meet.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from unamalla.domain.curve import Curve
from unamalla.domain.domain import Domain
from unamalla.domain.names import usable_name
from unamalla.domain.outline import Outline
from unamalla.plane import bends as bent
from unamalla.plane.points import Array, Flags, Indices, Points, as_pairs, unit, wedge

# Of the polygon's size: how far a reader may have moved the end of a chord, and rounding.
MOVED, ROUNDING = 3e-6, 1e-13
# Of that size: a shorter line is taken as one step of a polyline, and its ends as no joints.
SHORT_LINE = 0.02
# The sine under which two curves are tangent, and have no crossing to solve for.
TANGENT, NEWTON_STEPS = 0.02, 4


class _Pieces(NamedTuple):
    """For each segment: the number of its curve or −1, and the piece that it is part of."""

    curves: Indices
    tails: Points
    chords: Points
    bends: Points

    def shares(self, points: Points) -> Array:
        return bent.nearest_share(self.bends, (points - self.tails) / self.chords)

    def feet(self, points: Points) -> tuple[Points, Points]:
        """The nearest places, and the tangents there."""
        shares = self.shares(points)
        places = self.tails + self.chords * bent.along(self.bends, shares)
        return places, unit(self.chords * bent.slope(self.bends, shares))

    def part(self, kept: Indices | slice) -> "_Pieces":
        return _Pieces._make(values[kept] for values in self)


def domain_of(rings: Sequence[Points], curves: Sequence[Curve]) -> Domain:
    """One face. The outer ring comes first, and each has the face on its left."""
    if not (curves := [curve for curve in curves if not curve.name]):
        return Domain.of_loops([[Curve.straight(np.append(ring, ring[0]))] for ring in rings])
    pieces, firsts = _pieces(rings, curves), np.cumsum([0, *map(len, rings)])
    rounding = ROUNDING * np.abs(rings[0]).max()
    loops = [
        _loop(ring, pieces.part(slice(*span)), curves, rounding)
        for ring, span in zip(rings, pairwise(firsts), strict=True)
    ]
    return Domain.of_loops(loops)


def lying_on(rings: Sequence[Points], curves: Sequence[Curve]) -> tuple[Curve, ...]:
    """Those of the curves that some segment of the rings is part of, and the labels by them."""
    size, labels = (
        np.ptp(as_pairs(rings[0]), axis=0).max(),
        [c for c in curves if c.name and len(c)],
    )
    if labels:
        lines = shapely.STRtree([shapely.linestrings(as_pairs(each.points)) for each in labels])
        near = lines.query(
            [shapely.linearrings(as_pairs(r)) for r in rings], "dwithin", MOVED * size
        )
        labels = [labels[k] for k in np.unique(near[1])]
    least = SHORT_LINE * size
    curves = [
        c
        for c in curves
        if not c.name and (c.bends is not None or abs(c.points[-1] - c.points[0]) > least)
    ]
    used = np.unique(_pieces(rings, curves).curves) if curves else ()
    return (*(curves[k] for k in used if k >= 0), *labels)


def under_label(outline: Outline, curves: Sequence[Curve], name: str) -> Flags:
    """The segments that the file calls so."""
    own = [c.points for c in curves if c.name and usable_name(c.name) == usable_name(name)]
    if not own:
        return np.zeros(len(outline.points), bool)
    lines = shapely.MultiLineString(list(map(as_pairs, own)))
    shapely.prepare(lines)
    middles = shapely.points(as_pairs(outline.ends.mean(1)))
    # A curve that was cut has left its chords by up to a hundredth of their length.
    reach = np.minimum(
        np.abs(outline.steps) / 4, 1e-4 * np.ptp(as_pairs(outline.points), axis=0).max()
    )
    return shapely.dwithin(lines, middles, reach)


def _pieces(rings: Sequence[Points], curves: Sequence[Curve]) -> _Pieces:
    ends = np.vstack([np.c_[ring, np.roll(ring, -1)] for ring in rings])
    chords = np.vstack([np.c_[curve.points[:-1], curve.points[1:]] for curve in curves])
    reach = MOVED * np.ptp(as_pairs(rings[0]), axis=0).max()
    lines = shapely.linestrings(as_pairs(chords))
    segment, piece = shapely.STRtree(lines).query(
        shapely.points(as_pairs(ends.mean(1))), "dwithin", reach
    )
    off = shapely.distance(lines[piece, None], shapely.points(as_pairs(ends[segment]))).max(1)
    near = np.flatnonzero((off <= reach) & (chords[piece, 0] != chords[piece, 1]))
    near = near[np.lexsort((piece[near], np.round(off[near] / reach, 6)))]
    segment, first = np.unique(segment[near], return_index=True)
    piece = piece[near[first]]
    numbers, bends = np.full(len(ends), -1), np.zeros((len(ends), 4), complex)
    numbers[segment] = np.arange(len(curves)).repeat(list(map(len, curves)))[piece]
    bends[segment] = np.concatenate([curve.all_bends for curve in curves])[piece]
    ends[segment] = chords[piece]
    return _Pieces(numbers, ends[:, 0], ends[:, 1] - ends[:, 0], bends)


def _loop(ring: Points, pieces: _Pieces, curves: Sequence[Curve], rounding: float) -> list[Curve]:
    joints = np.flatnonzero(pieces.curves != np.roll(pieces.curves, 1))
    ring = _on_curves(ring, pieces, rounding)
    bends = bent.between(pieces.bends, pieces.shares(ring), pieces.shares(np.roll(ring, -1)))
    stops, loop = joints if len(joints) else np.zeros(1, np.int64), []
    for start, stop in pairwise([*stops, stops[0] + len(ring)]):
        own = np.arange(start, stop + 1) % len(ring)
        if bends[own[:-1]].any():
            loop.append(Curve(curves[pieces.curves[start]].kind, ring[own], bends[own[:-1]]))
        else:
            loop.append(Curve.straight(ring[own]))
    return loop


def _on_curves(ring: Points, pieces: _Pieces, rounding: float) -> Points:
    """With each vertex on the pieces before and after it, or else on one that is bent."""
    before, after = pieces.part(np.arange(len(ring)) - 1), pieces
    gaps = [np.abs(side.feet(ring)[0] - ring) * side.bends.any(1) for side in (before, after)]
    off = np.flatnonzero(np.maximum(*gaps) > rounding)
    before, after, crossing = before.part(off), after.part(off), ring[off]
    feet = np.where(before.bends.any(1), before.feet(crossing)[0], after.feet(crossing)[0])
    for _ in range(NEWTON_STEPS):
        (a, u), (b, v) = before.feet(crossing), after.feet(crossing)
        is_clear = np.abs(sines := wedge(u, v)) > TANGENT
        crossing = np.where(is_clear, a + u * wedge(b - a, v) / np.where(is_clear, sines, 1), feet)
    steps, ring = np.abs(ring - np.roll(ring, 1)), ring.copy()
    room = np.minimum(steps, np.roll(steps, -1))[off] / 2
    ring[off] = np.where(np.abs(crossing - ring[off]) < room, crossing, feet)
    return ring
