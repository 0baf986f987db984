"""One orthogonal grid, straight or bent along a channel, and wet where the region is.

In: an outline, which of it is open sea, and a size. Out: a `Plan` whose cells are wet or dry.

`rectangle` places it, `spacing` draws its lines, and `straits` repairs its mask for ocean models.
"""

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from unamalla.domain.outline import Outline
from unamalla.layouts.masked.rectangle import MaskAims, rectangle_for
from unamalla.layouts.masked.spacing import spaced
from unamalla.mesh.grid import Shape, cell_corners, nodes_of
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.plan import Plan
from unamalla.ocean.straits import pinched, with_straits, without_bays, without_islets
from unamalla.plane.frame import Frame
from unamalla.plane.points import Flags, Indices, Points, as_complex, as_pairs, spread

# The rows of land that move with the wet-dry boundary, which shifts by two cells at most.
LAND_DEPTH = 5
# Where lines must stay as planned, only these rows of nodes move, besides those of the coast. More
# would fit it no better.
COASTAL_ROWS = 3
# A dry cell is flooded to reach more water if that gains this many wet ones.
FLOOD_COST = 0.5
# In cells: an island of this area gets a dry cell, which the fit can squeeze down to it.
SMALLEST_ISLAND = 0.1
# An open stretch of this many cells is joined to the rest, however many that floods.
WIDE_OPENING = 2


def masked(
    outline: Outline, is_open: Flags, is_named: Flags, frame: Frame, aims: MaskAims
) -> tuple[Plan, int]:
    """The plan, and the number of bays filled. A segment that `is_named` open is always reached."""
    pieces = np.ceil(np.abs(outline.steps) / aims.sizing.cell).astype(int)
    outline = outline.divided(pieces)
    rectangle = rectangle_for(outline, is_open.repeat(pieces), frame, aims)
    z, indexed = spaced(rectangle, outline, aims)
    sea = beyond_sides(indexed, rectangle.on_side, shape := (len(z) - 1, z.shape[1] - 1))
    mouths = _at_middles(indexed, is_named.repeat(pieces), shape)
    wet, moving = wet_cells(indexed, shape, sea, mouths), ~nodes_of(sea)[1:-1, 1:-1]
    wet, bays = for_the_model(wet, sea, aims, mouths)
    if keeps_lines := bool(aims.ocean or aims.density):
        # A sea's sides stay straight where no cell is dry; a river's follow its banks.
        is_sea = sea.any() and not rectangle.is_bent
        land = ~np.pad(wet, 1, constant_values=is_sea) & ~ndimage.maximum_filter(sea, 3)
        moving &= ndimage.maximum_filter(nodes_of(land)[1:-1, 1:-1], 2 * COASTAL_ROWS + 1)
    if aims.sizing.size not in (None, z.shape):
        z, wet, moving = np.rot90(z), np.rot90(wet), np.rot90(moving)
    plan = on_wet_cells(z, wet, moving)
    return replace(plan, areas=plan.lattice.areas(plan.z)) if keeps_lines else plan, bays


def for_the_model(
    wet: Flags, sea: Flags, aims: MaskAims, kept: Flags | bool = False
) -> tuple[Flags, int]:
    """The wet cells that an ocean model can use, and the number of bays that were filled."""
    wet, bays = without_bays(wet, sea, kept) if aims.ocean else (wet, 0)
    return wet if aims.bounds.max_link_cosine is None else without_islets(wet), bays


def beyond_sides(indexed: Outline, on_side: Indices, shape: Shape) -> Flags:
    """For the cells and one more all round: true where that one is open sea."""
    sea = np.zeros(np.add(shape, 2), bool)
    for side, beyond in enumerate((sea[:, 0], sea[-1], sea[:, -1], sea[0])):
        places = as_pairs(indexed.points)[:, side % 2]
        ends = np.sort([places[on_side == side], places[indexed.after[on_side == side]]], 0)
        first, stop = np.ceil(ends - 0.5).astype(int)
        segment, k = spread(stop - first)
        beyond[1 + first[segment] + k] = True
    return sea


def on_wet_cells(z: Points, wet: Flags, moving: Flags, folded: Flags | bool = False) -> Plan:
    """The plan for nodes of shape (m, n). Of those that may be `moving`, none far inland does,
    but near cells that are `folded`.
    """
    beyond = np.pad(~ndimage.maximum_filter(wet | folded, 2 * LAND_DEPTH + 1), 1)
    free = moving & ~(beyond[:-1, :-1] | beyond[1:, :-1] | beyond[1:, 1:] | beyond[:-1, 1:])
    band = wet | cell_corners(free).any(2)
    numbers = np.arange(z.size).reshape(z.shape)
    index = np.argwhere(band)
    quads = (index @ (z.shape[1], 1))[:, None] + (0, z.shape[1], z.shape[1] + 1, 1)
    # The lattice's own nodes come first, so that the fit need not carry the others.
    used = np.bincount(quads.ravel(), minlength=z.size) > 0
    order = np.argsort(~used, kind="stable")
    numbers.flat[order] = np.arange(z.size)
    lattice = Lattice(numbers.flat[quads], index, wet[band])
    near, far = np.split(order, [used.sum()])
    areas = np.ones(len(quads))
    return Plan(lattice, z.flat[near], free.flat[near], areas, (numbers,), wet, unused=z.flat[far])


