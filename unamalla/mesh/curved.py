"""The curved cells that a grid has: their nodes, their edges, and straight cells that follow them.

A cell of order N is the polynomial through (N + 1)² nodes, evenly spaced in its own coordinates.
"""

from dataclasses import replace
from itertools import zip_longest

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from unamalla.mesh import Blocks, Grid
from unamalla.mesh.edges import Edges
from unamalla.mesh.jacobian import bernstein, to_bezier
from unamalla.mesh.joins import starts
from unamalla.mesh.stretches import NamedNode, Stretch
from unamalla.mesh.views import SameKind, grids_of, mesh_of, with_grids
from unamalla.plane.points import Array, Points, as_complex, as_pairs, unit, wedge

# To draw or measure curved edges: the straight pieces on each, and about the most cells in all.
PIECES, MOST_TESSELLATED = 96, 60_000


def all_nodes(block: Grid) -> Array:
    return block.nodes if block.curved is None else block.curved


def by_cell(values: NDArray, order: int) -> NDArray:
    """(m − 1, n − 1, N + 1, N + 1), of a value at each of a block's nodes."""
    return sliding_window_view(values, (order + 1, order + 1))[::order, ::order]


def cell_nodes(grid: Grid | Blocks) -> Points:
    """(C, N + 1, N + 1)."""
    size = grid.order + 1
    own = (by_cell(as_complex(all_nodes(block)), grid.order) for block in grids_of(grid))
    return np.concatenate([cells.reshape(-1, size, size) for cells in own])


def cell_sides(grid: Grid | Blocks) -> Points:
    """(C, 4, N + 1), counter-clockwise."""
    z = cell_nodes(grid)
    return np.stack([z[:, :, 0], z[:, -1], z[:, ::-1, -1], z[:, 0, ::-1]], 1)


def on_edges(values: list[NDArray], edges: Edges, order: int) -> NDArray:
    """(E, N + 1), from tail to head, of a value at each node of each block."""
    shapes, block = np.array([own.shape for own in values]), edges.blocks[:, None]
    steps = np.diff(edges.nodes, axis=1) * np.arange(order + 1)[:, None]
    i, j = np.moveaxis(order * edges.nodes[:, :1] + steps, -1, 0)
    flat = np.concatenate([own.ravel() for own in values])
    return flat[starts(shapes.prod(1))[block] + i * shapes[block, 1] + j]


def end_tangents(grid: Grid | Blocks, edges: Edges) -> Points:
    """(E, 2): the ways in which each edge leaves its tail and reaches its head."""
    if grid.order == 1:
        return np.diff(as_complex(edges.places)).repeat(2, 1)
    return _tangents(
        on_edges([as_complex(all_nodes(b)) for b in grids_of(grid)], edges, grid.order)
    )


def corner_sines(grid: Grid | Blocks) -> Array:
    """(C, 4): those of the angles between the tangents of each cell's edges."""
    leaving, arriving = np.moveaxis(unit(_tangents(cell_sides(grid))), -1, 0)
    return wedge(np.roll(arriving, 1, 1), leaving)


def _tangents(nodes: Points) -> Points:
    """At the two ends of edges (..., N + 1)."""
    return (nodes - nodes[..., :1]) @ np.diff(to_bezier(nodes.shape[-1] - 1), axis=0)[[0, -1]].T


def gauss_points(edges: Points) -> tuple[Points, Points]:
    """To integrate along edges (E, N + 1): places, and the tangents there times the weights."""
    order = edges.shape[1] - 1
    places, weights = np.polynomial.legendre.leggauss(2 * order)
    places = (places + 1) / 2
    controls = (edges - edges[:, :1]) @ to_bezier(order).T
    slopes = order * np.diff(controls) @ bernstein(order - 1, places).T
    return edges[:, :1] + controls @ bernstein(order, places).T, slopes * weights / 2


def moment(grid: Grid | Blocks, axis: int, power: int) -> float:
    """The integral over the cells of x or y to the power of 0 or 1, by Green's theorem."""
    nodes = [as_complex(all_nodes(block)) / 1j**axis for block in grids_of(grid)]
    places, steps = gauss_points(on_edges(nodes, mesh_of(grid).edges, grid.order))
    return float((places.real ** (power + 1) * steps.imag).sum() / (power + 1))


