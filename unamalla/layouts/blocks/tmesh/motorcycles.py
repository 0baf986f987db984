"""Trace a cross field's lines from its singularities and corners, each until it meets another.

Input: a cross field, and the points that lines leave. Output: the lines, as tracks. That is the
motorcycle graph of Eppstein, Goodrich, Kim and Tamstorf, "Motorcycle graphs: canonical quad mesh
partitioning" (2008).

A track crosses a triangle by one chord, between places on its perimeter, which are numbers from 0
to 3. The flux that enters a triangle is mapped in order onto the flux that leaves it, as in Ray and
Sokolov, "Robust polylines tracing for N-symmetry direction field on triangulated surfaces" (2014).
So two tracks of one direction never cross, however close they run, and none grazes a wall.
"""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from unamalla.errors import NoPartition
from unamalla.layouts.blocks.tmesh.field import CrossField
from unamalla.plane.points import Array, Indices


@dataclass(eq=False)
class Track:
    """A line from the point `origin`, by its `port`-th way out, counter-clockwise.

    It ends on the track `host` at the fractional index `at` of that one's points, and `from_left`
    or from the right. With no host it ends on the outline, at such an index of the field's points.
    """

    origin: int
    port: int
    points: list[complex] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    host: "Track | None" = None
    at: float = math.nan
    from_left: bool = True


class _Tip(NamedTuple):
    """A track enters a triangle at this `share` of a half-edge, so many quarter turns from θ."""

    half_edge: int
    share: float
    turns: int


class _Chord(NamedTuple):
    """The `number`-th of a track, which ran only this `share` of it if it ended there."""

    start: float
    end: float
    turns: int
    track: Track
    number: int
    share: float


def traced(cross: CrossField, origins: Indices) -> list[Track]:
    """All tracks advance at one speed, in cells."""
    tracks: list[Track] = []
    tracer, queue = _Tracer(cross), []
    leaving = np.empty(len(cross.points), np.int64)
    leaving[cross.triangles.ravel()] = np.arange(cross.triangles.size)
    # A fan on the outline begins at the half-edge that runs along it.
    border = np.flatnonzero(cross.twins < 0)
    leaving[cross.triangles.flat[border]] = border
    for origin in origins.tolist():
        tips, first = tracer.ports(int(leaving[origin])), int(cross.twins[leaving[origin]] < 0)
        if first + len(tips) != cross.valence[origin]:
            raise NoPartition("the cross field turns too sharply", cross.points[origin])
        for port, tip in enumerate(tips, first):
            queue.append((0.0, len(tracks), tip))
            tracks.append(
                Track(origin, port, [complex(cross.points[origin])], [float(cross.sizes[origin])])
            )
    while queue:
        time, number, tip = heapq.heappop(queue)
        track = tracks[number]
        if len(track.points) > len(cross.triangles):
            raise NoPartition("a line of the cross field spirals without end", track.points[-1])
        if onward := tracer.step(track, tip):
            time += abs(track.points[-1] - track.points[-2]) / track.sizes[-1]
            heapq.heappush(queue, (time, number, onward))
    return tracks


class _Tracer:
    def __init__(self, cross: CrossField) -> None:
        self.cross, self.twins, self.jumps = cross, cross.twins.tolist(), cross.jumps.tolist()
        self.outflows: Array = np.stack([(cross.rises * (-1j) ** k).imag for k in range(4)])
        self.corners, self.sizes = cross.points[cross.triangles], cross.sizes[cross.triangles]
        self.chords: dict[int, list[_Chord]] = defaultdict(list)

    def ports(self, first: int) -> list[_Tip]:
        """The ways out of the tail of this half-edge: where flux enters on both hands of it."""
        found, half = [], first
        while True:
            triangle, k = divmod(half, 3)
            flows = enumerate(self.outflows[:, triangle].tolist())
            tips = [_Tip(half, 0.0, turns) for turns, own in flows if max(own[k], own[k - 1]) < 0]
            found += sorted(tips, key=self._exit)
            half = self.twins[3 * triangle + (k + 2) % 3]
            if half in (first, -1):
                return found

    def step(self, track: Track, tip: _Tip) -> _Tip | None:
        """Lay the track across one triangle. None if it ends there."""
        (triangle, side), (onward, along) = divmod(tip.half_edge, 3), self._exit(tip)
        start, end = side + tip.share, (side + onward) % 3 + along
        corners, sizes = self.corners[triangle].tolist(), self.sizes[triangle].tolist()
        tail, head, share = _between(corners, start), _between(corners, end), 1.0
        for chord in self.chords[triangle]:
            first, last = (chord.start - start) % 3, (chord.end - start) % 3
            if (chord.turns - tip.turns) % 2 and 0 < min(first, last) < (end - start) % 3 < max(
                first, last
            ):
                origin = _between(corners, chord.start)
                a, b = (
                    (z - origin) / (_between(corners, chord.end) - origin) for z in (tail, head)
                )
                own = a.imag / (a.imag - b.imag)
                theirs = a.real + own * (b.real - a.real)
                if theirs <= chord.share and own < share:
                    share, track.host, track.from_left = own, chord.track, first < last
                    track.at = chord.number + theirs / chord.share
        self.chords[triangle].append(
            _Chord(start, end, tip.turns, track, len(track.points) - 1, share)
        )
        track.points.append(tail + share * (head - tail))
        track.sizes.append(track.sizes[-1] + share * (_between(sizes, end).real - track.sizes[-1]))
        if track.host:
            return None
        half = 3 * triangle + (side + onward) % 3
        if self.twins[half] < 0:
            track.at = self.cross.triangles.flat[half] + along
            return None
        return _Tip(self.twins[half], 1 - along, (tip.turns + self.jumps[half]) % 4)

    def _exit(self, tip: _Tip) -> tuple[int, float]:
        """The first or second side after the tip's, and the share of it where the flux leaves."""
        triangle, side = divmod(tip.half_edge, 3)
        flows = self.outflows[tip.turns, triangle].tolist()
        own, after, before = flows[side], flows[side - 2], flows[side - 1]
        if before <= 0:
            onward, along = 1, (1 - tip.share) * own / (own + before)
        elif after <= 0:
            onward, along = 2, 1 - tip.share * own / (own + after)
        elif (along := (1 - tip.share) * (after + before) / after) < 1:
            onward = 1
        else:
            onward, along = 2, 1 - tip.share * (after + before) / before
        return onward, min(max(along, 1e-12), 1 - 1e-12)


def _between(values: list, place: float) -> complex:
    """The value at a place on the perimeter, from those at the three corners."""
    k = int(place)
    return values[k] + (place - k) * (values[(k + 1) % 3] - values[k])
