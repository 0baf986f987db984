"""Measures of a grid. At each corner of a cell, u is the next edge, v the previous, α = u×v.

An array with a value a cell has shape (m−1, n−1) for a `Grid`, and is flat for `Blocks`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray

from unamalla.domain import Contour
from unamalla.domain.repair import polygons
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import cell_nodes, tessellated
from unamalla.mesh.grid import cell_areas, cell_corners, centres
from unamalla.mesh.jacobian import least_jacobians
from unamalla.mesh.lattice import twins_of
from unamalla.mesh.links import Links
from unamalla.mesh.pairs import pairs_of
from unamalla.mesh.relocation import border_of, contour_over
from unamalla.mesh.views import GridOrResult, grid_of, grids_of, mesh_of
from unamalla.plane.cover import clash, edges_round, enclosed
from unamalla.plane.points import Array, as_complex
from unamalla.plane.projection import Projection, true_area
from unamalla.plane.rings import cross, frozen, norm, signed_area
from unamalla.plane.systems import metres_per_unit

SLAB = 16_000
GRAVITY = 9.81
T = TypeVar("T")


@dataclass(frozen=True)
class Quality:
    """A grid's measures, over the cells of its region. `cell_measures` defines them.

    Folds and overlaps count under a mask too, unless its land is unplaced.
    A crack between blocks counts as an overlap.
    """

    convex: bool
    folded_cells: int
    overlaps: bool
    min_alpha: float
    min_scaled_jacobian: float
    mean_scaled_jacobian: float
    max_skew: float
    mean_skew: float
    max_size_ratio: float
    mean_size_ratio: float
    max_aspect_ratio: float
    max_cosine: float = math.nan
    max_link_cosine: float = math.nan
    min_edge: float = math.nan
    # In seconds, if the grid has depths.
    time_step: float | None = None
    # The interior nodes at which other than four cells meet.
    singular_nodes: int = 0
    # For curved cells, the least of their `jacobians`.
    order: int = 1
    min_jacobian: float | None = None


class Extent(NamedTuple):
    """A single grid's `size` in nodes, the number of `blocks`, and the `cells` in the region."""

    size: tuple[int, int] | None
    blocks: int
    cells: int


def _remembered(function: Callable[[Grid | Blocks], T]) -> Callable[[Grid | Blocks], T]:
    """For what several checks ask of one grid, and depends on its nodes and mask alone."""

    @wraps(function)
    def call(grid: Grid | Blocks) -> T:
        if (name := f"_{function.__name__}") not in vars(grid):
            vars(grid)[name] = function(grid)
        return vars(grid)[name]

    return call


def extent(grid: Grid | Blocks) -> Extent:
    mesh = mesh_of(grid)
    return Extent(mesh.size, len(mesh.blocks), int(mesh.wet.sum()))


def measure(grid: GridOrResult) -> Quality:
    """Summarise a grid's cells. Size ratios count across joins, cuts, wakes and periodic pairs.

    Parameters
    ----------
    grid : Grid, Blocks or Result
        Any layout.

    Returns
    -------
    Quality
        It is `convex` if no cell is folded and the grid does not lie over itself.

    Examples
    --------
    >>> quality = measure(Grid([[(0, 0), (0, 1)], [(2, 0), (2, 1)]]))
    >>> quality.convex, quality.min_scaled_jacobian, quality.max_aspect_ratio
    (True, 1.0, 2.0)
    """
    grid = grid_of(grid)
    cells, region = cell_measures(grid, ("edge", "link_cosine")), in_region(grid)
    if not region.all():
        cells = {name: values[region] for name, values in cells.items()}
    count, crossed = int(folded(grid).sum()), overlaps(grid)
    step = None if grid.depth is None else time_step(grid)
    # The other fields are named for a statistic, then a measure.
    named = [member.name.partition("_") for member in fields(Quality)]
    summaries = {
        f"{statistic}_{name}": float(getattr(cells[name], statistic)())
        for statistic, _, name in named
        if statistic in ("min", "mean", "max") and name in cells
    }
    convex, singular = count == 0 and not crossed, len(singular_nodes(grid)[0])
    return Quality(
        convex,
        count,
        crossed,
        **summaries,
        time_step=step,
        singular_nodes=singular,
        order=grid.order,
    )


