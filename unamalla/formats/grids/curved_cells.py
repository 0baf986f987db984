"""Give a grid the other nodes of a file's curved cells, whose corners it was made from."""

import math

import numpy as np

from unamalla.errors import InputError
from unamalla.formats.grids import node_orders
from unamalla.mesh.curved import sampled, with_curved
from unamalla.mesh.views import SameKind, mesh_of
from unamalla.plane.points import Array, Points, as_complex, as_pairs


def with_nodes_of(grid: SameKind, cells: Array, node_order: node_orders.NodeOrder) -> SameKind:
    """For the places (C, K, 2) of each cell's nodes. Cells may have been turned and reordered."""
    from scipy.spatial import KDTree

    mesh, z = mesh_of(grid), _lattices(as_complex(cells), node_order)
    order, wet = z.shape[1] - 1, mesh.wet.ravel()
    corners = mesh.points[mesh.quads[wet]]
    z = z[KDTree(cells[:, :4].mean(1)).query(corners.mean(1))[1]]
    turned = np.stack([np.rot90(own, k, (1, 2)) for own in (z, z[:, ::-1]) for k in range(4)])
    gaps = np.abs(turned[..., [0, -1], 0] - as_complex(corners[:, :2])).sum(2)
    places = as_pairs(turned[gaps.argmin(0), np.arange(len(z))])
    blocks, at = sampled(with_curved(grid, None), order), mesh.cell_indices(np.flatnonzero(wet))
    steps, firsts = np.arange(order + 1), np.append(0, wet.cumsum())[mesh.first_cells]
    for nodes, own in zip(blocks, map(slice, firsts[:-1], firsts[1:]), strict=True):
        i, j = (order * at[name][own, None] + steps for name in "ij")
        nodes[i[:, :, None], j[:, None]] = places[own]
    return with_curved(grid, blocks)


def _lattices(nodes: Points, node_order: node_orders.NodeOrder) -> Points:
    if nodes.shape[1] == 8:  # a serendipity cell is the Lagrange one with this middle
        nodes = np.c_[nodes, nodes[:, 4:].sum(1) / 2 - nodes[:, :4].sum(1) / 4]
    if (size := math.isqrt(nodes.shape[1])) ** 2 != nodes.shape[1]:
        raise InputError(f"a quadrilateral with {nodes.shape[1]} nodes has no one order")
    lattices = np.empty((len(nodes), size, size), complex)
    lattices[:, *node_order("quad", size - 1).T] = nodes
    return lattices
