"""How many edges each arc of a T-mesh should have, at least has, and shares with another."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.errors import NoPartition
from unamalla.layouts.blocks.tmesh.corners import Corners
from unamalla.layouts.blocks.tmesh.graph import TMesh
from unamalla.layouts.blocks.tmesh.quantization import Limit, Numbering, quantized
from unamalla.mesh.transfinite import graded
from unamalla.plane.points import Array, Indices, Points, arc_of, wedge
from unamalla.sizing.size_field import ACUTE

# The count of cells is close enough within this share; rounding may keep it from getting there.
CLOSE, TRIES = 0.03, 4
# The most nodes on an arc shorter than a cell, unless an acute corner is within so many cells.
CROWDED, IN_TIP = 12, 8
# Of the turn that is allowed, the most that a piece's mean may be, or its nodes could not move.
ROOM_TO_TURN = 0.93
# In cells: from the node of three to that of five.
PAIR_LENGTH = 3.0
# In cells: two tracks may end at one place, and leave an arc no length.
TINY = 1e-12


def near_count(
    mesh: TMesh, ideal: Array, least: list[Limit], equal: list[list[list[int]]], wanted: float
) -> Numbering:
    """With the arcs' `ideal` counts scaled to give about so many cells, as rounding allows."""
    walked, sides = _walked(mesh)
    lengths = np.bincount(sides, ideal[np.maximum(walked, ~walked)])
    excess, tries = np.reshape(lengths, (-1, 2, 2)).mean(1).prod(1).sum() / wanted, []
    for _ in range(TRIES):
        numbering = quantized(mesh, ideal := ideal / np.sqrt(excess), least, equal)
        excess = sum((len(a) - 1) * (len(b) - 1) for a, b, *_ in numbering.faces) / wanted
        tries.append((abs(np.log(excess)), numbering))
        if abs(excess - 1) < CLOSE:
            break
    return min(tries, key=lambda each: each[0])[1]


def ideal_counts(mesh: TMesh, outline: Outline) -> Array:
    """The edges that fit on each arc; or more, at the ends of a face that is wider in between."""
    fitting = np.array([arc.cells[-1] for arc in mesh.arcs])
    owners = np.arange(len(fitting)).repeat([len(arc.places) for arc in mesh.arcs])
    z, rings = np.concatenate([arc.places for arc in mesh.arcs]).astype(complex), mesh.rings[owners]
    z[rings >= 0] = outline.at(outline.wrapped(z.real[rings >= 0], rings[rings >= 0]))
    tails, heads, on = (own[np.diff(owners) == 0] for own in (z[:-1], z[1:], owners[1:]))
    sizes = np.bincount(on, np.abs(heads - tails), len(fitting)) / np.maximum(fitting, TINY)
    swept = np.bincount(on, wedge(tails, heads) / 2, len(fitting))
    walked, sides = _walked(mesh)
    arcs, faces, largest = np.maximum(walked, ~walked), sides // 4, np.zeros(len(mesh.faces))
    np.maximum.at(largest, faces, sizes[arcs])
    room = np.bincount(faces, np.where(walked < 0, -1, 1) * swept[arcs]) / largest**2
    counts = np.bincount(sides, fitting[arcs]).reshape(-1, 2, 2).mean(1) + TINY
    shortfalls = np.log(np.maximum(room / counts.prod(1), 1)) / counts.sum(1)
    # The short sides make up most of it, and an arc heeds the deeper of its two faces most.
    depths = counts[faces, 1 - sides % 2]
    return fitting * np.exp(
        np.bincount(arcs, depths**2 * shortfalls[faces]) / np.bincount(arcs, depths)
    )


def _walked(mesh: TMesh) -> tuple[Indices, Indices]:
    """The arcs round all the faces, and for each its side, as 4 × the face + its own number."""
    sides = [side for face in mesh.faces for side in face]
    arcs = np.array([k for side in sides for k in side])
    return arcs, np.arange(len(sides)).repeat([len(side) for side in sides])


