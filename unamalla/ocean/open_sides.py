"""Which segments of an outline are open sea."""

import numpy as np
import shapely

from unamalla.domain import Contour
from unamalla.domain.names import Labels
from unamalla.domain.outline import Outline
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import facing
from unamalla.mesh.views import mesh_of
from unamalla.ocean.inflows import open_seas
from unamalla.ocean.water import ON_EDGE
from unamalla.options import Request
from unamalla.plane.points import Array, Flags, as_complex, as_pairs, unit, wedge
from unamalla.plane.projection import unit_lengths
from unamalla.plane.rings import describe

# Over the root of the area: a side is straight to this, and long from this.
STRAIGHT, LONG = 3e-4, 0.25
# A parallel is curved on a map. So a straight side may bend by this, in radians, and bow by this
# share of its length.
BEND, BOW = np.radians(2), 0.01


def seas(outline: Outline, contour: Contour, request: Request, names: Labels) -> Labels:
    """For each segment, the name of the open boundary that it is on, or else "".

    The user has given some `names`. The domain's edge is named for the way that it faces, and so is
    a side that a preset opens.
    """
    has_domain = len(contour.open_edges) or request.sea.has_domain
    if not (has_domain or request.preset):
        return names
    on_domain, lengths = (
        along_edges(outline, contour.open_edges),
        unit_lengths(contour.points, contour.geographic),
    )
    outline = Outline(as_complex(as_pairs(outline.points) * lengths), outline.firsts)
    if not has_domain:
        on_domain = straight_sides(outline, names != "")
    # A turned domain's sides each keep one name, though one may bend past the diagonal.
    steps = outline.steps[on_domain]
    heading = np.exp(0.25j * np.angle(np.abs(steps) @ unit(steps) ** 4))
    return np.where(on_domain & (names == ""), facing(outline.steps / heading), names)


def along_edges(outline: Outline, edges: Array) -> Flags:
    """The segments that are part of these edges (K, 2, 2)."""
    middles, found = as_pairs(outline.points + outline.steps / 2), np.zeros(len(outline.ring), bool)
    reach = ON_EDGE * np.ptp(middles, axis=0).max()
    tree = shapely.STRtree(shapely.linestrings(edges))
    found[tree.query(shapely.points(middles), "dwithin", reach)[0]] = True
    return found


def straight_sides(outline: Outline, known: Flags) -> Flags:
    """The long straight sides that have all the region behind them, and others in line with those.

    Only sides at right angles to each other, and to what is `known` to be open, can all be a
    grid's. So the longest such set is taken, and the rest are coast.
    """
    width, found = np.sqrt(outline.region.area), np.zeros(len(known), bool)
    kept = outline.significant(STRAIGHT * width)
    kept[kept] = np.abs(outline.subset(kept).turning) > BEND
    if len(corners := np.flatnonzero(kept[: outline.firsts[1]])) < 3:
        return found
    ring = outline.rings[0]
    side = (np.searchsorted(corners, np.arange(len(ring)), "right") - 1) % len(corners)
    starts, chords = ring[corners], ring[np.roll(corners, -1)] - ring[corners]
    sides = []
    for k in np.flatnonzero(np.abs(chords) > LONG * width):
        heights = wedge(unit(chords[k]), ring - starts[k]) / (BOW * abs(chords[k]))
        if heights.min() > -1 and heights[side == k].max() < 1:
            farthest = np.zeros(len(corners))
            np.maximum.at(farthest, side, heights)
            in_line = (farthest < 1) & (np.abs(np.angle(chords / chords[k])) < BEND / 2)
            sides.append((chords[k], in_line[side] & (np.abs(chords) > BOW * width)[side]))
    if not sides:
        return found
    long = np.array([chord for chord, _ in sides])
    guides = outline.steps[known][[np.abs(outline.steps[known]).argmax()]] if known.any() else long
    square = np.abs(np.angle((long / guides[:, None]) ** 4)) < 2 * BEND
    for k in np.flatnonzero(square[(square @ np.abs(long)).argmax()]):
        found[: len(ring)] |= sides[k][1]
    return found


def off_the_sides(grid: Grid | Blocks) -> str | None:
    """What is wrong, if some open boundary of a masked grid is not along its sides."""
    named = open_seas(grid) if mesh_of(grid).mask is not None else {}
    off = {name: edges[edges.sides == 0] for name, edges in named.items() if not edges.sides.all()}
    if not off:
        return None
    worst = max(off.values(), key=len)
    return (
        f"the open boundary {' and '.join(off)} cannot lie along a side of the grid, so it runs in"
        f" steps near {describe(worst.places[len(worst) // 2, 0])}, which ROMS cannot open. Open"
        " stretches must be straight, at right angles to each other, and have all the water behind"
    )
