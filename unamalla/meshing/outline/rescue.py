"""When a size cannot hold the shape, give up a little of it, and more only as needed."""

import numpy as np

from unamalla.boundary.corners import sharpened
from unamalla.boundary.frame import magnification
from unamalla.boundary.shore import Shore
from unamalla.boundary.transfinite import rim_of
from unamalla.boundary.widen import widened
from unamalla.functionals.energy import least_alpha
from unamalla.geometry import Array
from unamalla.geometry.grid import centres
from unamalla.geometry.rings import closed, norm
from unamalla.meshing.outline.fit import crossings
from unamalla.meshing.outline.fitter import FROM_COARSER, Fitter
from unamalla.meshing.outline.layout import Layout, can_slide

ATTEMPTS = 12
FIRST_RADIUS = 0.7
GROWTH = 1.4
# A cell with a smaller α is convex in name only.
USABLE = 0.004


def rescued(layout: Layout, fitter: Fitter) -> Layout:
    """A sound layout on a shore widened at each trouble spot; failing that, the best one met."""
    best = layout
    for attempt in range(ATTEMPTS):
        # Slivers are worth a little area, but not much.
        spots, radii = _trouble(layout, USABLE if attempt < 3 else 0.0)
        if not len(spots):
            return layout
        old, scale = layout.shore, magnification(layout.shape)
        radii *= FIRST_RADIUS * GROWTH**attempt / (scale * old.frame.scale.min())
        points = widened(old.points, old.frame.outward(spots, layout.shape), radii)
        corners = old.world(layout.corners)
        layout = layout.on(Shore.along(points, old.frame).for_nodes(old.nodes))
        if not fitter.corners_given:
            layout = layout.with_corners(sharpened(layout.shore, layout.corners, layout.shape)[0])
        elif not np.array_equal(corners, layout.shore.world(layout.corners)):
            break
        layout = fitter.settled(
            fitter.slid(layout, FROM_COARSER) if can_slide(layout.shape) else layout
        )
        if is_sound(layout) and not is_sound(best):
            best = layout
    return best


def is_sound(layout: Layout) -> bool:
    return bool(least_alpha(layout.x).min() > 0 and not crossings(layout.x).any())


def _trouble(layout: Layout, floor: float) -> tuple[Array, Array]:
    """The middles of the boundary edges that cross or are nearest to bad cells, and their reach."""
    ring = closed(rim_of(layout.x))
    middles, lengths = (ring[1:] + ring[:-1]) / 2, norm(np.diff(ring, axis=0))
    marked = crossings(layout.x) > 0
    alpha = least_alpha(layout.x)
    wanted = layout.x.transpose(1, 2, 0)
    bad = centres(wanted)[alpha <= floor]
    for place in bad[:: len(bad) // 200 + 1]:
        marked[norm(middles - place).argmin()] = True
    return middles[marked], np.maximum(lengths[marked], 1.0)
