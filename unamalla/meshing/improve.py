"""Improve a grid that already exists."""

from dataclasses import replace

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.jit import FIT, THESIS, compile_ahead
from unamalla.layouts.masks import mask_for
from unamalla.limits import BYTES_PER_FITTED_CELL, check_blocks, check_size
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import with_curved
from unamalla.mesh.curving import at_order
from unamalla.mesh.existing import one_rectangle
from unamalla.mesh.grid import border
from unamalla.mesh.naming import with_names_of
from unamalla.mesh.plan import Plan
from unamalla.mesh.quality import (
    boundary_edges,
    folded,
    least_scaled_jacobian,
    masked_area,
    measure,
)
from unamalla.mesh.tracing import curves_of
from unamalla.mesh.views import changed, grids_of, mesh_of, with_nodes, with_points
from unamalla.mesh.zones import has_zones
from unamalla.meshing.derived import recorded, tell_what_is_worse
from unamalla.meshing.report import judged, supervised
from unamalla.meshing.result import Result
from unamalla.optimization.fit import Fit, where_needed
from unamalla.optimization.ghosts import within_bounds_across
from unamalla.optimization.monitor import Monitor
from unamalla.optimization.objective import GridObjective
from unamalla.optimization.refit import refitted
from unamalla.optimization.step import Progress
from unamalla.optimization.stretched import is_stretched, unfolded
from unamalla.optimization.thesis.solve import solved
from unamalla.optimization.verdict import breach
from unamalla.options import Bounds, SolverOptions
from unamalla.plane.frame import Frame
from unamalla.plane.points import Array, Indices
from unamalla.plane.rings import signed_area
from unamalla.sizing.layers import TOLERANCE

# The worst cell starts this share of its skew inside its bound, since a barrier needs room.
ROOM = 0.02
# The aspect ratio from which a stretched grid has layers that a density must not undo.
THIN = 10


def improved(
    start: Grid | Blocks,
    options: SolverOptions,
    bounds: Bounds,
    spacing: str,
    progress: Progress | None,
) -> Result:
    monitor, by_thesis = Monitor(progress), options.names_a_method
    given, start = start, with_curved(start, None)
    # The thesis's solver moves every node of one rectangle, and would lose a boundary inside it.
    mesh = mesh_of(start)
    irregular = (numbers := None if has_zones(start) else one_rectangle(mesh)) is None
    if irregular and by_thesis:
        raise InputError("this grid is optimised by --method auto only, and without --presmooth")
    edges = boundary_edges(start) if numbers is None else _border_edges(mesh.points[numbers])
    frame = Frame.of_edges(edges, start.geographic)
    keeps = _keeps_spacing(start, numbers, frame, spacing, options)
    inherited = recorded(start).without(*bounds.given)
    objective = replace(
        GridObjective.of(options, bounds.over(inherited), frame), keeps_spacing=keeps
    )
    worst = None if folded(start).any() else least_scaled_jacobian(start)
    # A mask is laid anew only where folds leave nothing to hold.
    masked = mesh.mask is not None
    holds_mask = masked and not by_thesis and (worst is not None or not mesh.sided)
    layout = "masked" if masked and (keeps or irregular or holds_mask) else "single"
    layout = layout if mesh.size else "blocks"
    compile_ahead(*(FIT if keeps or irregular or holds_mask else THESIS))

    def work() -> Result:
        if keeps:
            made = _with_own_spacing(start, frame, _no_worse(objective, worst), monitor)
        elif irregular or holds_mask:
            check_blocks([block.shape for block in grids_of(start)], BYTES_PER_FITTED_CELL)
            untangled = start if masked else _untangled_by_block(start)
            made = refitted(untangled, frame, objective, monitor, Fit.smoothed)
        else:
            made = _by_thesis(start, numbers, frame, objective, monitor)
            if breach(made, objective.bounds):
                made = refitted(made, frame, objective, monitor, _smoothed_near_bounds)
            # From a start that is within the bounds, the barriers never let it out.
            if breach(made, objective.bounds) and not breach(start, objective.bounds):
                made = refitted(start, frame, objective, monitor, Fit.smoothed)
        made = within_bounds_across(made, frame, objective, monitor)
        made = at_order(made, given.order, curves_of(given))
        tell_what_is_worse(start, made, inherited)
        result = judged(made, frame, objective, monitor)
        problem = breach(made, bounds) if result.convex else result.problem
        return replace(result, layout=layout, problem=problem)

    return supervised(
        work, lambda made: judged(made, frame, objective, monitor, stopped=True), monitor
    )


