"""The shore's pull on the waterline, as springs that are hung anew before each step.

Each spring is made as stiff as gives a constant force until it is nearly at rest. So the pull on
the edges minimises the area between the waterline and the shore, a node that is drawn to a wall
arrives exactly, and a node that a bound holds back does not drag its neighbours along.
"""

from typing import NamedTuple

import numpy as np

from unamalla.functionals.rows import Rows
from unamalla.geometry import Array
from unamalla.geometry.plane import Indices, Points, dot, summed, unit
from unamalla.lattice.cells import Lattice
from unamalla.shore.curve import LEVER, Shore, Walls
from unamalla.shore.segments import Segments

SAMPLES = (np.arange(3) + 0.5) / 3
# An edge looks this many cells out and in for its shore, and FOCUS times less far to the side.
REACH = 3
FOCUS = 8
# In cells: within this distance of the shore an edge's pull fades.
FADING = 0.05
# In cells: a kink gets a node if both its walls are ROOM long, or one is LONG.
ROOM = 0.7
LONG = 3.0


class Waterline(NamedTuple):
    """The edges from node `tails` to node `heads`, and the intended `areas` of their cells."""

    tails: Indices
    heads: Indices
    areas: Array
    lengths: Array
    normals: Points
    typical: float

    @classmethod
    def of(cls, lattice: Lattice, edges: Indices, z: Points, areas: Array) -> "Waterline":
        tails, heads = lattice.ends(edges).T
        steps = z[heads] - z[tails]
        return cls(tails, heads, areas[edges // 4], np.abs(steps), -1j * unit(steps), areas.mean())


class Berths(NamedTuple):
    """Where `nodes` belong: at a `share` of a shore's segment, or if `pinned` at its start."""

    nodes: Indices
    segments: Indices
    shares: Array
    pinned: np.ndarray
    sizes: Array


def on_edges(line: Waterline, z: Points, shore: Shore, price: float) -> Rows:
    """A cell's area of mismatch costs `price`."""
    edge, share = np.arange(len(line.tails)).repeat(len(SAMPLES)), np.tile(SAMPLES, len(line.tails))
    nodes, normals = np.column_stack([line.tails, line.heads])[edge], line.normals[edge]
    weights = np.column_stack([1 - share, share])
    points, sizes = (z[nodes] * weights).sum(1), np.sqrt(line.areas)[edge]
    found, along = shore.segments.nearest(points, normals, REACH * sizes, FOCUS)
    beyond = dot(points - shore.segments.at(found, along), normals)
    lost = np.flatnonzero(found < 0)
    beyond[lost] = np.where(shore.holds(points[lost]), -REACH, REACH) * sizes[lost]
    force = (price * line.lengths / np.minimum(line.areas, line.typical))[edge] / len(SAMPLES)
    root = np.sqrt(force / np.hypot(beyond, FADING * sizes))
    return Rows(root * beyond, nodes, (root * normals)[:, None] * weights)


def on_anchors(line: Waterline, z: Points, anchors: Points, forces: Array) -> Rows:
    """Each node of the waterline toward its anchor."""
    nodes, sizes = np.tile(line.tails, 2), np.tile(np.sqrt(line.areas), 2)
    offsets = z[nodes] - anchors[nodes]
    slopes = np.sqrt(forces[nodes] / sizes / np.hypot(np.abs(offsets), FADING * sizes))
    slopes = slopes * np.repeat([1, 1j], len(line.tails))
    return Rows(dot(offsets, slopes), nodes[:, None], slopes[:, None])


def on_nodes(berths: Berths, z: Points, shore: Shore, force: float, fading: float) -> Rows:
    """Across its wall for a node that may slide, and both ways for one that is pinned."""
    offsets = z[berths.nodes] - shore.segments.at(berths.segments, berths.shares)
    root = np.sqrt(force / berths.sizes / np.hypot(np.abs(offsets), fading * berths.sizes))
    along = root * unit(shore.steps[berths.segments])
    rows = np.append(np.arange(len(root)), np.flatnonzero(berths.pinned))
    slopes = np.append(1j * along, along[berths.pinned])
    return Rows(dot(offsets[rows], slopes), berths.nodes[rows, None], slopes[:, None])


def berths(lattice: Lattice, line: Waterline, z: Points, shore: Shore, walls: Walls) -> Berths:
    """A node for each sharp vertex, and a place on its wall for each node beside one."""
    ends = np.column_stack([line.tails, line.heads])
    count = np.maximum(np.bincount(ends.ravel(), minlength=len(z)), 1)
    spacing = np.bincount(ends.ravel(), line.lengths.repeat(2), len(z)) / count
    facing = unit(summed(ends, line.normals.repeat(2), len(z)))

    pins = _pins(lattice, line, z, shore, walls, spacing)
    # A corner cell cannot lay both its edges on one smooth wall, so it is left to cut across.
    loose = np.zeros(len(z), bool)
    loose[line.tails] = lattice.valence[line.tails] == 1
    loose[pins[pins >= 0]] = False
    loose[ends[loose[ends].any(1)]] = True
    loose[pins[pins >= 0]] = True
    nodes = line.tails[~loose[line.tails]]
    found, shares = shore.segments.nearest(z[nodes], facing[nodes], spacing[nodes])
    on_wall = walls.length[found] > LONG * spacing[nodes]
    on_wall |= np.append((pins >= 0) | (walls.levers < np.inf), True)[walls.between[found]].all(1)
    on_wall &= found >= 0

    nodes = np.append(nodes[on_wall], pins[pins >= 0])
    return Berths(
        nodes,
        np.append(found[on_wall], walls.kinks[pins >= 0]),
        np.append(shares[on_wall], np.zeros((pins >= 0).sum())),
        np.arange(len(nodes)) >= on_wall.sum(),
        spacing[nodes],
    )


def _pins(
    lattice: Lattice, line: Waterline, z: Points, shore: Shore, walls: Walls, spacing: Array
) -> Indices:
    """Each kink's node, or −1 if it does not stand out on the scale of the cells by it."""
    places, pins = shore.points[walls.kinks], np.full(len(walls.kinks), -1)
    short, long = np.sort([walls.ahead, walls.behind], 0)
    nodes = np.union1d(line.tails, line.heads)
    size = spacing[nodes]
    if not len(places):
        return pins
    near, kink = Segments(places, places).around(z[nodes], 1.5 * size).T
    node, size = nodes[near], size[near]
    forwards = unit(shore.steps[walls.kinks] + 0j)[kink] * np.exp(-0.5j * walls.turns[kink])
    heading = unit(summed(np.append(line.tails, line.heads), np.tile(1j * line.normals, 2), len(z)))
    corner = (2 - lattice.valence[node]) * np.pi / 2
    cost = np.abs(z[node] - places[kink]) / size + np.abs(corner - walls.turns[kink]) * 0.7
    fits = (short[kink] > ROOM * size) | (long[kink] > LONG * size) & (short[kink] < long[kink])
    fits &= (dot(forwards, heading[node]) > 0) & (walls.levers[kink] > LEVER * size)
    taken: set[int] = set()
    for k in np.flatnonzero(fits)[np.argsort(cost[fits], kind="stable")]:
        if pins[kink[k]] < 0 and node[k] not in taken:
            pins[kink[k]] = node[k]
            taken.add(node[k])
    return pins
