"""Whether a plan's cells are joined symmetrically about a mirror line, and its nodes made so."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.plan import Mirror, Plan
from unamalla.plane.points import Indices

# With several lines, making the nodes symmetric about one spoils it a little for the others.
MOST_ROUNDS = 30
# For each lattice, by a half-edge and its image. The plan asks, and then the fit.
_reflections: WeakKeyDictionary[Lattice, dict[tuple, Indices | None]] = WeakKeyDictionary()


def permutation(plan: Plan, mirror: Mirror) -> Indices | None:
    """The image of each node; None if the cells are not joined symmetrically."""
    lattice, z, edges = plan.lattice, plan.z, plan.lattice.boundary
    tails, heads = lattice.ends(edges).T
    # A node that is held is surely near its image. The edge that leaves one arrives at the other.
    first = plan.free[tails].argmin()
    pair = edges[first], edges[np.abs(z[heads] - mirror(z[tails[first]])).argmin()]
    if pair not in (known := _reflections.setdefault(lattice, {})):
        known[pair] = _reflected(lattice, len(z), np.array(pair[:1]), np.array(pair[1:]))
    nodes = known[pair]
    return nodes if nodes is not None and np.array_equal(plan.free[nodes], plan.free) else None


def _reflected(lattice: Lattice, count: int, start: Indices, image: Indices) -> Indices | None:
    """The image of each node, spread cell by cell from that of one half-edge."""
    twins = lattice.twins
    found, once = np.full(len(twins), -1), np.empty(len(lattice.quads), np.int64)
    while len(start):
        start, image = _round_cells(start, 1), _round_cells(image, -1)
        found[start] = image
        start, image = twins[start], twins[image]
        new = (start >= 0) & (found[start] < 0)
        start, image = start[new], image[new]
        once[start // 4] = start
        new = once[start // 4] == start
        start, image = start[new], image[new]
    if (found < 0).any() or not np.array_equal(np.where(twins < 0, -1, found[twins]), twins[found]):
        return None
    nodes = np.arange(count)
    nodes[lattice.quads.ravel()] = lattice.ends(found)[:, 1]
    return nodes


def symmetrized(plan: Plan, outline: Outline) -> Plan:
    """With each free node halfway to the image of its partner, and back on the outline."""
    pairs = [(mirror, permutation(plan, mirror)) for mirror in plan.mirrors]
    z, distances = plan.z, plan.distances.copy()
    for _ in range(MOST_ROUNDS):
        before = z
        for mirror, nodes in pairs:
            z = z if nodes is None else np.where(plan.free, (z + mirror(z[nodes])) / 2, z)
        if np.abs(z - before).max() < 1e-14:
            break
    tails, heads = plan.lattice.ends(plan.lattice.boundary).T
    sliding = plan.free[tails] & ~np.isnan(distances[tails])
    tails, heads, z = tails[sliding], heads[sliding], z.copy()
    distances[tails] = outline.distance_to(*outline.project(z[tails], z[heads] - z[tails]))
    z[tails] = outline.at(distances[tails])
    return with_pairs_matched(replace(plan, z=z, distances=distances))


def with_pairs_matched(plan: Plan) -> Plan:
    """With the nodes of each periodic pair halfway between their two places along it."""
    z, distances = plan.z.copy(), plan.distances.copy()
    for pair, nodes in plan.images():
        nodes = nodes[:, plan.free[nodes].all(0)]
        shares = [pair.shares(distances[own], side) for side, own in enumerate(nodes)]
        distances[nodes] = pair.at(np.mean(shares, 0))
        z[nodes] = pair.outline.at(distances[nodes])
    return replace(plan, z=z, distances=distances)


def _round_cells(half_edges: Indices, way: int) -> Indices:
    """(N, 4): the sides of their cells in turn, from each of these."""
    return (half_edges & ~3)[:, None] + (half_edges[:, None] + way * np.arange(4) & 3)
