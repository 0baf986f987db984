"""Find the land that is too thin for any cell, but blocks the flow: a breakwater, a dike, a spit.

In: a fitted mask, and the outline. Out: the edges between wet cells that should be thin dams. The
link from one cell's centre to the next is blocked if it crosses land that is far to go round.
"""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from unamalla.domain.outline import Outline
from unamalla.mesh.barriers import cells_beside
from unamalla.mesh.grid import centres
from unamalla.plane.groups import components
from unamalla.plane.points import Array, Flags, Indices, Points, as_pairs, unit, wedge

# In links: land blocks the flow if its tip is this far from one. Less is the coast's roughness.
FAR_ROUND = 1.5
# The places along the shore at which that is measured.
SAMPLES = 9


def thin_dams(z: Points, wet: Flags, outline: Outline) -> Indices:
    """(E, 2, 2): their nodes (i, j). They leave the water in one piece."""
    edges = inner_edges(wet)
    cells = np.ravel_multi_index(tuple(cells_beside(edges).T), wet.shape).T
    places = centres(z).ravel()
    near = np.unique(_crossings(places[cells], outline)[0])
    ashore = np.unique(cells[near])
    ashore = ashore[~outline.holds(places[ashore])]
    # A centre that is on land stands for the water nearest to it.
    shore = outline.place(*outline.project(places[ashore])) if len(ashore) else places[ashore]
    places[ashore] = shore + 1e-7 * unit(shore - places[ashore])
    near = np.union1d(near, np.flatnonzero(np.isin(cells, ashore).any(1)))
    detours = np.zeros(len(edges))
    lengths = np.abs(np.diff(centres(z).ravel()[cells[near]]))[:, 0]
    detours[near] = _detours(places[cells[near]], outline) / lengths
    if not (detours > FAR_ROUND).any():
        return edges[:0]
    # A dam goes on to the land's very tip.
    crossed = np.flatnonzero(detours > 0)
    ends = np.ravel_multi_index(tuple(edges[crossed].T), z.shape).T
    chains = components(z.size, *ends.T)[ends[:, 0]]
    blocked = crossed[np.isin(chains, chains[detours[crossed] > FAR_ROUND])]
    return edges[_leaving_one_piece(blocked, cells, detours, wet.size)]


def inner_edges(wet: Flags) -> Indices:
    """(E, 2, 2): the nodes of each edge between two wet cells."""
    along_j = np.argwhere(wet[1:] & wet[:-1])[:, None] + np.array([(1, 0), (1, 1)])
    along_i = np.argwhere(wet[:, 1:] & wet[:, :-1])[:, None] + np.array([(0, 1), (1, 1)])
    return np.concatenate([along_j, along_i])


def _crossings(links: Points, outline: Outline) -> Indices:
    """Pairs of a link and a segment of the outline."""
    tree = shapely.STRtree(shapely.linestrings(as_pairs(outline.ends)))
    return tree.query(shapely.linestrings(as_pairs(links)), "intersects")


def _detours(links: Points, outline: Outline) -> Array:
    """How far from each link the shore leads that goes round the land on it; 0 if there is none."""
    link, segment = _crossings(links, outline)
    offset, way = outline.points[segment] - links[link, 0], links[link, 1] - links[link, 0]
    turn = wedge(way, outline.steps[segment])
    turn[turn == 0] = 1e-300
    order = np.lexsort((wedge(offset, outline.steps[segment]) / turn, link))
    along = outline.distance_to(segment, (wedge(offset, way) / turn).clip(0, 1))[order]
    link, ring, lands = link[order], outline.ring[segment[order]], turn[order] > 0
    k = np.flatnonzero(lands[:-1] & ~lands[1:] & (np.diff(link) == 0) & (np.diff(ring) == 0))
    lap = outline.perimeters[ring[k]]
    ahead = (along[k + 1] - along[k] + lap / 2) % lap - lap / 2
    marks = along[k, None] + np.outer(ahead, np.linspace(0, 1, SAMPLES))
    shore = outline.at(outline.wrapped(marks.ravel(), ring[k].repeat(SAMPLES))).reshape(marks.shape)
    found = np.zeros(len(links))
    np.maximum.at(found, link[k], np.abs(shore - shore[:, :1]).max(1))
    return found


def _leaving_one_piece(blocked: Indices, cells: Indices, detours: Array, count: int) -> Indices:
    """An entrance that is narrower than a cell stays open, at the link nearest to a tip."""
    costs = np.ones(len(cells))
    costs[blocked] += detours[blocked]
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((costs, cells.T), (count, count)))
    return blocked[np.ravel(tree[cells[blocked, 0], cells[blocked, 1]]) == 0]