def cell_measures(grid: GridOrResult, also: Collection[str] = ()) -> dict[str, Array]:
    """A value a cell, each for the cell's worst corner or neighbour.

    alpha            α over the region's mean α; positive if the cell is convex
    area             the cell's area over the region's mean
    scaled_jacobian  α / (‖u‖‖v‖), the sine of the angle
    shape            2α / (‖u‖² + ‖v‖²): 1 for a square, lower as the cell is less smooth
    skew             degrees away from a right angle
    size_ratio       larger over smaller area, against a cell of the region that shares an edge
    aspect_ratio     longest over shortest edge
    cosine           |cos| of the angle between the lines that join the middles of opposite edges
    jacobian         only for curved cells: see `jacobians`. The others are those of their corners

    These two are there if `also` names them:

    edge             the shortest edge, over the root of the region's mean area
    link_cosine      |cos| of the angle between an edge and the link to the next cell's circumcentre

    Angles and areas in degrees are those on the ellipsoid.
    """
    grid = grid_of(grid)
    projection = projection_of(grid)
    cells = _own_measures(_nodes(grid, projection))
    cells = {name: values.reshape(mesh_of(grid).cell_shape) for name, values in cells.items()}
    if grid.geographic:
        magnified = projection.scale(cell_centres(grid)) ** 2
        cells["alpha"] /= magnified
        cells["area"] /= magnified
        cells["edge"] /= np.sqrt(magnified)
    mean = abs(cells["area"].mean(where=in_region(grid))) or 1.0
    cells["size_ratio"] = _size_ratio(grid, np.abs(cells["area"]))
    cells["alpha"] /= mean
    cells["area"] /= mean
    cells["edge"] /= np.sqrt(mean)
    if "edge" not in also:
        del cells["edge"]
    if "link_cosine" in also:
        cells["link_cosine"] = _link_cosines(grid, projection)
    return cells if grid.order == 1 else cells | {"jacobian": jacobians(grid)}


@_remembered
def jacobians(grid: Grid | Blocks) -> Array:
    """For each cell, a lower bound on its Jacobian, over that Jacobian's mean."""
    return frozen(least_jacobians(cell_nodes(grid)).reshape(mesh_of(grid).cell_shape))


def time_step(grid: Grid | Blocks) -> float | None:
    """The longest in which a gravity wave has a Courant number of 1, √(gh) Δt √(1/Δx² + 1/Δy²).

    Depths are taken as metres, and so are coordinates that have no reference system.
    """
    projection = projection_of(grid)
    along, up = mid_lines(_nodes(grid, projection))
    with np.errstate(all="ignore"):
        rate = np.hypot(1 / norm(along), 1 / norm(up)).reshape(mesh_of(grid).cell_shape)
        rate *= projection.scale(cell_centres(grid)) / metres_per_unit(grid.crs)
        fastest = np.nanmax(rate * np.sqrt(GRAVITY * np.asarray(grid.depth).clip(0)), initial=0)
    return float(1 / fastest) if fastest else None


def singular_nodes(grid: Grid | Blocks) -> tuple[Array, NDArray[np.intp]]:
    """The places of the interior nodes that do not have four cells, and how many each has."""
    mesh = mesh_of(grid)
    # Only a node on the border of a block can be one.
    _, first, numbers = np.unique(mesh.welded, return_index=True, return_inverse=True)
    valences = 2 * np.bincount(numbers)
    np.subtract.at(valences, numbers[mesh.borders.side_starts[:-1]], 1)
    valences[numbers[mesh.partners < 0]] = 4
    return mesh.border_places[first[valences != 4]], valences[valences != 4]


def projection_of(grid: Grid | Blocks) -> Projection:
    return Projection.around(border_of(grid), grid.geographic)


def measures_and_depth(grid: Grid | Blocks) -> dict[str, Array]:
    return cell_measures(grid) | ({} if grid.depth is None else {"depth": grid.depth})


def in_region(grid: Grid | Blocks) -> NDArray[np.bool_]:
    """True for each cell that is not masked."""
    return mesh_of(grid).wet


def folded(grid: Grid | Blocks) -> NDArray[np.bool_]:
    """True for each cell that is not strictly convex, as written or on the ellipsoid.

    A curved cell must have a positive Jacobian too.
    """
    convex = _convex(_nodes(grid)).reshape(mesh_of(grid).cell_shape)
    if grid.order > 1:
        convex &= jacobians(grid) > 0
    if grid.geographic:
        convex &= _convex(_nodes(grid, projection_of(grid))).reshape(mesh_of(grid).cell_shape)
    return ~convex & in_region(grid) if mesh_of(grid).unplaced_land else ~convex


@_remembered
def overlaps(grid: Grid | Blocks) -> bool:
    """Whether even convex cells would lie over each other, or blocks touch where not joined."""
    grid = tessellated(grid)
    if isinstance(grid, Blocks):
        return clash(mesh_of(grid).outer_places) is not None
    if grid.unplaced_land:
        area = cell_areas(grid.nodes)[in_region(grid)].sum()
        return not abs(covered(grid).area - area) <= 1e-7 * area
    ring = grid.boundary - grid.nodes[0, 0]
    if shapely.is_simple(shapely.linearrings(np.concatenate([ring, ring[:1]]))):
        return False
    area = signed_area(ring)
    return not abs(_filled(ring).area - area) <= 1e-9 * area


