"""One block along a river, so that its banks have no steps.

In: an outline. Out, if it is a long channel: a `Plan` whose rows run along the banks. Tributaries
leave it as columns, and islands are masked. A channel that the user has drawn is followed instead,
with the floodplain masked round it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from unamalla.domain.outline import Outline
from unamalla.layouts.masked.mask import for_the_model, on_wet_cells, wet_cells
from unamalla.layouts.masked.rectangle import MaskAims
from unamalla.layouts.masked.river.channels import Channel
from unamalla.layouts.masked.river.floodplain import with_floodplains
from unamalla.layouts.masked.river.rows import between
from unamalla.layouts.masked.river.tributaries import with_tributaries
from unamalla.mesh.grid import cell_corners, nodes_of
from unamalla.mesh.plan import Plan
from unamalla.plane.points import Flags, Points, as_pairs, dot, unit, wedge
from unamalla.sizing.count import check_fit

# The share of a plan's cells that the fit is given to unfold.
FOLDED = 0.03
# On a floodplain a cell should keep this share of its length in the channel, where it may be so
# many times longer than elsewhere.
SHORTEST, WIDEST = 0.25, 2.5


@dataclass(frozen=True, eq=False)
class River:
    """A `channel` with so many cells `across`, if the user says. One that `is_drawn` is held."""

    channel: Channel
    across: int | None = None
    is_drawn: bool = False


def along_river(outline: Outline, river: River, aims: MaskAims) -> tuple[Plan, int]:
    """The plan, and the number of bays that were filled."""
    channel, sizing = river.channel, aims.sizing
    count = river.across or max(round(channel.width / sizing.cell), 1)
    # Whole rows change the cells' width, so their length makes up for it.
    length = sizing.cell if river.across else sizing.cell**2 * count / channel.width
    columns = max(round(channel.length / length), 1) + 1
    if sizing.size:
        columns, count = max(sizing.size), min(sizing.size) - 1
    check_fit((columns, count + 1), outline)
    fine = outline.divided(np.ceil(np.abs(outline.steps) / sizing.cell).astype(int))
    if river.is_drawn:
        z, wet, moving = _on_floodplain(fine, channel, sizing.cell, count, columns)
    else:
        z = between(channel.right, channel.left, channel.width, sizing.cell, count).nodes(columns)
        wet = _without_islands(z, fine)
        for tributaries in () if sizing.size else channel.tributaries:
            z, wet = with_tributaries(z[::-1, ::-1], wet[::-1, ::-1], tributaries, sizing.cell)
        # The fit would spread the land's outer edge over the next bend.
        moving = nodes_of(ndimage.maximum_filter(wet | _folded(cell_corners(z)), 3))
        moving[:, 1:-1] = True
    bays = 0
    if count > 1:
        wet, bays = for_the_model(wet, np.zeros(np.add(wet.shape, 2), bool), aims)
    if not sizing.is_wide:
        z, wet, moving = np.rot90(z), np.rot90(wet), np.rot90(moving)
    plan = on_wet_cells(z, wet, moving, _folded(cell_corners(z)))
    return replace(plan, areas=np.abs(plan.lattice.areas(plan.z))), bays


def is_fittable(plan: Plan) -> bool:
    """The fit can unfold a few cells, as at a mouth."""
    return bool(_folded(plan.z[plan.lattice.quads]).mean() < FOLDED)


def _folded(corners: Points) -> Flags:
    edges = np.roll(corners, -1, -1) - corners
    return np.any(wedge(edges, np.roll(edges, -1, -1)) <= 0, -1)


def _on_floodplain(
    outline: Outline, channel: Channel, cell: float, count: int, columns: int
) -> tuple[Points, Flags, Flags]:
    """The nodes, the wet cells, and the nodes that may move."""
    water, banks = outline.rings[0], np.append(channel.right, channel.left[::-1])
    ends = np.array([channel.right[[0, -1]], channel.left[[0, -1]]]).T
    onward = unit(ends[:, 0] - ends[:, 1]) * (-1j, 1j)
    away, nearest = KDTree(as_pairs(banks)).query(as_pairs(water))
    nearest, reach = banks[nearest], away.max()
    beyond = np.array([
        dot(water - own[0], way)[np.abs(nearest - own.mean()) < abs(own[0] - own[1])].max(initial=0)
        for own, way in zip(ends, onward, strict=True)
    ])  # fmt: skip
    # Where the water goes on past an end of the channel, the mask ends it, and no side of the grid.
    beyond = np.where(beyond > cell / 2, beyond + reach / 2, 0)
    rows = between(channel.right, channel.left, channel.width, cell, count, beyond, reach)
    rows, first = with_floodplains(rows, water, cell)
    count_along = round(columns * (1 + beyond.sum() / channel.length))
    check_fit((count_along, len(rows.lines)), outline)

    def masked(z: Points) -> Flags:
        return wet_cells(Outline(_indices(z, outline.points), outline.firsts), _cells(z))

    # Columns run together inside a bend, so there they are set wider apart in the channel.
    z = rows.nodes(count_along)
    lengths = np.abs(np.diff(z, axis=0))
    shortest = lengths[:, 1:].min(1, where=masked(z), initial=np.inf) / lengths[:, rows.middle]
    wider = ndimage.maximum_filter1d(np.log(np.clip(SHORTEST / shortest, 1, WIDEST)), 5)
    wider = np.exp(ndimage.gaussian_filter1d(wider, 4))
    middle, centres = rows.lines[rows.middle], (z[1:, rows.middle] + z[:-1, rows.middle]) / 2
    places = KDTree(as_pairs(middle)).query(as_pairs(centres))[1]
    rows = replace(rows, spacing=rows.spacing * np.interp(range(len(middle)), places, wider))
    wet = masked(z := rows.nodes(round((1 / wider).sum()) + 1))
    moving = np.ones(z.shape, bool)
    moving[:, [first, first + count]] = False
    (i, j), (p, q) = (np.argwhere(wet).min(0) - 1).clip(0), np.argwhere(wet).max(0) + 2
    return z[i : p + 1, j : q + 1], wet[i:p, j:q], moving[i : p + 1, j : q + 1]


def _without_islands(z: Points, outline: Outline) -> Flags:
    (m, n), islands = _cells(z), outline.rings[1:]
    block = np.array([0, m, m + 1j * n, 1j * n])
    # One that is in a tributary would be put on the bank.
    within = Outline.of_rings([np.append(z[:, 0], z[::-1, -1])])
    islands = [_indices(z, ring) for ring in islands if within.holds(ring).mean() > 0.5]
    return (
        wet_cells(Outline.of_rings([block, *islands]), (m, n)) if islands else np.ones((m, n), bool)
    )


def _cells(z: Points) -> tuple[int, int]:
    return len(z) - 1, z.shape[1] - 1


def _indices(z: Points, points: Points) -> Points:
    """Each point's i + j·1j in the grid of nodes z, to first order from the nearest node."""
    nearest = KDTree(as_pairs(z.ravel())).query(as_pairs(points))[1]
    along, up = (slope.flat[nearest] for slope in np.gradient(z))
    (i, j), offset = np.divmod(nearest, z.shape[1]), points - z.flat[nearest]
    i, j = i + wedge(offset, up) / wedge(along, up), j + wedge(along, offset) / wedge(along, up)
    return np.nan_to_num(i).clip(0, len(z) - 1) + 1j * np.nan_to_num(j).clip(0, z.shape[1] - 1)
