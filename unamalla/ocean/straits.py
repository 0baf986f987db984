"""What an ocean model needs of a mask: straits that stay open, and no bay one cell wide.

In: the wet cells, and the outline in index space. Out: other wet cells.
"""

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from unamalla.domain.outline import Outline
from unamalla.plane.points import Flags, Indices, as_pairs

# In cells: an island of this area is kept apart from other land; and the way round it must be this
# many times as long as the strait that is opened.
LARGE_ISLAND, DETOUR = 4, 3


def with_straits(wet: Flags, outline: Outline, beside_outline: Indices) -> Flags:
    """With a line of wet cells wherever a large island has been joined to other land."""
    is_large = shapely.area(shapely.polygons(shapely.get_rings(outline.region))) > LARGE_ISLAND
    if is_large.sum() < 2:
        return wet
    fine = outline.divided(np.ceil(4 * np.abs(outline.steps)).astype(int).clip(1))
    coasts, near = np.flatnonzero(is_large[fine.ring]), np.zeros(wet.shape, bool)
    near.flat[beside_outline] = True
    dry = ndimage.maximum_filter(near, 3) & ~wet
    # The outline that is nearest to a point on land is that land's own.
    inland, nearest = KDTree(as_pairs(fine.points[coasts])).query(np.argwhere(dry) + 0.5)
    land, depth = np.full(wet.shape, -1), np.zeros(wet.shape)
    land[dry], depth[dry] = fine.ring[coasts[nearest]], inland
    # An islet that stands alone between two large islands joins nothing.
    patches = ndimage.label(dry, np.ones((3, 3)))[0]
    dry &= np.isin(patches, patches[dry & (depth < 1)])
    numbers, pairs = np.pad(np.arange(wet.size).reshape(wet.shape), 1, "edge"), []
    for shift in ((0, 1), (1, 0), (1, 1), (1, -1)):
        others = np.roll(numbers, shift, (0, 1))[1:-1, 1:-1]
        meet = dry & dry.flat[others] & (land != land.flat[others])
        pairs.append(np.column_stack([np.flatnonzero(meet), others[meet]]))
    joined = np.concatenate(pairs)
    wetter = joined[np.arange(len(joined)), depth.flat[joined].argmin(1)]
    # Each strait is opened as a whole, or not at all.
    cut = np.zeros(wet.shape, bool)
    cut.flat[wetter] = True
    straits, count = ndimage.label(cut, np.ones((3, 3)))
    round_island = np.zeros(count + 1)
    np.maximum.at(round_island, straits.flat[wetter], outline.perimeters[land.flat[joined]].min(1))
    return wet | (DETOUR * np.bincount(straits.ravel()) < round_island)[straits]


def without_islets(wet: Flags) -> Flags:
    """D-Flow FM finds cells from their edges, and takes an island of six or fewer for one.

    Its flow links would then be far from orthogonal.
    """
    land = ndimage.label(np.pad(~wet, 1, constant_values=True))[0]
    return wet | (np.bincount(land.ravel()) <= 2)[land[1:-1, 1:-1]]


def without_bays(wet: Flags, sea: Flags, kept: Flags | bool = False) -> tuple[Flags, int]:
    """With no wet cell that has land on three sides, and how many such bays there were.

    `sea` has a cell more all round, which is true beyond an open boundary. The `kept` cells stay.
    """
    water = sea.copy()
    water[1:-1, 1:-1] = wet
    inner, count = water[1:-1, 1:-1], 0
    while True:
        sides = np.sum([water[2:, 1:-1], water[:-2, 1:-1], water[1:-1, 2:], water[1:-1, :-2]], 0)
        ends = inner & (sides < 2) & np.logical_not(kept)
        count = count or int(ends.sum())
        # A channel that is one cell wide all along is no bay.
        if not ends.any() or 2 * (inner & ~ends).sum() < wet.sum():
            return (wet, 0) if ends.any() else (inner, count)
        inner &= ~ends


def pinched(wet: Flags) -> Flags:
    """Which squares of four cells are a chequerboard."""
    p, q, r, s = wet[:-1, :-1], wet[1:, :-1], wet[1:, 1:], wet[:-1, 1:]
    return (p == r) & (q == s) & (p != q)