def least_scaled_jacobian(grid: Grid | Blocks) -> float:
    """As `measure` gives it, for a fraction of the work."""
    projection, least = projection_of(grid), np.inf
    for block in grids_of(grid):
        inside = in_region(block)
        for rows, own in _slabs(nodes := projection.forward(block.nodes)):
            for u, v in corner_edges(_planar(nodes[own])):
                sines = _ratio(cross(u, v), norm(u) * norm(v), 0.0)
                least = sines.min(where=inside[rows], initial=least)
    return float(least)


def is_convex(grid: Grid | Blocks) -> bool:
    return not folded(grid).any() and not overlaps(grid)


def cell_centres(grid: Grid | Blocks) -> Array:
    return centres(_nodes(grid)).reshape(*mesh_of(grid).cell_shape, 2)


def cell_name(grid: Grid | Blocks, cell: int) -> str:
    at = mesh_of(grid).cell_indices(np.array(cell))
    return f"cell ({at['i']}, {at['j']})" + (f" of block {at['block']}" if "block" in at else "")


def boundary_edges(grid: Grid | Blocks) -> Array:
    """The tails and heads (E, 2, 2) of the edges round the region, which is on their left."""
    return mesh_of(grid).edges.places


@_remembered
def covered(grid: Grid | Blocks) -> shapely.Geometry:
    """The part of the plane under the grid's unmasked cells."""
    grid = tessellated(grid)
    if (block := mesh_of(grid).sided) and block.mask is None:
        return _filled(block.boundary)
    return enclosed(mesh_of(grid).outer_places)


def masked_area(grid: Grid | Blocks) -> shapely.Geometry | None:
    """The part of the plane under the grid's masked cells, if it has a mask."""
    mesh = mesh_of(grid)
    return None if mesh.mask is None else enclosed(edges_round(mesh.blocks[0].nodes, ~mesh.mask))


def mismatch(grid: Grid | Blocks, contour: Contour, fill: bool = False) -> float:
    """The symmetric difference of the grid and the region, over the region's area.

    With `fill`, the contour's holes count as part of the region.
    """
    contour = contour_over(contour, grid)
    region = shapely.Polygon(contour.points) if fill and contour.holes else contour.region
    wrong = covered(grid).symmetric_difference(region)
    return true_area(wrong, grid.geographic) / true_area(region, grid.geographic)


def corner_edges(nodes: Array) -> Iterator[tuple[Array, Array]]:
    """The edges u and v of all cells, for each of the corners P, Q, R and S."""
    along, up = np.diff(nodes, axis=0), np.diff(nodes, axis=1)
    yield along[:, :-1], up[:-1]
    yield up[1:], -along[:, :-1]
    yield -along[:, 1:], -up[1:]
    yield -up[:-1], along[:, 1:]


def mid_lines(nodes: Array) -> tuple[Array, Array]:
    """Across each cell from the middle of one edge to the middle of the opposite: along i, j."""
    along, up = np.diff(nodes, axis=0), np.diff(nodes, axis=1)
    return (along[:, :-1] + along[:, 1:]) / 2, (up[:-1] + up[1:]) / 2


def _nodes(grid: Grid | Blocks, projection: Projection | None = None) -> Array:
    """Of shape (m, n, 2). Blocks may be many and small, so all their cells are (2, 2, C, 2)."""
    forward = projection.forward if projection else np.asarray
    if len((mesh := mesh_of(grid)).blocks) == 1:
        return forward(mesh.blocks[0].nodes)
    return forward(mesh.points).take(mesh.quads.T[[[0, 3], [1, 2]]], 0)


def _cells(nodes: Array) -> tuple[int, ...]:
    return len(nodes) - 1, nodes.shape[1] - 1, *nodes.shape[2:-1]