def middles(grid: Grid | Blocks) -> Array:
    """(C, 2): the point halfway across each cell, both ways."""
    basis = lagrange(grid.order, np.array([0.5]))[0]
    return as_pairs(cell_nodes(grid) @ basis @ basis)


def lagrange(order: int, places: Array) -> Array:
    """A row of the basis for each place from 0 to 1."""
    knots = np.arange(order + 1)
    gaps = knots[:, None] - knots
    factors = (order * places[:, None, None] - knots) / np.where(gaps, gaps, 1)
    return np.where(gaps, factors, 1).prod(2)


def sampled(grid: Grid | Blocks, parts: int) -> list[Array]:
    """For each block, the nodes that cut its cells into parts × parts."""
    order, found = grid.order, []
    basis = lagrange(order, np.arange(parts) / parts)
    for nodes in map(all_nodes, grids_of(grid)):
        for _ in range(2):
            cells = sliding_window_view(nodes, order + 1, 0)[::order]
            inner = cells[..., :1] + (cells - cells[..., :1]) @ basis.T
            nodes = np.vstack([*np.moveaxis(inner, -1, 1), nodes[-1:]]).swapaxes(0, 1)
        found.append(nodes)
    # The two sides of a join may be walked opposite ways, and so round differently.
    for join in mesh_of(grid).joins:
        here, there = (_run(parts, *ends) for ends in (join[1:3], join[4:]))
        found[join.other][there] = found[join.block][here]
    return found


def _run(parts: int, start: tuple[int, int], end: tuple[int, int]) -> tuple[NDArray, ...]:
    steps = np.subtract(end, start)[:, None]
    return tuple(
        parts * np.c_[list(start)] + np.sign(steps) * np.arange(parts * abs(steps.sum()) + 1)
    )


def with_curved(grid: SameKind, blocks: list[Array] | None) -> SameKind:
    """With these as all the nodes of each block, or else with straight cells."""
    if blocks is None and grid.order == 1:
        return grid
    pairs = zip_longest(grids_of(grid), blocks or ())
    return with_grids(grid, [replace(block, curved=own) for block, own in pairs])


def pieces_of(grid: Grid | Blocks) -> int:
    """On each edge of its `tessellated` form."""
    if grid.order == 1:
        return 1
    return int(np.clip((MOST_TESSELLATED / mesh_of(grid).first_cells[-1]) ** 0.5, 2, PIECES))


def tessellated(grid: SameKind) -> SameKind:
    """Small straight cells in place of any curved ones."""
    if grid.order == 1:
        return grid
    if "_tessellated" not in vars(grid):
        pieces = pieces_of(grid)
        vars(grid)["_tessellated"] = subdivided(grid, sampled(grid, pieces), pieces)
    return vars(grid)["_tessellated"]


def subdivided(grid: SameKind, blocks: list[Array], factor: int) -> SameKind:
    """With these nodes, which cut each cell into factor × factor straight ones."""
    pairs = zip(grids_of(grid), blocks, strict=True)
    joins = [
        [(factor * part[0], factor * part[1]) if isinstance(part, tuple) else part for part in join]
        for join in mesh_of(grid).joins
    ]
    return with_grids(grid, [_finer_block(old, nodes, factor) for old, nodes in pairs], joins)


def _finer_block(grid: Grid, nodes: Array, factor: int) -> Grid:
    mask, depth = _repeated(grid.mask, factor), _repeated(grid.depth, factor)
    names, lines = (
        tuple(
            Stretch(name, (factor * i, factor * j), (factor * p, factor * q))
            for name, (i, j), (p, q) in own
        )
        for own in (grid.names, grid.lines)
    )
    points = tuple(NamedNode(name, (factor * i, factor * j)) for name, (i, j) in grid.points)
    return replace(
        grid,
        nodes=nodes,
        mask=mask,
        depth=depth,
        names=names,
        curved=None,
        lines=lines,
        points=points,
        barriers=tuple(each.finer(factor) for each in grid.barriers),
        parent=grid.parent and grid.parent._replace(factor=factor * grid.parent.factor),
    )


def _repeated(cells: np.ndarray | None, factor: int) -> np.ndarray | None:
    return None if cells is None else cells.repeat(factor, 0).repeat(factor, 1)
