"""Take a convex grid to the minimum of the user's functional."""

from unamalla.fitting.thesis.arrays import shape_of
from unamalla.fitting.thesis.descent import Descent
from unamalla.fitting.thesis.goal import Goal
from unamalla.fitting.thesis.untangle import nodes_of
from unamalla.functionals.energy import Energy
from unamalla.geometry import Array
from unamalla.jit import in_threads

TOLERANCE = 5e-5
MOST_PACES = 2000
MOST_NEWTON_STEPS = 100
DENSITY_ROUNDS = 12
STRIP = 20


def converge(x: Array, goal: Goal, descent: Descent, tolerance: float = TOLERANCE) -> Array:
    """May work on x in place."""
    energy, weight = goal.energy(x), goal.options.weight
    for _ in range(DENSITY_ROUNDS if goal.density else 0):
        x = descent.run(x, energy, 2, tolerance, weight=weight)[0]
        energy = goal.energy(x, last=energy)
    if descent.method != "auto":
        return descent.run(x, energy, MOST_PACES, tolerance / 5, weight=weight)[0]
    small_gains = 0
    for step in range(MOST_NEWTON_STEPS):
        if step % 3 == 0 and min(shape_of(x)) > 5 * STRIP:
            _relax_strips(x, energy)
        x, before, after = descent.run(x, energy, 1, weight=weight)
        # One small gain may be a step that a single cell cut short.
        small_gains = 0 if before - after > tolerance * (1 + abs(after)) else small_gains + 1
        if small_gains == 2:
            break
    return x


def _relax_strips(x: Array, energy: Energy) -> None:
    """The worst cells lie by the boundary, where they would hold back a step of the whole grid."""

    def relax(rows: slice, columns: slice) -> None:
        part = nodes_of(x, (rows, columns))
        part[:] = Descent().run(part.copy(), energy.window(rows, columns), 12, 1e-3)[0]

    m, n = (count - 1 for count in shape_of(x))
    low, rows, columns = slice(0, STRIP), slice(0, m), slice(0, n)
    in_threads(relax, [(rows, low), (rows, slice(n - STRIP, n))], m * n)
    in_threads(relax, [(low, columns), (slice(m - STRIP, m), columns)], m * n)