def _slabs(nodes: Array) -> list[tuple[Any, Any]]:
    """Slices of cells and of their nodes, so small that work on them stays in the cache."""
    if nodes.ndim == 4:
        return [(part := np.s_[:, :, k : k + SLAB], part) for k in range(0, nodes.shape[2], SLAB)]
    rows = max(SLAB // nodes.shape[1], 1)
    return [(np.s_[k : k + rows], np.s_[k : k + rows + 1]) for k in range(0, len(nodes) - 1, rows)]


def _planar(nodes: Array) -> Array:
    """With all the x together, and then all the y."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(nodes, -1, 0)), 0, -1)


def _convex(nodes: Array) -> NDArray[np.bool_]:
    convex = np.ones(_cells(nodes), bool)
    for rows, own in _slabs(nodes):
        for u, v in corner_edges(_planar(nodes[own])):
            convex[rows] &= cross(u, v) > 0
    return convex


def _filled(ring: Array) -> shapely.Geometry:
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    return shapely.MultiPolygon(polygons(shapely.make_valid(polygon)))


def _ratio(top: Array, bottom: Array, otherwise: float) -> Array:
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0)


def _own_measures(nodes: Array) -> dict[str, Array]:
    """The measures that need no other cell."""
    cells: dict[str, Array] = defaultdict(lambda: np.empty(_cells(nodes)))
    for part, own in _slabs(nodes):
        for name, values in _slab_measures(_planar(nodes[own])).items():
            cells[name][part] = values
    return cells


def _slab_measures(nodes: Array) -> dict[str, Array]:
    size = _cells(nodes)
    alpha, sine, shape, shortest = (np.full(size, np.inf) for _ in range(4))
    area, skew, longest = (np.zeros(size) for _ in range(3))
    for u, v in corner_edges(nodes):
        corner, a, b = cross(u, v), norm(u), norm(v)
        area += corner / 4
        np.minimum(alpha, corner, out=alpha)
        np.minimum(sine, _ratio(corner, a * b, 0.0), out=sine)
        np.minimum(shape, _ratio(2 * corner, a * a + b * b, 0.0), out=shape)
        np.maximum(skew, np.abs(np.arctan2(np.einsum("...k,...k", u, v), corner)), out=skew)
        np.minimum(shortest, a, out=shortest)
        np.maximum(longest, a, out=longest)
    along, up = mid_lines(nodes)
    return {
        "alpha": alpha,
        "area": area,
        "edge": shortest,
        "scaled_jacobian": sine,
        "shape": shape,
        "skew": np.degrees(skew),
        "aspect_ratio": _ratio(longest, shortest, np.inf),
        "cosine": _ratio(abs(np.einsum("...k,...k", along, up)), norm(along) * norm(up), 1.0),
    }


def _link_cosines(grid: Grid | Blocks, projection: Projection) -> Array:
    mesh = mesh_of(grid)
    if not mesh.size:
        points = as_complex(projection.forward(mesh.points))
        return Links(points[mesh.quads], twins_of(mesh.quads)).worst()
    z, wet = as_complex(projection.forward(mesh.blocks[0].nodes)), mesh.wet
    worst, width = np.empty(wet.shape), wet.shape[1]
    height = max(SLAB // width, 16)
    for first in range(0, len(wet), height):
        # With the next rows each way, and those whose edges place the centres of these.
        start, stop = max(first - 2, 0), first + height + 2
        own = np.pad(wet[start:stop], 1)
        beyond = np.stack([own[1:-1, :-2], own[2:, 1:-1], own[1:-1, 2:], own[:-2, 1:-1]], -1)
        twins = 4 * np.arange(beyond.size // 4)[:, None] + (-2, 4 * width + 3, 4, 1 - 4 * width)
        twins = np.where((beyond & wet[start:stop, :, None]).ravel(), twins.ravel(), -1)
        found = Links(cell_corners(z[start : stop + 1]).reshape(-1, 4), twins).worst()
        worst[first : first + height] = found.reshape(-1, width)[first - start :][:height]
    return worst


def _size_ratio(grid: Grid | Blocks, area: Array) -> Array:
    mesh = mesh_of(grid)
    worst = np.concatenate([_ratio_within(own, mesh.mask).ravel() for own in mesh.per_block(area)])
    pairs = np.concatenate([mesh.across, periodic_neighbours(grid)])
    sizes = area.ravel()[pairs]
    np.maximum.at(worst, pairs, _ratio(sizes.max(1), sizes.min(1), np.inf)[:, None])
    return worst.reshape(area.shape)


def periodic_neighbours(grid: Grid | Blocks) -> NDArray[np.intp]:
    """(E, 2): the cells that meet across periodic pairs, by their places in a flat array."""
    cells = [np.c_[pair.edges.cells, pair.images.cells] for pair in pairs_of(grid)]
    return np.concatenate([np.empty((0, 2), np.intp), *cells])


def _ratio_within(area: Array, mask: NDArray[np.bool_] | None) -> Array:
    worst = np.ones_like(area)
    for one, other in (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]):
        a, b = area[one], area[other]
        ratio = _ratio(np.maximum(a, b), np.minimum(a, b), np.inf)
        if mask is not None:
            ratio[~(mask[one] & mask[other])] = 1
        for cells in worst[one], worst[other]:
            np.maximum(cells, ratio, out=cells)
    return worst
