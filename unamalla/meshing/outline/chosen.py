"""The layout of an outline that comes with no corners."""

from dataclasses import replace

import numpy as np

from unamalla.boundary.shore import Shore
from unamalla.boundary.splice import flat_corners, inserted, lifted
from unamalla.boundary.widen import simplifications
from unamalla.meshing.outline.fitter import AIM, HOPELESS, Fitter
from unamalla.meshing.outline.layout import LOW_PRICE, Layout
from unamalla.meshing.outline.levels import finished, true_loss
from unamalla.meshing.outline.search import SEARCH_PRICE, best_layout
from unamalla.meshing.outline.sizing import Sizing
from unamalla.options import MISMATCH_WARNING

# Up to this loss other corners may reach the warning level; above POOR a simpler shore may help.
WORTH_RETRYING = 0.06
POOR = 0.12
# The most mean scaled Jacobian that a closer fit may cost.
SQUARENESS_TRADED = 0.1
# The size for simpler shores when it is ours to choose, small enough to try several.
SIMPLER_CELLS = 8000


def with_chosen_corners(shore: Shore, fitter: Fitter, sizing: Sizing) -> Layout:
    """If the shore itself allows no good grid, the simpler one whose grid is closest to it."""
    loss = true_loss(best := _attempt(shore, fitter, sizing), shore)
    retry = not sizing.boundary and best.shore.least_loss < HOPELESS
    strained = best.price > SEARCH_PRICE and best.squareness < 1 - SQUARENESS_TRADED
    if retry and loss < WORTH_RETRYING and (strained or loss > MISMATCH_WARNING):
        return _second_thoughts(best, loss, shore, fitter, sizing)
    if loss > POOR:
        sizing = Sizing(cells=min(best.x[0].size, SIMPLER_CELLS)) if sizing.boundary else sizing
        for change, ring in simplifications(shore.ring):
            if change > 0.6 * loss:
                break
            other = _attempt(Shore.along(shore.frame.outward(ring), shore.frame), fitter, sizing)
            if (other_loss := true_loss(other, shore)) <= loss:
                best, loss = other, other_loss
    return best


def _second_thoughts(
    first: Layout, loss: float, shore: Shore, fitter: Fitter, sizing: Sizing
) -> Layout:
    """A layout within the warning level if its cells are not much worse, or else better cells."""
    closer, closer_loss = first, loss
    if loss > MISMATCH_WARNING:
        # The expected loss proved too hopeful for this shore: aim lower by as much, and a bit.
        aim = 0.8 * AIM * min(first.expected_loss(first.shape) / loss, 1)
        closer_loss = true_loss(closer := _attempt(shore, replace(fitter, aim=aim), sizing), shore)
    easier = _attempt(shore, replace(fitter, highest_price=LOW_PRICE), sizing)
    if easier.squareness < first.squareness or true_loss(easier, shore) > 2 * loss:
        easier = first
    worth_it = closer.squareness > easier.squareness - SQUARENESS_TRADED
    return closer if closer_loss <= MISMATCH_WARNING and worth_it else easier


def _attempt(shore: Shore, fitter: Fitter, sizing: Sizing) -> Layout:
    nodes = sizing.boundary_nodes
    layout = best_layout(shore.for_nodes(nodes), fitter, sizing)
    points, corners = inserted(shore.points, layout.shore.world(layout.corners))
    if flat_corners(points, corners):
        points, corners = lifted(points, corners, nodes)
        layout = layout.on(Shore.along(points, shore.frame).for_nodes(nodes))
        t = layout.shore.knots[corners]
        layout = layout.with_corners(t + np.round(layout.corners - t))
    return finished(layout, fitter, sizing)
