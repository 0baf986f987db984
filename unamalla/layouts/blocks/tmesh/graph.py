"""The T-mesh that a motorcycle graph makes of a region: nodes, arcs, and rectangles between them.

Round each node are slots, a quarter turn apart in the grid, counter-clockwise. On a line, slot 0
leads on, 1 is to its left, 2 leads back and 3 is to its right. A face has a corner wherever two of
its arcs fill neighbouring slots.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.errors import NoPartition
from unamalla.layouts.blocks.tmesh.field import CrossField
from unamalla.layouts.blocks.tmesh.motorcycles import Track
from unamalla.plane.points import Array, Flags, Indices


class Arc(NamedTuple):
    """A line from node `tail` to node `head`, with the `cells` that fit up to each of its `places`.

    Those are points, or for an arc on the outline, distances along that.
    """

    tail: int
    head: int
    places: np.ndarray
    cells: Array

    def divided(self, edges: int) -> np.ndarray:
        return np.interp(
            np.arange(edges + 1) / max(edges, 1) * self.cells[-1], self.cells, self.places
        )


@dataclass(frozen=True, eq=False)
class TMesh:
    """Each face has four sides, counter-clockwise. A side lists its arcs, ~k for k walked back.

    `rings` has the ring of the outline that each arc lies on, or −1. The `fixed` nodes are the
    singular ones and the outline's pinned vertices, and `valence` counts each node's cells.
    """

    arcs: list[Arc]
    faces: list[list[list[int]]]
    rings: Indices
    fixed: Flags
    valence: Indices


# A node on a line: its fractional index there, its number, and its slots back and onward.
_Stop = tuple[float, int, int, int]


def t_mesh(
    cross: CrossField,
    tracks: list[Track],
    sampled: Outline,
    distances: Array,
    perimeters: Array,
    fixed: Indices,
) -> TMesh:
    """`sampled` is the outline of the field's triangles.

    Its points are at these `distances` along the true one, whose rings have these `perimeters`.
    """
    origins = np.union1d(fixed, [track.origin for track in tracks]).astype(np.int64)
    valence = np.append(cross.valence[origins], [4 if each.host else 2 for each in tracks])
    stops: dict[Track | int, list[_Stop]] = defaultdict(list)
    for node, point in enumerate(origins[origins < len(sampled.points)].tolist()):
        stops[sampled.ring[point]].append((point, node, valence[node], 0))
    for node, track in enumerate(tracks, len(origins)):
        stops[track.host or sampled.ring[int(track.at)]].append((track.at, node, 2, 0))
        stops[track].append((-1, int(origins.searchsorted(track.origin)), -1, track.port))
        stops[track].append((len(track.points), node, 1 if track.from_left else 3, -1))

    arcs: list[Arc] = []
    rings, slots = [], {}
    for line, own in stops.items():
        own.sort()
        if isinstance(line, Track):
            places, sizes = np.array(line.points), np.array(line.sizes)
            index = np.arange(len(places))
        else:
            first, stop = sampled.firsts[line : line + 2]
            lap, index = perimeters[line], np.arange(first, 2 * stop - first + 1)
            laps, points = np.divmod(index - first, stop - first)
            places, sizes = distances[first + points] + laps * lap, cross.sizes[first + points]
            own.append((own[0][0] + stop - first, *own[0][1:]))
        cells = np.append(0, np.cumsum(2 * np.abs(np.diff(places)) / (sizes[1:] + sizes[:-1])))
        for (start, tail, _, onward), (end, head, back, _) in pairwise(own):
            at = np.concatenate([[start], index[(start < index) & (index < end)], [end]])
            counted = np.interp(at, index, cells)
            slots[tail, onward], slots[head, back] = len(arcs), ~len(arcs)
            arcs.append(Arc(tail, head, np.interp(at, index, places), counted - counted[0]))
            rings.append(-1 if isinstance(line, Track) else line)
    is_fixed = np.append(np.isin(origins, fixed), np.zeros(len(tracks), bool))
    valence = valence.astype(np.int64)
    return TMesh(arcs, _faces(slots, valence, rings), np.array(rings), is_fixed, valence)


def _faces(
    slots: dict[tuple[int, int], int], valence: Indices, rings: list[int]
) -> list[list[list[int]]]:
    """Walk round each with it on the left. `slots` has the arc that leaves by each filled one."""
    arriving = {~arc: slot for slot, arc in slots.items()}
    onward, corners = {}, set()
    for arc, (node, slot) in arriving.items():
        if arc >= 0 or rings[~arc] < 0:
            if (turned := (node, (slot - 1) % valence[node])) in slots:
                corners.add(slots[turned])
            onward[arc] = slots[turned if turned in slots else (node, (slot - 2) % valence[node])]
    faces, unseen = [], set(onward)
    for first in sorted(corners):
        sides: list[list[int]] = []
        arc = first
        while arc in unseen:
            unseen.remove(arc)
            if arc in corners:
                sides.append([])
            sides[-1].append(arc)
            arc = onward[arc]
        faces += [sides] * bool(sides)
    if unseen or any(len(sides) != 4 for sides in faces):
        raise NoPartition("the lines of the cross field leave a face that is no rectangle")
    return faces
