"""The plan of a grid that exists already. Its edge, and that of its water, stay where they are."""

from collections import defaultdict

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.grid import border
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.mesh import Mesh
from unamalla.mesh.plan import Plan
from unamalla.mesh.subdivision import arcs_between
from unamalla.mesh.views import mesh_of
from unamalla.mesh.zones import has_zones, named_points
from unamalla.plane.frame import Frame
from unamalla.plane.points import Array, Indices, as_complex, as_pairs


def existing(grid: Grid | Blocks, frame: Frame) -> tuple[Plan, Array]:
    """The plan, and its nodes in the grid's own coordinates. A cut, a wake and lines stay too."""
    (plan, points), mesh = cells_of(grid, frame), mesh_of(grid)
    lattice = plan.lattice
    plan.free[lattice.ends(np.append(np.flatnonzero(lattice.twins < 0), lattice.boundary))] = False
    if has_zones(grid):
        plan.free[mesh.points_of(mesh.inner_walls)] = plan.free[
            list(named_points(grid).values())
        ] = False
    for barrier in mesh.blocks[0].barriers:
        plan.free[mesh.numbers[0][tuple(barrier.nodes.T)]] = False
    if mesh.size:
        plan.free[mesh.numbers[0][border(*mesh.size)]] = False
    return plan, points


def cells_of(grid: Grid | Blocks, frame: Frame) -> tuple[Plan, Array]:
    """The same without holding its edges, which on a large grid takes long."""
    mesh = mesh_of(grid)
    lattice, z = Lattice.of_blocks(mesh.numbers, mesh.mask), frame.inward(mesh.points)
    lattice = lattice.part(lattice.wet) if mesh.unplaced_land else lattice
    free, areas = np.ones(len(z), bool), np.ones(len(lattice.wet))
    return Plan(lattice, z, free, areas, mesh.numbers, mesh.mask), mesh.points


def one_rectangle(mesh: Mesh) -> Indices | None:
    """The (m, n) numbers of the points, if the blocks are one block or the parts of one."""
    if mesh.size:
        return None if mesh.unplaced_land else mesh.numbers[0]
    places = _placed(mesh)
    low = np.min([at.min((0, 1)) for at in places], 0)
    m, n = np.max([at.max((0, 1)) for at in places], 0) - low + 1
    if m * n != len(mesh.points) or (m - 1) * (n - 1) != len(mesh.quads):
        return None
    numbers = np.full((m, n), -1)
    for at, own in zip(places, mesh.numbers, strict=True):
        numbers[at[..., 0] - low[0], at[..., 1] - low[1]] = own
    return numbers if np.bincount(numbers.ravel() + 1, minlength=m * n + 1)[1:].all() else None


def _placed(mesh: Mesh) -> list[Indices]:
    """Indices (m, n, 2) for each block's nodes, which run on across a spanning tree of joins."""
    links = defaultdict(list)
    for block, start, end, other, other_start, other_end in mesh.joins:
        here, there = [complex(*start), complex(*end)], [complex(*other_start), complex(*other_end)]
        links[block].append((other, here, there))
        links[other].append((block, there, here))
    # Node i + ij of a block has the index origin + turn · (i + ij).
    maps: dict[int, tuple[complex, complex]] = {}
    for root in range(len(mesh.blocks)):
        reached = [] if root in maps else [root]
        maps.setdefault(root, (0, 1))
        for block in reached:
            origin, turn = maps[block]
            for other, (a, b), (c, d) in links[block]:
                if other not in maps:
                    other_turn = turn * (b - a) / (d - c)
                    maps[other] = origin + turn * a - other_turn * c, other_turn
                    reached.append(other)
    own = (np.add.outer(np.arange(m), 1j * np.arange(n)) for m, n in mesh.borders.shapes)
    return [
        as_pairs(maps[k][0] + maps[k][1] * z).round().astype(np.int64) for k, z in enumerate(own)
    ]


def on_outline(mesh: Mesh, outline: Outline) -> Plan:
    """The plan in the mesh's own coordinates, knowing which nodes and inner edges are on it."""
    lattice, z = Lattice.of_blocks(mesh.numbers, mesh.mask), as_complex(mesh.points)
    distances = mesh.distances_on(outline)
    if (outline.twins >= 0).any():
        ends = mesh.points_of(mesh.sides[mesh.partners > np.arange(len(mesh.partners))])
        arcs = arcs_between(outline, distances[ends], np.abs(np.diff(z[ends]))[:, 0])[1]
        lattice = lattice.with_lines(ends[np.isfinite(arcs)])
    free, areas = np.ones(len(z), bool), np.ones(len(lattice.wet))
    return Plan(lattice, z, free, areas, mesh.numbers, distances=distances)