def _keeps_spacing(
    grid: Grid | Blocks, numbers: Indices | None, frame: Frame, spacing: str, options: SolverOptions
) -> bool:
    dense = options.density is not None
    evens = dense or options.names_a_method  # these need cells that are free to change their size
    if spacing == "keep" and evens:
        raise InputError("--spacing keep does not go with a density, --method or --presmooth")
    if spacing != "auto":
        return spacing == "keep"
    blocks = [block.nodes for block in grids_of(grid) if not block.unplaced_land]
    if numbers is not None:
        blocks = [mesh_of(grid).points[numbers]]
    if not any(is_stretched(frame.inward(nodes)) for nodes in blocks):
        return False
    if dense and measure(grid).max_aspect_ratio > THIN:
        raise InputError(
            "--around and --density would undo this grid's thin layers;"
            " add --spacing even to give the layers up"
        )
    if evens:
        notice("the grid is stretched, but a density, --method or --presmooth undoes its spacing")
    else:
        notice("the grid is stretched, so its spacing is kept; --spacing even would even it out")
    return not evens


def _no_worse(objective: GridObjective, worst: float | None) -> GridObjective:
    """With the start's `worst` scaled Jacobian as a bound, unless the user's is higher."""
    if worst is None:
        return objective
    floor = np.cos(min(np.arccos(min(worst, 1)) * (1 + ROOM) + ROOM**2, np.pi / 2))
    floor = max(float(floor), objective.bounds.min_scaled_jacobian or 0)
    return objective.with_bounds(min_scaled_jacobian=floor)


def _by_thesis(
    grid: Grid | Blocks,
    numbers: Indices | None,
    frame: Frame,
    objective: GridObjective,
    monitor: Monitor,
) -> Grid | Blocks:
    """By multigrid or a named method: one block, or several whose points have these `numbers`."""
    if (holes := masked_area(grid)) is not None:
        notice("the cells move across the mask's edge, which is laid anew in steps")

    def export(nodes: Array) -> Grid | Blocks:
        points = np.empty_like(mesh_of(grid).points)
        points[numbers] = nodes
        moved = with_points(grid, points)
        if holes is None:
            return moved
        moved = changed(moved, mask=mask_for(nodes, holes))
        return with_names_of(moved, grid) if grids_of(grid)[0].names else moved

    nodes = mesh_of(grid).points[numbers]
    check_size(*nodes.shape[:2])
    return export(solved(nodes, frame, objective, monitor, export))


def _untangled_by_block(grid: Grid | Blocks) -> Grid | Blocks:
    """A deep tangle comes undone far sooner from coarse to fine, which only a block allows."""
    if not folded(grid).any():
        return grid
    objective, blocks = GridObjective(SolverOptions(), Bounds()), []
    for block in grids_of(grid):
        nodes = block.nodes
        if folded(block).any() and signed_area(block.boundary - nodes[0, 0]) > 0:
            frame = Frame.of_edges(_border_edges(nodes), block.geographic)
            untangled = solved(nodes, frame, objective, Monitor(None), Grid)
            nodes = nodes if folded(Grid(untangled)).any() else untangled
        blocks.append(nodes)
    return with_nodes(grid, blocks)


def _smoothed_near_bounds(fit: Fit, plan: Plan) -> Plan:
    return where_needed(fit, plan, fit.smoothed)


def _with_own_spacing(
    grid: Grid | Blocks, frame: Frame, objective: GridObjective, monitor: Monitor
) -> Grid | Blocks:
    check_blocks([block.shape for block in grids_of(grid)], BYTES_PER_FITTED_CELL)

    def work(fit: Fit, plan: Plan) -> Plan:
        start = unfolded(plan)
        done = fit.smoothed(start)
        cells = plan.lattice.boundary // 4
        # Their edges on the boundary are held, so their areas change as their heights do.
        change = np.abs(plan.lattice.areas(done.z) / plan.lattice.areas(start.z) - 1)[cells]
        if count := int((change > TOLERANCE).sum()):
            notice(
                f"{count} of the {len(cells)} cells on the boundary changed their height by over"
                f" {TOLERANCE:.0%}, and one by {change.max():.0%}"
            )
        return done

    return refitted(grid, frame, objective, monitor, work)


def _border_edges(nodes: Array) -> Array:
    ring = nodes[border(*nodes.shape[:2])]
    return np.stack([ring, np.roll(ring, -1, 0)], 1)
