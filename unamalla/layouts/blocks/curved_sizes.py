"""The sizes of curved cells, which need not be small to follow a curve.

Where few cells are asked for, they are coarser than straight ones would be. Where there are some to
spare, those go to the re-entrant curves, since a solution changes fastest there.
"""

from collections.abc import Iterator

import numpy as np

from unamalla.layouts.attempt import Attempt
from unamalla.layouts.job import Job
from unamalla.mesh.curved import corner_sines
from unamalla.mesh.curving import widest_arc
from unamalla.mesh.plan import Density
from unamalla.plane import bends as bent
from unamalla.sizing.size_field import SizeField

# The share of the count by which curves and gaps may raise it.
EXCESS = 0.15
# From one try to the next, at first.
STEP = 1.3
# Of the bound on the scaled Jacobian, what the tangents at a coarse cell's corners must keep.
OF_BOUND = 0.6
# Over the root of the area: the distance from a centre of curvature at which sizes stop growing.
REACH = 0.6
# The largest size over the smallest.
CONTRAST = 2.5


def coarsenings(job: Job, wanted: float, straight: int) -> Iterator[float]:
    """The coarsest first, where straight cells would be so many.

    The cells that curves and gaps add fall as the square of the factor.
    """
    request = job.request
    if not (request.order and (request.cells or request.cell_size)) or request.farfield:
        return
    most = widest_arc(request.order, request.turn) / request.turn
    factor = min(np.sqrt(max(straight - wanted, 0) / (EXCESS * wanted)), most)
    failures = 0
    while factor > np.sqrt(STEP):
        yield float(factor)
        factor /= STEP ** max(failures, 1)
        failures += 1


def is_pinched(attempt: Attempt) -> bool:
    """Whether bowed edges have all but closed or opened a corner, which more cells would mend."""
    least = attempt.objective.bounds.min_scaled_jacobian or 0
    return bool(corner_sines(attempt.grid).min() < OF_BOUND * least)


def toward_curves(job: Job) -> Density | None:
    """Sizes in proportion to the distance from the centre of a re-entrant curve.

    None if the user has said where cells go.
    """
    request, outline = job.request, job.region.outline
    is_steered = (
        request.walls or request.farfield or request.cell_size or not request.control.are_default
    )
    if not request.is_curved or is_steered or job.coarsening > 1 or outline.bends is None:
        return None
    curvatures = -bent.curvatures(outline.bends, outline.steps)
    if not (tight := curvatures > 1 / REACH).any():
        return None
    sizes = SizeField(REACH, outline.ends.mean(1)[tight], 1 / curvatures[tight], gradation=1)
    return lambda z: (REACH / sizes(z.ravel()).reshape(z.shape)).clip(max=CONTRAST) ** 2
