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
from unamalla.geometry.rings import closed, norm, signed_area
from unamalla.meshing.outline.fit import crossings
from unamalla.meshing.outline.fitter import Fitter
from unamalla.meshing.outline.layout import Layout

ATTEMPTS = 5
FIRST_RADIUS = 0.7
GROWTH = 1.4
# Widening may add this share of the area, or half of what is already lost if that is more.
ALLOWANCE = 0.02
# A cell with a smaller α is convex in name only.
USABLE = 0.002


def rescued(layout: Layout, fitter: Fitter) -> Layout:
    """A sound layout on a shore widened at each trouble spot; failing that, the best one met."""
    best, true, allowance = layout, layout.shore, max(ALLOWANCE, layout.loss / 2)
    for attempt in range(ATTEMPTS):
        spots, radii = _trouble(layout)
        if not len(spots):
            return layout
        frame, corners = true.frame, layout.shore.at(layout.corners)
        radii *= FIRST_RADIUS * GROWTH**attempt / (magnification(layout.shape) * frame.scale.min())
        points = widened(layout.shore.points, frame.outward(spots, layout.shape), radii)
        if signed_area(frame.inward(points)) > signed_area(true.ring) + allowance:
            break
        layout = layout.on(Shore.along(points, frame).for_nodes(true.nodes))
        moved = not np.allclose(corners, layout.shore.at(layout.corners), rtol=0, atol=1e-9)
        if moved and fitter.corners_given:
            break
        if moved:
            layout = layout.with_corners(sharpened(layout.shore, layout.corners, layout.shape)[0])
        layout = fitter.settled(layout)
        if is_sound(layout) and _margin(layout) > _margin(best):
            best = layout
    return best


def _margin(layout: Layout) -> float:
    return -np.inf if crossings(layout.x).any() else float(least_alpha(layout.x).min())


def is_sound(layout: Layout) -> bool:
    return _margin(layout) > 0


def _trouble(layout: Layout) -> tuple[Array, Array]:
    """The middles of the boundary edges that cross or are nearest to bad cells, and their reach."""
    ring = closed(rim_of(layout.x))
    middles, lengths = (ring[1:] + ring[:-1]) / 2, norm(np.diff(ring, axis=0))
    marked = crossings(layout.x) > 0
    bad = centres(layout.x.transpose(1, 2, 0))[least_alpha(layout.x) <= USABLE]
    for place in bad[:: len(bad) // 200 + 1]:
        marked[norm(middles - place).argmin()] = True
    return middles[marked], np.maximum(lengths[marked], 1.0)
