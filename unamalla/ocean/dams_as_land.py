"""Turn thin dams into land one cell wide, for a model that has only a mask, as ROMS has."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from unamalla.errors import counted, notice
from unamalla.mesh import Grid
from unamalla.mesh.barriers import DAM, cells_beside, edges_of, within
from unamalla.mesh.boundaries import labelled, open_boundaries, with_labels
from unamalla.mesh.quality import in_region
from unamalla.ocean.straits import pinched, without_bays
from unamalla.ocean.thin_land import inner_edges
from unamalla.plane.points import Flags, Indices

# Water that the land would cut off is kept open from this many cells; less becomes land too.
LEAST_BASIN = 4


def with_dams_as_land(grid: Grid) -> Grid:
    if not len(dams := edges_of(grid.barriers, DAM)):
        return grid
    old, (edges, labels) = in_region(grid), labelled(grid)
    pairs = _numbered(dams, old)
    # A cell is kept if it is a narrow open boundary's, or the only way into a basin.
    kept, at_sea = np.zeros((2, *old.shape), bool)
    for own in open_boundaries(grid).values():
        at_sea.flat[own.cells], kept.flat[own.cells] = True, len(own) <= 2
    for _ in range(4):
        bodies = ndimage.label(wet := _dried(old, pairs, kept))[0]
        sizes = np.bincount(bodies[wet], minlength=2)
        is_basin = (sizes >= LEAST_BASIN) | (
            np.bincount(bodies[at_sea & wet], None, len(sizes)) > 0
        )
        if is_basin.sum() < 2:
            break
        kept.flat[_ways_in(old, pairs, bodies, int(sizes.argmax()), np.flatnonzero(is_basin))] = (
            True
        )
    kept |= at_sea
    wet = without_bays(is_basin[bodies], np.pad(old & False, 1), kept)[0]
    notice(
        f"made {counted(int((old & ~wet).sum()), 'cell')} land, since this model has no thin dams"
    )
    if leaks := int(wet.flat[pairs].all(1).sum()):
        notice(f"{counted(leaks, 'edge')} of those dams stay open, or water would be cut off")
    others = within([each for each in grid.barriers if each.kind != DAM], wet)
    made = replace(grid, mask=wet, names=(), open=(), periodic=(), barriers=others)
    given = {*grid.open, *(stretch.name for stretch in grid.names)}
    known = dict(zip(map(bytes, edges.nodes), labels, strict=True))
    edges, labels = labelled(made)
    found = np.array([known.get(bytes(nodes), "") for nodes in edges.nodes], object)
    labels = np.where(np.isin(found, [*given]), found, labels)
    made = with_labels(made, edges, labels, np.isin(labels, grid.open))
    return replace(made, periodic=grid.periodic)


def _numbered(edges: Indices, wet: Flags) -> Indices:
    return np.ravel_multi_index(tuple(cells_beside(edges).T), wet.shape).T


def _dried(old: Flags, pairs: Indices, kept: Flags) -> Flags:
    """One of each pair of cells, the one beside more dams first; and none that meet at a point."""
    wet, count = old.copy(), np.bincount(pairs.ravel(), minlength=old.size)
    for pair in pairs[np.argsort(-count[pairs].max(1), kind="stable")]:
        if wet.flat[pair].all() and len(free := pair[~kept.flat[pair]]):
            wet.flat[free[count[free].argmax()]] = False
    while len(pinches := np.argwhere(pinched(wet))):
        for i, j in pinches:
            square = np.s_[i : i + 2, j : j + 2]
            ranks = wet[square] * (1 + ~kept[square] * (1 + count.reshape(old.shape)[square]))
            if pinched(wet[square]).any():
                wet[square].flat[ranks.argmax()] = False
    return wet


def _ways_in(old: Flags, dams: Indices, bodies: Indices, main: int, basins: Indices) -> list[int]:
    """The cells on the shortest path round the dams, from the main body to each other one."""
    links = _numbered(inner_edges(old), old)
    links = links[~np.isin(links @ (old.size, 1), dams @ (old.size, 1))]
    graph = sparse.csr_array((np.ones(len(links)), links.T), (old.size,) * 2)
    start = np.flatnonzero(bodies == main)
    away, parents, _ = csgraph.dijkstra(graph, False, start, True, min_only=True)
    cells = []
    for basin in basins:
        own = np.flatnonzero(bodies == basin)
        cell = own[away[own].argmin()]
        while cell >= 0 and np.isfinite(away[cell]):
            cells.append(int(cell))
            cell = parents[cell]
    return cells
