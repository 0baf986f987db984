"""Take a coarse layout with its corners fixed up to the final size."""

from dataclasses import replace

import numpy as np

from unamalla.boundary.shore import Shore
from unamalla.boundary.widen import difference
from unamalla.limits import check_size
from unamalla.meshing.multilevel import ladder
from unamalla.meshing.outline.fitter import FROM_COARSER, HARDER, Fitter
from unamalla.meshing.outline.layout import SHARP, Layout, can_slide
from unamalla.meshing.outline.rescue import is_sound, rescued
from unamalla.meshing.outline.sizing import Sizing
from unamalla.options import MISMATCH_WARNING

# A loss below REACH is worth pressing down to the warning level, at these multiples of the price.
REACH = 0.035
PRESSES = (5, 25)
# Above this, the chords' own losses may overlap and no longer add up to the mismatch.
ADDITIVE_LOSS = 0.1


def finished(layout: Layout, fitter: Fitter, sizing: Sizing) -> Layout:
    """Refined to its size, which grows while that is ours to choose and too much area is lost."""
    shore, elongation = layout.shore, layout.elongation
    while True:
        check_size(*(shape := sizing.shape(elongation)))
        fitter = fitter.sized(shape)
        layout = refined(layout, fitter)
        if layout.loss <= MISMATCH_WARNING or not (larger := sizing.larger(shape)):
            break
        sizing, elongation = larger, layout.elongation
        layout = layout.on(shore.for_nodes(sizing.boundary_nodes))
    if not fitter.held:
        layout = rescued(layout, fitter)
    if MISMATCH_WARNING < true_loss(layout, shore) < REACH:
        closer = layout
        for press in PRESSES:
            closer = fitter.settled(replace(closer, price=press * layout.price))
            if true_loss(closer, shore) <= MISMATCH_WARNING:
                return closer
    # Right angles need finer placing than the fit's few trial places give.
    options = fitter.goal.options
    squared = options.orthogonality or options.boundary_orthogonality
    return eased(layout, fitter, fitter.free(shape)) if squared else layout


def refined(layout: Layout, fitter: Fitter, settle: bool = True) -> Layout:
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


def eased(layout: Layout, fitter: Fitter, free: np.ndarray) -> Layout:
    """Slid under the user's own functional, bends held, unless that spoils the fit."""
    if not (can_slide(layout.shape) and is_sound(layout)):
        return layout
    turning = layout.shore.turning[layout.shore.nearest_vertex(layout.t)]
    slid = fitter.eased(layout, free & ~(layout.shore.is_vertex(layout.t) & (turning > SHARP / 2)))
    return slid if is_sound(slid) and slid.loss < 1.2 * layout.loss + 2e-4 else layout


def true_loss(layout: Layout, shore: Shore) -> float:
    """The area that a layout gets wrong on the true shore; infinite unless it is sound."""
    if not is_sound(layout):
        return np.inf
    if layout.shore.points is shore.points and layout.loss < ADDITIVE_LOSS:
        return layout.loss
    return difference(shore.ring, layout.shore.at(layout.t))
