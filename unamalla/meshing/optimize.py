"""Improve a grid that already exists."""

from typing import Any

from unamalla.boundary.frame import Frame, resized, shape_of
from unamalla.boundary.transfinite import rim_of
from unamalla.geometry import Array, Grid
from unamalla.geometry.grid import rim
from unamalla.jit import compile_all
from unamalla.limits import check_size
from unamalla.meshing.goal import Goal
from unamalla.meshing.masks import mask_for
from unamalla.meshing.monitor import Monitor
from unamalla.meshing.result import Progress, Result
from unamalla.meshing.run import result_for, solve, supervised
from unamalla.options import SolverOptions
from unamalla.quality import masked_area


def optimize(grid: Grid, *, progress: Progress | None = None, **options: Any) -> Result:
    """Untangle and smooth a grid. Its boundary nodes stay, and so do its holes as its cells move.

    The keywords are the fields of `unamalla.options.SolverOptions`.
    """
    chosen = SolverOptions(**options)
    check_size(*grid.shape)
    compile_all()
    frame = Frame.around(grid.boundary, grid.geographic)
    goal = Goal(chosen, frame, grid.shape)
    holes = masked_area(grid)

    def export(x: Array) -> Grid:
        nodes = frame.nodes(x if shape_of(x) == grid.shape else resized(x, grid.shape))
        nodes[rim(*grid.shape)] = grid.boundary
        return Grid(nodes, mask_for(nodes, holes), geographic=grid.geographic)

    def work() -> Grid:
        x = frame.working(grid.nodes)
        return export(solve(x, rim_of(x), goal, monitor))

    monitor = Monitor(progress, export)
    return supervised(work, monitor, lambda made, stopped: result_for(made, goal, monitor, stopped))
