"""The `auto` method: solve a coarse grid, refine onto the true boundary, repair, and converge."""

from unamalla.boundary.frame import Shape, magnification, resized
from unamalla.boundary.transfinite import pull_to_rim, resample_rim
from unamalla.functionals.energy import least_alpha
from unamalla.geometry import Array
from unamalla.geometry.rings import closed
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import Goal
from unamalla.meshing.polish import converge
from unamalla.meshing.untangle import newton, repair, untangle

COARSEST = 24
COARSE_TOLERANCE = 1e-4


def ladder(shape: Shape) -> list[Shape]:
    """Sizes from coarse to `shape`, each about twice the last."""
    shapes = [shape]
    while max(shape) > COARSEST and shape[0] * shape[1] > COARSEST**2:
        m, n = (count // 2 + 1 if count > COARSEST // 2 else count for count in shape)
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
        stretch = goal.stretch(shape)
        if goal.terms.has_barrier and least_alpha(x).min() <= 0:
            if shape == shapes[0] or not repair(x, stretch):
                x = untangle(x, stretch, newton(descent), 80 if final else 25)
            if least_alpha(x).min() <= 0:
                continue  # a coarse boundary may admit no convex grid though the true one does
        x = converge(x, goal, descent) if final else converge(x, goal, descent, COARSE_TOLERANCE)
    return x
