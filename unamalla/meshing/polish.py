"""Take a convex grid to the minimum of the user's functional."""

from unamalla.geometry import Array
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import Goal

TOLERANCE = 2e-5
MOST_STEPS = 2000
DENSITY_ROUNDS = 12


def converge(x: Array, goal: Goal, descent: Descent, tolerance: float = TOLERANCE) -> Array:
    energy, weight = goal.energy(x), goal.options.weight
    for _ in range(DENSITY_ROUNDS if goal.options.density else 0):
        x = descent.run(x, energy, 2, tolerance, weight=weight)[0]
        energy = goal.energy(x, last=energy)
    steps = 100 if descent.method == "auto" else MOST_STEPS
    return descent.run(x, energy, steps, tolerance, weight=weight)[0]
