"""What `generate` and `optimize` share: solve on a fixed boundary, and report however it ends."""

from collections.abc import Callable

import numpy as np

from unamalla.boundary.transfinite import rim_of
from unamalla.functionals.energy import Energy, least_alpha
from unamalla.functionals.terms import Terms
from unamalla.geometry import Array, Grid
from unamalla.geometry.rings import signed_area
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import Goal
from unamalla.meshing.homotopy import solve_by_homotopy
from unamalla.meshing.monitor import Monitor, Stopped
from unamalla.meshing.multilevel import solve_by_levels
from unamalla.meshing.polish import converge
from unamalla.meshing.result import Interrupted, Result
from unamalla.meshing.verdict import fault

PRESMOOTHING_STEPS = 2
SECOND_TRY_NODES = 12_000


def solve(x: Array, ring: Array, goal: Goal, monitor: Monitor) -> Array:
    """The optimal grid from a start x, whose boundary is `ring`."""
    options = goal.options
    descent = Descent(options.method, options.componentwise, monitor)
    if options.presmooth:
        x = descent.run(x, Energy(Terms(length=1)), PRESMOOTHING_STEPS, 1e-4, "presmooth")[0]
    if options.method != "auto":
        return solve_by_homotopy(x, goal, descent)
    if least_alpha(x).min() > 0:
        return converge(x, goal, descent)
    found = solve_by_levels(x, ring, goal, descent)
    if (
        goal.terms.has_barrier
        and found[0].size <= SECOND_TRY_NODES
        and least_alpha(found).min() <= 0
    ):
        # The softened barrier can jam where the shift k, on its slower path, does not.
        x = solve_by_homotopy(x, goal, Descent("truncated-newton", monitor=monitor))
        return x if least_alpha(x).min() > 0 else found
    return found


def supervised(
    work: Callable[[], Grid], monitor: Monitor, report: Callable[[Grid, bool], Result]
) -> Result:
    """Report on the grid that `work` makes or, if it is stopped, on the best so far."""
    try:
        return report(work(), False)
    except Stopped:
        assert monitor.latest is not None
        return report(monitor.export(monitor.latest), True)
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_ctrl_c(error):
            raise
        if monitor.latest is None:
            raise KeyboardInterrupt from None
        raise Interrupted(report(monitor.export(monitor.latest), True)) from None


def result_for(grid: Grid, goal: Goal, monitor: Monitor, stopped: bool) -> Result:
    problem = fault(grid, goal.options, not goal.terms.has_barrier, stopped)
    x = goal.frame.working(grid.nodes)
    x /= np.sqrt(_mean_alpha(x) or 1.0)
    energy = goal.energy(x).with_terms(pressure=0.0)
    return Result(
        grid=grid,
        convex=problem is None,
        value=energy.evaluate(x)[0],
        seconds=monitor.seconds,
        history=tuple(monitor.history),
        problem=problem,
        stopped=stopped,
    )


def _mean_alpha(x: Array) -> float:
    return abs(signed_area(rim_of(x))) / ((x.shape[1] - 1) * (x.shape[2] - 1))


def _is_ctrl_c(error: BaseException | None) -> bool:
    """Inside a compiled call, Ctrl-C surfaces as the cause of a SystemError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None