def wet_cells(
    outline: Outline, shape: Shape, sea: Flags | None = None, mouths: Flags | bool = False
) -> Flags:
    """For an outline in index space: one body of water, with no two cells that meet at a point.

    Cells that face the `sea`, which is as from `beyond_sides`, are wet, and so are the `mouths`.
    """
    wet = _centres_inside(outline, shape)
    islands = shapely.polygons(shapely.get_rings(outline.region)[1:])
    islands = islands[shapely.area(islands) > SMALLEST_ISLAND]
    kept_dry = _cell_of(
        as_complex(shapely.get_coordinates(shapely.point_on_surface(islands))), shape
    )
    wet.flat[kept_dry] = False
    facing = np.zeros_like(wet) if sea is None else ndimage.binary_dilation(sea)[1:-1, 1:-1]
    kept_dry, openings = kept_dry[~facing.flat[kept_dry]], ndimage.label(facing)[0]
    needed = facing & (np.bincount(openings.ravel()) >= WIDE_OPENING)[openings]
    wet = _connected(wet | facing | mouths, trail := _trail(outline, shape), needed | mouths)
    wet = _largest(with_straits(wet, outline, trail))
    while len(pinches := np.argwhere(pinched(wet))):
        for i, j in pinches:
            a, b = (i, j) if not wet[i, j] else (i + 1, j)
            other = 2 * i + 1 - a, j + 1
            wet[other if a * shape[1] + b in kept_dry else (a, b)] = True
    # A spit that is thinner than a cell leaves a row of dry specks, which are no islands.
    land = ndimage.label(np.pad(~wet, 1, constant_values=True))[0]
    specks = np.bincount(land.ravel()) < 3
    specks[land[1:-1, 1:-1].flat[kept_dry]] = False
    return wet | specks[land[1:-1, 1:-1]]


def _centres_inside(outline: Outline, shape: Shape) -> Flags:
    """By counting the outline's crossings along each row of centres."""
    ends = np.ceil(
        np.sort([outline.points.imag, outline.points[outline.after].imag], 0) - 0.5
    ).astype(int)
    segment, k = spread(ends[1] - ends[0])
    start, step, j = outline.points[segment], outline.steps[segment], ends[0, segment] + k
    i = np.ceil(start.real + (j + 0.5 - start.imag) * step.real / step.imag - 0.5).astype(int)
    crossings = np.zeros((shape[0] + 1, shape[1]), np.int8)
    np.add.at(crossings, (i, j), 1)
    return crossings.cumsum(0, dtype=np.int8)[:-1] % 2 == 1


def _at_middles(outline: Outline, chosen: Flags, shape: Shape) -> Flags:
    """The cell at the middle of each run of these segments."""
    firsts, lasts = (
        np.flatnonzero(chosen & ~chosen[way]) for way in (outline.before, outline.after)
    )
    cells = np.zeros(shape, bool)
    for first in firsts:
        own = lasts[outline.ring[lasts] == outline.ring[first]]
        half = outline.distance_along(np.array(first), outline.after[own]).min() / 2
        middle = outline.wrapped(outline.arc[[first]] + half, outline.ring[[first]])
        cells.flat[_cell_of(outline.at(middle), shape)] = True
    return cells


def _cell_of(points: Points, shape: Shape) -> Indices:
    return np.ravel_multi_index((points.real.astype(int), points.imag.astype(int)), shape, "clip")


def _trail(outline: Outline, shape: Shape) -> Indices:
    """The pairs of cells, side by side, that the outline passes from one to the other."""
    fine = outline.divided(np.ceil(4 * np.abs(outline.steps)).astype(int))
    here, there = fine.points, fine.points[fine.after]
    cells = [_cell_of(points, shape) for points in (here, there.real + 1j * here.imag, there)]
    pairs = np.concatenate([np.column_stack(cells[:2]), np.column_stack(cells[1:])])
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _connected(wet: Flags, trail: Indices, needed: Flags) -> Flags:
    """The largest body of water, and others that are worth flooding a channel along the trail."""
    bodies, count = ndimage.label(wet)
    # The places are the bodies, from 1, and then the dry cells of the trail.
    dry = np.unique(trail[~wet.flat[trail]])
    bodies.flat[dry] = count + 1 + np.arange(len(dry))
    gains = np.bincount(bodies.ravel(), minlength=2).astype(float)
    gains[0], gains[count + 1 :] = -np.inf, -FLOOD_COST
    main = gains.argmax()
    gains[bodies[needed]] += wet.size
    if not count:  # the region passes between all the centres
        gains[1:] = 1
        return np.ones_like(wet) if not len(dry) else _largest(bodies > 0)
    links = np.unique(bodies.flat[trail], axis=0)
    graph = sparse.csr_array((np.ones(len(links)), links.T), (len(gains),) * 2)
    order, parents = csgraph.breadth_first_order(graph, main, directed=False)
    for place in order[:0:-1]:
        gains[parents[place]] += max(gains[place], 0)
    kept = np.zeros(len(gains), bool)
    for place in order:
        kept[place] = place == order[0] or (kept[parents[place]] and gains[place] > 0)
    return kept[bodies]


def _largest(cells: Flags) -> Flags:
    bodies = ndimage.label(cells)[0]
    return bodies == np.bincount(bodies[cells]).argmax()