def least_counts(
    mesh: TMesh, outline: Outline, turning: Array, distances: Array, corners: Indices, turn: float
) -> list[Limit]:
    """Three edges round each ring, and enough for the turning of each arc and each smooth piece.

    The `turning` is that between samples at these `distances`, which pass over any noise.
    """
    bends = np.abs(turning)
    bends[corners] = 0
    # The samples next to a corner stand for the half pieces between them and it too.
    sampled = Outline(
        np.zeros(len(bends), complex), distances.searchsorted(outline.arc[outline.firsts])
    )
    np.multiply.at(bends, np.append(sampled.before[corners], sampled.after[corners]), 1.5)
    total, walls = np.append(0, bends.cumsum()), np.flatnonzero(mesh.rings >= 0)
    rings = mesh.rings[walls]
    places = np.array([mesh.arcs[k].places[[0, -1]] for k in walls])
    ends = outline.wrapped(places, rings[:, None])
    first, last = distances.searchsorted(ends, "right").T
    wraps = np.round(np.diff(places - ends)[:, 0] / outline.perimeters[rings])
    laps = np.diff(total[distances.searchsorted(outline.arc[outline.firsts])])[rings] * wraps
    edges = (total[last] - total[first] + laps) / (ROOM_TO_TURN * turn)
    middles = outline.locate(outline.wrapped(places.mean(1), rings))[0]
    starts = outline.piece_starts(outline.locate(distances[corners])[0])[middles]
    pieces = np.where(starts < 0, ~rings, starts)
    is_whole = (
        np.bincount(rings, np.diff(places)[:, 0], len(outline.perimeters))
        > 0.999 * outline.perimeters
    )
    least = [Limit(walls[rings == ring].tolist(), 3) for ring in np.unique(rings) if is_whole[ring]]
    least += [
        Limit([k], int(count)) for k, count in zip(walls.tolist(), edges, strict=True) if count >= 1
    ]
    for piece in np.unique(pieces):
        least.append(Limit(walls[pieces == piece].tolist(), int(edges[pieces == piece].sum()) + 1))
    return least


def check_crowding(mesh: TMesh, numbering: Numbering, outline: Outline, cell: float) -> None:
    """Many rows meet within one cell only in an acute tip. Elsewhere no fit could spread them."""
    tips = outline.points[outline.turning > ACUTE]
    for arc, nodes, ring in zip(mesh.arcs, numbering.arcs, mesh.rings, strict=True):
        if arc.cells[-1] < 1 and len(nodes) > CROWDED:
            place = (
                arc.places[:1] if ring < 0 else outline.at(outline.wrapped(arc.places[:1], ring))
            )
            if np.abs(tips - place).min(initial=np.inf) > IN_TIP * cell:
                raise NoPartition("too many rows of cells meet", complex(place[0]))


def equal_arcs(mesh: TMesh, given: Corners) -> list[list[list[int]]]:
    """The arcs of each two pieces of the outline that are of one class."""
    walls, outline = np.flatnonzero(mesh.rings >= 0), given.outline
    middles = np.array([mesh.arcs[k].places[[0, -1]].mean() for k in walls])
    segments = outline.locate(outline.wrapped(middles, mesh.rings[walls]))[0]
    pieces, members = outline.piece_starts(given.pinned)[segments], defaultdict(list)
    for piece in np.unique(pieces[given.classes[segments] >= 0]):
        members[given.classes[piece]].append(walls[pieces == piece].tolist())
    return [list(pair) for own in members.values() for pair in pairwise(own)]


def pair_in(mesh: TMesh, outline: Outline, face: int, side: int) -> tuple[complex, complex]:
    """The places in a rectangle for a node of three cells and one of five, so that this side can
    have more edges than the opposite one.
    """
    counts = [sum(mesh.arcs[max(k, ~k)].cells[-1] for k in own) for own in mesh.faces[face]]
    middle, depth = inside(mesh, outline, face, side, 21)[10], counts[side - 1] + counts[side - 3]
    apart = min(PAIR_LENGTH / (depth + TINY), 0.25)
    three, five = np.interp([0.5 - apart, 0.5 + apart], np.linspace(0, 1, 21), middle)
    return three, five


def inside(mesh: TMesh, outline: Outline, face: int, first: int, count: int) -> Points:
    """So many points each way in a rectangle, with i along its `first` side."""
    sides = []
    for arcs in np.roll(np.arange(4), -first):
        paths = []
        for k in mesh.faces[face][arcs]:
            places, ring = mesh.arcs[max(k, ~k)].places, mesh.rings[max(k, ~k)]
            paths.append(
                (places if ring < 0 else outline.at(outline.wrapped(places, ring)))[
                    :: 1 if k >= 0 else -1
                ]
            )
        arc = arc_of(path := np.concatenate(paths))
        sides.append(np.interp(np.linspace(0, arc[-1], count), arc, path))
    return graded(sides[0], sides[1], sides[2][::-1], sides[3][::-1])
