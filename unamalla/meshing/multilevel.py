"""The `auto` method: solve a coarse grid, refine onto the true boundary, repair, and converge."""

from unamalla.boundary.frame import Shape, magnification, resized, shape_of
from unamalla.boundary.transfinite import pull_to_rim, resample_rim
from unamalla.functionals.energy import Energy, least_alpha
from unamalla.geometry import Array
from unamalla.geometry.rings import closed
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import Goal
from unamalla.meshing.polish import converge
from unamalla.meshing.untangle import newton, nodes_of, repair, untangle

COARSEST = 24
COARSE_TOLERANCE = 3e-4
STRIP = 20


def ladder(shape: Shape, coarsest: int = COARSEST) -> list[Shape]:
    """Sizes from coarse to `shape`, each about twice the last."""
    shapes = [shape]
    while max(shape) > coarsest and shape[0] * shape[1] > coarsest**2:
        m, n = (count // 2 + 1 if count > coarsest // 2 else count for count in shape)
        shapes.append(shape := (m, n))
    return shapes[::-1]


def solve_by_levels(x: Array, ring: Array, goal: Goal, descent: Descent) -> Array:
    """The optimal grid with boundary `ring`, from a guess x of any size."""
    shapes = ladder(goal.shape)
    for shape in shapes:
        x = resized(x, shape)
        scale = magnification(shape) / magnification(goal.shape)
        pull_to_rim(x, scale * resample_rim(closed(ring), goal.shape, shape))
        final = shape == goal.shape
        stretch = goal.energy(x).terms.stretch
        if goal.terms.has_barrier and least_alpha(x).min() <= 0:
            if shape == shapes[0] or not repair(x, stretch):
                x = untangle(x, stretch, newton(descent), 80 if final else 25)
            if least_alpha(x).min() <= 0:
                continue  # a coarse boundary may admit no convex grid though the true one does
        if min(shape) > 5 * STRIP:
            _relax_strips(x, goal.energy(x))
        x = converge(x, goal, descent) if final else converge(x, goal, descent, COARSE_TOLERANCE)
    return x


def _relax_strips(x: Array, energy: Energy) -> None:
    """Refining leaves its worst cells by the boundary, where they would hold back a global step."""
    m, n = (count - 1 for count in shape_of(x))
    low = slice(0, STRIP)
    along = [(slice(0, m), across) for across in (low, slice(n - STRIP, n))]
    for window in along + [(across, slice(0, n)) for across in (low, slice(m - STRIP, m))]:
        part = nodes_of(x, window)
        part[:] = Descent().run(part.copy(), energy.window(*window), 12, 1e-3)[0]
