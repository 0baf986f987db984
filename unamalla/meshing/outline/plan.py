"""From an outline to the layout of the final grid, with its corners chosen or given."""

from dataclasses import replace

import numpy as np

from unamalla.boundary.frame import Shape
from unamalla.boundary.shore import Shore
from unamalla.boundary.transfinite import corner_indices
from unamalla.boundary.vertices import through_vertices
from unamalla.boundary.widen import difference, simplifications
from unamalla.geometry import Array
from unamalla.geometry.rings import arc_lengths
from unamalla.limits import check_size
from unamalla.meshing.multilevel import ladder
from unamalla.meshing.outline.fitter import FROM_COARSER, Fitter
from unamalla.meshing.outline.layout import Layout, can_slide
from unamalla.meshing.outline.rescue import is_sound, rescued
from unamalla.meshing.outline.search import best_layout, coarse_layout, finer_layout
from unamalla.meshing.outline.sizing import MOST_CELLS, Sizing
from unamalla.options import MISMATCH_WARNING

GROWTH = 1.5
# A grid that loses more of the area may do better on a simpler shore.
POOR = 0.12
REACH = 0.03


def with_chosen_corners(shore: Shore, fitter: Fitter, sizing: Sizing) -> Layout:
    """If the shore itself allows no good grid, the simpler one whose grid is closest to it."""

    def attempt(on: Shore, sizing: Sizing) -> tuple[float, Layout]:
        layout = _fitted(
            best_layout(on.for_nodes(sizing.boundary_nodes), fitter, sizing), fitter, sizing
        )
        if not is_sound(layout):
            return np.inf, layout
        exact = layout.shore.points is shore.points and layout.loss < POOR
        return layout.loss if exact else difference(shore.ring, layout.shore.at(layout.t)), layout

    loss, best = attempt(shore, sizing)
    if loss > POOR:
        sizing = Sizing(cells=best.x[0].size / 2) if sizing.boundary else sizing
        for change, ring in simplifications(shore.ring):
            if change > 0.6 * loss:
                break
            found = attempt(Shore.along(shore.frame.outward(ring), shore.frame), sizing)
            if found[0] <= loss:
                loss, best = found
    return best


def with_given_corners(
    shore: Shore, corners: tuple[int, ...], cut: int, keep: bool, fitter: Fitter, sizing: Sizing
) -> Layout:
    """If `keep`, a side with nodes enough has one on each of its vertices."""
    shore, fitter = shore.for_nodes(sizing.boundary_nodes), replace(fitter, corners_given=True)
    sides = _side_knots(shore, corners)
    starts = np.array([side[0] for side in sides])
    if not sizing.size:
        sizing = Sizing(sizing.shape(coarse_layout(shore, starts, fitter, sizing).elongation))
    shape = sizing.shape(1.0)
    check_size(*shape)
    held = {k: side for k, side in enumerate(sides) if keep and len(side) == shape[k % 2]}
    if cut:
        held |= _cut_positions(shore, sides, cut // 10 - 1, shape)
    fitter = replace(fitter.sized(shape), held=held)
    if len(held) == 4:
        return Layout.spanning(shore, np.concatenate([held[k][:-1] for k in range(4)]), shape)

    start = finer_layout(coarse_layout(shore, starts, fitter, sizing), fitter, sizing)
    roomy = {k: side for k, side in enumerate(sides) if keep and len(side) < shape[k % 2]}
    if roomy := {k: side for k, side in roomy.items() if k not in held}:
        layout = _through_vertices(start, roomy, fitter)
        if len(roomy) + len(held) == 4 or is_sound(layout):
            return layout
    return _fitted(start, fitter, sizing)


def _fitted(layout: Layout, fitter: Fitter, sizing: Sizing) -> Layout:
    """Refined to its size, which grows while that is open and too much area is lost."""
    elongation = layout.elongation
    while True:
        shape = sizing.shape(elongation)
        check_size(*shape)
        fitter = fitter.sized(shape)
        layout = _refined(layout, fitter)
        if sizing.boundary is None or (shape[0] - 1) * (shape[1] - 1) > 0.9 * MOST_CELLS:
            break
        if layout.loss <= 0.95 * MISMATCH_WARNING:
            break
        sizing, elongation = Sizing(boundary=round(GROWTH * sizing.boundary)), layout.elongation
        layout = layout.on(layout.shore.for_nodes(sizing.boundary_nodes))
    if MISMATCH_WARNING < layout.loss < REACH and can_slide(shape):
        closer = fitter.pressed(layout)
        if is_sound(closer) and closer.loss <= MISMATCH_WARNING:
            layout = closer
    return layout if fitter.held else rescued(layout, fitter)


def _refined(layout: Layout, fitter: Fitter, settle: bool = True) -> Layout:
    """Level by level to the fitter's size."""
    final, nodes = fitter.goal.shape, layout.x[0].size
    for shape in ladder(final):
        if shape == final or shape[0] * shape[1] > 2 * nodes:
            layout = layout.resized(shape)
            if can_slide(shape):
                layout = fitter.slid(layout, FROM_COARSER)
            if settle and (shape == final or not can_slide(shape)):
                layout = fitter.settled(layout)
    return layout if settle else fitter.holding(layout)


def _through_vertices(layout: Layout, sides: dict[int, Array], fitter: Fitter) -> Layout:
    shape = fitter.goal.shape
    layout = _refined(layout, fitter, settle=False)
    t, free, starts = (
        np.append(layout.t, layout.t[0] + 1),
        fitter.free(shape),
        corner_indices(shape),
    )
    for k, vertices in sides.items():
        span = slice(starts[k], starts[k + 1] + 1)
        t[span], nodes = through_vertices(t[span], vertices)
        free[starts[k] + nodes[:-1]] = False
    layout = replace(layout, t=t[:-1]).landed()
    if len(sides) + len(fitter.held) < 4:
        return fitter.settled(layout, free)
    if can_slide(shape):
        layout = fitter.slid(layout, FROM_COARSER[1:], free, blur=0).landed()
    return layout


def _side_knots(shore: Shore, corners: tuple[int, ...]) -> list[Array]:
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
