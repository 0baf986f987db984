"""From an outline to the layout of the final grid, with its corners chosen or given."""

from dataclasses import replace

import numpy as np

from unamalla.boundary.frame import Shape
from unamalla.boundary.shore import Shore
from unamalla.boundary.vertices import through_vertices
from unamalla.boundary.widen import difference, simplifications
from unamalla.geometry import Array
from unamalla.geometry.rings import arc_lengths
from unamalla.limits import check_size
from unamalla.meshing.multilevel import ladder
from unamalla.meshing.outline.fitter import AIM, FROM_COARSER, HARDER, HOPELESS, Fitter
from unamalla.meshing.outline.layout import SHARP, Layout, can_slide
from unamalla.meshing.outline.rescue import is_sound, rescued
from unamalla.meshing.outline.search import best_layout, coarse_layout, finer_layout
from unamalla.meshing.outline.sizing import Sizing
from unamalla.options import MISMATCH_WARNING

# A grid that loses more of the area may do better on a simpler shore.
POOR = 0.12
RETRY = 0.06
RETRY_AIM = 0.8
PRESSES = 2
PRESS = 5.0
EASE = False
SECOND_CELLS = 10_000
# A loss below this is worth pressing down to the warning level.
REACH = 0.035


def with_chosen_corners(shore: Shore, fitter: Fitter, sizing: Sizing) -> Layout:
    """If the shore itself allows no good grid, the simpler one whose grid is closest to it."""

    def attempt(on: Shore, sizing: Sizing, fitter: Fitter = fitter) -> tuple[float, Layout]:
        start = best_layout(on.for_nodes(sizing.boundary_nodes), fitter, sizing)
        layout = _fitted(start, fitter, sizing)
        return _loss(layout, shore), layout

    loss, best = attempt(shore, sizing)
    if MISMATCH_WARNING < loss < RETRY and best.shore.least_loss < HOPELESS and not sizing.boundary:
        # The expected loss proved too hopeful for this shore: aim lower by as much.
        aim = min(best.expected_loss(best.shape) * AIM / loss, AIM) * RETRY_AIM
        found = attempt(shore, sizing, replace(fitter, aim=aim))
        if found[0] <= MISMATCH_WARNING:
            loss, best = found
    if loss > POOR:
        sizing = Sizing(cells=min(best.x[0].size, SECOND_CELLS)) if sizing.boundary else sizing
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
    shore, elongation = layout.shore, layout.elongation
    while True:
        check_size(*(shape := sizing.shape(elongation)))
        fitter = fitter.sized(shape)
        layout = _refined(layout, fitter)
        if layout.loss <= MISMATCH_WARNING or not (larger := sizing.larger(shape)):
            break
        sizing, elongation = larger, layout.elongation
        layout = layout.on(shore.for_nodes(sizing.boundary_nodes))
    if not fitter.held:
        layout = rescued(layout, fitter)
    closer = layout
    for _ in range(PRESSES):
        if not MISMATCH_WARNING < _loss(closer, shore) < REACH:
            break
        closer = fitter.settled(replace(closer, price=PRESS * closer.price))
        if _loss(closer, shore) <= MISMATCH_WARNING:
            return closer
    return _eased(layout, fitter, fitter.free(shape))


def _loss(layout: Layout, shore: Shore) -> float:
    """The area that a layout gets wrong on the true shore; infinite unless it is sound."""
    if not is_sound(layout):
        return np.inf
    if layout.shore.points is shore.points and layout.loss < POOR:
        return layout.loss
    return difference(shore.ring, layout.shore.at(layout.t))


def _refined(layout: Layout, fitter: Fitter, settle: bool = True) -> Layout:
    """Level by level to the fitter's size."""
    final, nodes = fitter.goal.shape, layout.x[0].size
    for shape in ladder(final):
        if shape == final or shape[0] * shape[1] > 2 * nodes:
            layout = layout.resized(shape)
            if can_slide(shape):
                layout = fitter.slid(layout, FROM_COARSER, harder=HARDER)
            if settle and (shape == final or not can_slide(shape)):
                layout = fitter.settled(layout)
    return layout if settle else fitter.holding(layout)


def _through_vertices(layout: Layout, sides: dict[int, Array], fitter: Fitter) -> Layout:
    shape = fitter.goal.shape
    layout, pinned = _refined(layout, fitter, settle=False).through(sides)
    layout, free = layout.landed(), fitter.free(shape) & ~pinned
    if len(sides) + len(fitter.held) < 4 or can_slide(shape):
        layout = _eased(
            fitter.settled(layout, free), fitter, free, len(sides) + len(fitter.held) == 4
        )
    return layout


def _eased(layout: Layout, fitter: Fitter, free: np.ndarray, always: bool = False) -> Layout:
    """Right angles need finer placing than the fit's few trial places give."""
    options = fitter.goal.options
    wanted = always or EASE or options.orthogonality or options.boundary_orthogonality
    if not (wanted and can_slide(layout.shape) and is_sound(layout)):
        return layout
    vertex = layout.shore.nearest_vertex(layout.t)
    on_bend = layout.shore.is_vertex(layout.t) & (layout.shore.turning[vertex] > SHARP / 2)
    eased = fitter.eased(layout, free & ~on_bend)
    return eased if is_sound(eased) and eased.loss < 1.2 * layout.loss + 2e-4 else layout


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
