"""The layout of a contour whose corners are given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unamalla.boundary.frame import Shape
from unamalla.boundary.shore import Shore
from unamalla.boundary.vertices import through_vertices
from unamalla.geometry import Array
from unamalla.geometry.rings import arc_lengths
from unamalla.limits import check_size
from unamalla.meshing.outline.fitter import Fitter
from unamalla.meshing.outline.layout import Layout, can_slide
from unamalla.meshing.outline.levels import eased, finished, refined
from unamalla.meshing.outline.rescue import is_sound
from unamalla.meshing.outline.search import coarse_layout, finer_layout
from unamalla.meshing.outline.sizing import Sizing


def with_given_corners(
    shore: Shore, corners: Sequence[int], cut: int, keep: bool, fitter: Fitter, sizing: Sizing
) -> Layout:
    """If `keep`, a side with nodes enough has one on each of its vertices."""
    shore, fitter = shore.for_nodes(sizing.boundary_nodes), replace(fitter, corners_given=True)
    sides = _side_knots(shore, corners)
    starts = np.array([side[0] for side in sides])
    shape = sizing.size or sizing.shape(coarse_layout(shore, starts, fitter, sizing).elongation)
    check_size(*shape)
    held = {k: side for k, side in enumerate(sides) if keep and len(side) == shape[k % 2]}
    if cut:
        held |= _cut_positions(shore, sides, cut // 10 - 1, shape)
    if len(held) == 4:
        return Layout.spanning(shore, np.concatenate([held[k][:-1] for k in range(4)]), shape)

    fitter, sizing = replace(fitter.sized(shape), held=held), Sizing(shape)
    start = finer_layout(coarse_layout(shore, starts, fitter, sizing), fitter, sizing)
    roomy = {k: s for k, s in enumerate(sides) if keep and k not in held and len(s) < shape[k % 2]}
    if roomy:
        layout, pinned = refined(start, fitter, settle=False).through(roomy)
        if len(roomy) + len(held) == 4 and not can_slide(shape):
            return layout.landed()  # the boundary is decided, and the interior is the solver's
        free = fitter.free(shape) & ~pinned
        layout = eased(fitter.settled(layout, free), fitter, free)
        if is_sound(layout):
            return layout
    return finished(start, fitter, sizing)


def _side_knots(shore: Shore, corners: Sequence[int]) -> list[Array]:
    """The positions of each side's vertices, rising all the way round."""
    count, first = len(shore.points), corners[0]
    knots = np.concatenate([shore.knots[first:-1], shore.knots[: first + 1] + 1])
    ends = [*((corner - first) % count for corner in corners), count]
    return [knots[ends[k] : ends[k + 1] + 1] for k in range(4)]


def _cut_positions(shore: Shore, sides: list[Array], k: int, shape: Shape) -> dict[int, Array]:
    """Evenly along side k, and the same points on the side that retraces it."""
    there, back = (arc_lengths(shore.at(side)) for side in (sides[k], sides[k + 2]))
    along = np.linspace(0, there[-1], shape[k])
    if len(there) <= len(along):
        along = through_vertices(along, there)[0]
    return {
        k: np.interp(along, there, sides[k]),
        k + 2: np.interp((1 - along[::-1] / there[-1]) * back[-1], back, sides[k + 2]),
    }
