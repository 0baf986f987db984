"""The outline that a grid's own edges draw: round each zone, and along both sides of each line."""

from collections import defaultdict

import numpy as np

from unamalla.domain.curve import Curve
from unamalla.domain.domain import Domain, Edge, Face
from unamalla.domain.outline import Outline
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import cell_sides, lagrange
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.mesh import Mesh
from unamalla.mesh.views import mesh_of
from unamalla.plane import bends as bent
from unamalla.plane.points import Array, Indices, as_complex
from unamalla.plane.rings import signed_area

# An edge that bows by less than this share of its length is straight but for rounding.
STRAIGHT = 1e-7


def with_inner_walls(mesh: Mesh) -> Lattice:
    lattice = Lattice.of_blocks(mesh.numbers, mesh.mask)
    return lattice if mesh.size else lattice.with_lines(mesh.points_of(mesh.inner_walls))


def traced(grid: Grid | Blocks) -> tuple[Outline, Indices, list[str]]:
    """A segment for each edge; with the node at each of its points, and the zone of each face."""
    mesh = mesh_of(grid)
    faces = _loops(lattice := with_inner_walls(mesh), mesh.points)
    rings = [loop for loops in faces for loop in loops]
    firsts, outers = (np.cumsum([0, *map(len, own)]) for own in (rings, faces[:-1]))
    blocks = mesh.first_cells.searchsorted([loops[0][0] // 4 for loops in faces], "right") - 1
    halves, bends = np.concatenate(rings), None
    if grid.order > 1:
        sides = cell_sides(grid).reshape(-1, grid.order + 1)[halves]
        bends = bent.fitted((sides - sides[:, :1]) @ lagrange(grid.order, bent.SAMPLES).T)
        bends *= np.abs(bends.imag).max(1, keepdims=True) > STRAIGHT
    nodes = lattice.quads.ravel()[halves]
    outline = Outline(as_complex(mesh.points[nodes]), firsts, bends, outers=tuple(outers.tolist()))
    return outline, nodes, [mesh.blocks[k].zone or "" for k in blocks]


def curves_of(grid: Grid | Blocks) -> Domain | None:
    """The true ones; or else, for curved cells, their own edges."""
    if (mesh := mesh_of(grid)).domain or grid.order == 1:
        return mesh.domain
    lattice = with_inner_walls(mesh)
    sides, pieces = cell_sides(grid).reshape(-1, grid.order + 1)[lattice.walls], 4 * grid.order
    shares = (np.arange(pieces)[:, None] + bent.SAMPLES).ravel() / pieces
    moves = ((sides - sides[:, :1]) @ lagrange(grid.order, shares).T).reshape(
        len(sides), pieces, -1
    )
    points, bends = np.c_[sides[:, :1] + moves[..., 0], sides[:, -1]], bent.fitted(moves)
    numbers = np.zeros(len(lattice.twins), np.int64)
    numbers[lattice.walls] = np.arange(len(sides))
    numbers[lattice.twins[lattice.inner_walls]] = ~numbers[lattice.inner_walls]
    return Domain(
        tuple(Edge(Curve("spline", *own)) for own in zip(points, bends, strict=True)),
        tuple(
            Face(tuple(tuple(numbers[loop].tolist()) for loop in loops))
            for loops in _loops(lattice, mesh.points)
        ),
    )


def _loops(lattice: Lattice, points: Array) -> list[list[list[int]]]:
    """For each face, the half-edges round each of its loops, the outer one first."""
    from unamalla.plane.groups import components  # refining a grid needs no numba

    is_wall = np.zeros(len(lattice.twins), bool)
    is_wall[lattice.walls] = is_wall[lattice.twins[lattice.inner_walls]] = True
    inner = np.flatnonzero(lattice.is_inner & ~is_wall)
    faces = components(len(lattice.quads), inner // 4, lattice.twins[inner] // 4)

    def following(half: int) -> int:
        while not is_wall[half := (half & ~3) + (half + 1 & 3)]:
            half = lattice.twins[half]
        return half

    left, found = set(np.flatnonzero(is_wall).tolist()), defaultdict(list)
    while left:
        loop = [min(left)]
        while (half := following(loop[-1])) != loop[0]:
            loop.append(half)
        left -= {*loop}
        found[faces[loop[0] // 4]].append(loop)
    return [
        sorted(loops, key=lambda loop: -signed_area(points[lattice.quads.ravel()[loop]]))
        for loops in found.values()
    ]
