"""The cells of a T-mesh whose arcs have their counts: each rectangle by transfinite
interpolation.
"""

from functools import lru_cache

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.layouts.blocks.tmesh.corners import Corners, Quads
from unamalla.layouts.blocks.tmesh.graph import TMesh
from unamalla.layouts.blocks.tmesh.quantization import Numbering
from unamalla.mesh.grid import border, cell_corners
from unamalla.mesh.transfinite import graded
from unamalla.plane.points import Array, Indices, Points, summed


def filled_faces(mesh: TMesh, numbering: Numbering, given: Corners) -> Quads:
    z, distances, pinned = on_arcs(mesh, numbering, given.outline)
    on = np.flatnonzero(~np.isnan(distances))
    segments, shares = given.outline.locate(distances[on])
    drawn = on[
        given.is_drawn[segments] | given.is_drawn[given.outline.before[segments]] & (shares == 0)
    ]
    z, quads = interpolated(numbering, z)
    return Quads(z, np.vstack(quads), *(np.isin(np.arange(len(z)), own) for own in (drawn, pinned)))


def interpolated(numbering: Numbering, z: Points) -> tuple[Points, list[Indices]]:
    """All the nodes, after those on the arcs; and each rectangle's cells."""
    points, quads, count = [z], [], len(z)
    for sides in numbering.faces:
        shape = len(sides[0]), len(sides[1])
        ring = numbering.merged[np.concatenate([side[:-1] for side in sides])]
        inner = np.empty(np.subtract(shape, 2), complex)
        if inner.size:
            bottom, right, top, left = (z[numbering.merged[side]] for side in sides)
            inner = graded(bottom, right, top[::-1], left[::-1])[1:-1, 1:-1]
        numbers = np.empty(shape, np.int64)
        numbers[border(*shape)] = ring
        numbers[1:-1, 1:-1] = np.arange(count, count := count + inner.size).reshape(inner.shape)
        points.append(inner.ravel())
        quads.append(numbers.take(_cells(*shape)))
    return np.concatenate(points), quads


@lru_cache(4096)
def _cells(m: int, n: int) -> Indices:
    return cell_corners(np.arange(m * n).reshape(m, n)).reshape(-1, 4)


def on_arcs(mesh: TMesh, numbering: Numbering, outline: Outline) -> tuple[Points, Array, Indices]:
    """The arcs' nodes, the distances along the outline of those on it, and the pinned ones."""
    nodes = [numbering.merged[own] for own in numbering.arcs]
    places = [arc.divided(len(own) - 1) for arc, own in zip(mesh.arcs, nodes, strict=True)]
    # Nodes that were merged meet halfway, unless one is on the outline.
    slots = np.concatenate(nodes)
    z = summed(slots, np.concatenate(places), slots.max() + 1) / np.bincount(slots)
    distances, walls = np.full(len(z), np.nan), np.flatnonzero(mesh.rings >= 0)
    for k in walls:
        distances[nodes[k]] = outline.wrapped(places[k], mesh.rings[k])
    # The tip of a line is the head of an arc, and the tail of none.
    pinned = []
    for end in (-1, 0):
        own = [k for k in walls if mesh.fixed[mesh.arcs[k].head if end else mesh.arcs[k].tail]]
        ends = np.array([mesh.arcs[k].places[end] for k in own])
        segments, shares = outline.locate(outline.wrapped(ends, mesh.rings[own]))
        pinned += [nodes[k][end] for k in own]
        distances[[nodes[k][end] for k in own]] = outline.arc[
            np.where(shares < 0.5, segments, outline.after[segments])
        ]
    on_outline = ~np.isnan(distances)
    z[on_outline] = outline.at(distances[on_outline])
    for ring, arc, planned in zip(mesh.rings, nodes, places, strict=True):
        if ring < 0 and len(arc) > 2:  # an arc follows its ends
            first, last = z[arc[0]] - planned[0], z[arc[-1]] - planned[-1]
            shares = np.arange(1, len(arc) - 1) / (len(arc) - 1)
            z[arc[1:-1]] += (first + shares * (last - first)) * ~on_outline[arc[1:-1]]
    return z, distances, np.unique(pinned).astype(np.int64)
