"""The result of a run, and all that the user is told about it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from unamalla.activity import doing
from unamalla.domain.losses import dropped_land
from unamalla.domain.repair import polygons
from unamalla.errors import notice
from unamalla.jit import together
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.job import Job
from unamalla.layouts.layout import Layout
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import DAM, edges_of
from unamalla.mesh.deviation import Deviation, deviation
from unamalla.mesh.existing import cells_of
from unamalla.mesh.lattice import CELL_WORK
from unamalla.mesh.quality import extent
from unamalla.mesh.views import changed, grids_of
from unamalla.meshing.derived import with_record
from unamalla.meshing.result import Interrupted, Result
from unamalla.ocean.open_sides import off_the_sides
from unamalla.optimization.monitor import Monitor, Stopped
from unamalla.optimization.objective import GridObjective
from unamalla.optimization.verdict import breach, fault
from unamalla.options import DEFAULT_BOUNDS, MISMATCH_WARNING, MOST_MISMATCH
from unamalla.plane.frame import Frame
from unamalla.plane.points import as_pairs
from unamalla.plane.rings import describe
from unamalla.sizing.density import AROUND
from unamalla.sizing.layers import fewest_layers

LOSSES_NAMED = 5
# The share of its own area past which a hole is out of shape.
HOLE_WARNING = 0.05


def supervised(
    work: Callable[[], Result], unfinished: Callable[[Grid | Blocks], Result], monitor: Monitor
) -> Result:
    """The result of the `work` or, if that is stopped, a report on its latest grid."""
    try:
        return work()
    except Stopped:
        assert monitor.latest is not None
        return unfinished(monitor.latest())
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_ctrl_c(error):
            raise
        if monitor.latest is None:
            raise KeyboardInterrupt from None
        doing("interrupted")
        raise Interrupted(unfinished(monitor.latest())) from None


def judged(
    grid: Grid | Blocks,
    frame: Frame,
    objective: GridObjective,
    monitor: Monitor,
    stopped: bool = False,
) -> Result:
    """The result for a grid, with no regard to an outline."""
    doing("measuring the cells")
    problem = fault(grid, objective, stopped)
    broken = breach(grid, objective.bounds)
    if objective.bounds and not broken:  # which spares measuring all that has no bound
        made = changed(grid, bounds=objective.bounds.given)
    else:
        made = with_record(grid, objective.bounds)
    return Result(
        grid=made,
        convex=problem is None,
        value=objective.value(grid, frame),
        seconds=monitor.seconds,
        history=tuple(monitor.history),
        problem=problem or broken,
        stopped=stopped,
    )


def reported(layout: Layout[Any], attempt: Attempt) -> Result:
    """The result for the chosen attempt, with a notice of each choice and each loss."""
    job, grid, contour = layout.job, attempt.grid, layout.reviewed(attempt)

    def of_boundary() -> tuple[float, Deviation, object]:
        doing("measuring the boundary")
        found = deviation(grid, job.region.contour, job.region.filled)
        return attempt.mismatch, found, attempt.problem or attempt.lost

    result, (mismatch, (distance, place, holes), _) = together(
        CELL_WORK * extent(grid).cells,
        partial(judged, grid, job.region.frame, attempt.objective, job.monitor),
        of_boundary,
    )
    result = replace(result, contour=contour, mismatch=mismatch, layout=job.name)
    result = replace(result, deviation=distance, deviation_place=place, hole_mismatch=holes)
    if job.automatic:
        notice(f"chose the {job.name} layout")
    if (size := extent(grid).size) and job.request.size is None:
        notice("chose a grid of {}x{} nodes".format(*size))
    if job.region.contour.beta is not None and (size or job.request.cornered):
        notice("the outline's beta is not used; it needs --layout blocks, without --corners")
    if job.request.max_turn and not (layout.follows_walls and job.region.walls.any()):
        why = (
            "it needs --exact, --wall or --periodic"
            if layout.follows_walls
            else f"the {job.name} layout spaces its own nodes"
        )
        notice(f"--max-turn is not used; {why}")
    if job.request.is_curved and attempt.curves is None:
        notice(
            "the boundary is not on the outline, so its edges stay straight; --exact curves them"
        )
    for message in filter(None, (attempt.eased, *attempt.notices)):
        notice(message)
    problem, suggests = attempt.problem, layout.suggests_auto and not job.automatic
    if problem is None:
        for wall, lines in attempt.wall_normal_lines.items():
            notice(f"{wall.name} has {fewest_layers(wall, lines)} wall layers")
        if layout.follows_walls and attempt.departure:
            notice(f"the walls are not followed exactly: {attempt.departure}; --exact insists")
        _tell_losses(layout, attempt)
        _tell_of_holes(attempt, holes)
        _tell_of_spots(attempt)
        problem = _too_far_off(attempt, suggests) or _fin(layout, attempt)
    result = replace(result, problem=problem)
    if problem is None and suggests:
        _tell_if_poor(result, job)
    if (
        problem is None
        and attempt.wall_normal_lines
        and not attempt.objective.bounds.max_size_ratio
    ):
        _tell_if_abrupt(result, max(wall.growth for wall in attempt.wall_normal_lines))
    return _with_sea_judged(result, job)


def _with_sea_judged(result: Result, job: Job) -> Result:
    """ROMS has no use for a grid that cannot be opened as asked."""
    has_domain = len(job.region.contour.open_edges)
    said: str | None
    if (
        guessed := []
        if has_domain
        else sorted({*job.region.names} - {"", *job.request.open, *job.request.boundaries})
    ):
        notice(f"took the straight sides to the {', '.join(guessed)} as open; --open adds others")
    renamed = {str(place) for place in job.request.boundaries.values()}
    if lost := [name for name in job.request.open if name not in {*result.grid.open, *renamed}]:
        said = f"the cells do not reach the open boundary {', '.join(lost)}; it needs smaller ones"
        return replace(result, problem=result.problem or said)
    if (said := off_the_sides(result.grid)) is None:
        return result
    was_asked = job.request.open or has_domain
    if job.request.preset == "roms" and was_asked and result.problem is None:
        return replace(result, problem=said)
    notice(said)
    return result


def _tell_losses(layout: Layout[Any], attempt: Attempt) -> None:
    frame = layout.job.region.frame
    lost, first = attempt.lost, grids_of(attempt.grid)[0]
    cell = extent(attempt.grid).cells ** -0.5
    if len(dams := edges_of(first.barriers, DAM)):
        dammed = frame.inward(first.nodes[dams[..., 0], dams[..., 1]])
        lost = [one for one in lost if one.kind == "arm" or np.abs(dammed - one.place).min() > cell]
    elif len(thin := dropped_land(attempt.cover, layout.job.region.outline.rings[:1], cell)):
        notice(
            f"the cells run over thin land, as at {describe(frame.outward(thin[len(thin) // 2]))};"
            " --exact keeps it, and --layout masked makes it a thin dam"
        )
    for loss in lost[:LOSSES_NAMED]:
        place, area = describe(frame.outward(np.array(loss.place))), loss.area * frame.length**2
        what = f"{loss.kind} at {place}, of area {area:.3g}"
        if loss.strait is not None:
            strait = describe(frame.outward(np.array(loss.strait)))
            what = f"strait at {strait}, so the island at {place} is joined to the next boundary"
        notice(f"the cells do not hold the {what}; it needs {layout.remedy(loss)}")
    if rest := lost[LOSSES_NAMED:]:
        islands = sum(loss.kind == "island" for loss in rest)
        notice(
            f"nor do they hold smaller ones (islands: {islands}, arms: {len(rest) - islands});"
            " --view fit shows them"
        )
    if (pieces := len(polygons(attempt.cover))) > 1:
        notice(f"the cells fall into {pieces} pieces that share no edge; --layout blocks keeps one")


def _tell_of_holes(attempt: Attempt, mismatches: tuple[float, ...]) -> None:
    """Those that the grid holds, but in the wrong shape."""
    region = attempt.job.region
    lost = as_pairs(np.array([loss.place for loss in attempt.lost if loss.kind == "island"]))
    holes = shapely.polygons(shapely.get_rings(region.outline.region)[1:])
    gone = shapely.STRtree(holes).query(shapely.points(lost.reshape(-1, 2)), "within")[1]
    bad = [k for k, share in enumerate(mismatches) if share > HOLE_WARNING and k not in gone]
    if bad:
        worst = max(bad, key=mismatches.__getitem__)
        place = region.frame.outward(np.array(complex(*holes[worst].centroid.coords[0])))
        more = f", and {len(bad) - 1} more by over {HOLE_WARNING:.0%}" * (len(bad) > 1)
        notice(
            f"hole{worst + 1}, at {describe(place)}, is out of shape by {mismatches[worst]:.0%} of"
            f" its own area{more}; it needs smaller cells"
        )


def _fin(layout: Layout[Any], attempt: Attempt) -> str | None:
    if attempt.fin is None:
        return None
    if layout.forbids_fins or layout.job.automatic:
        return f"{attempt.fin}; try another --cells, or looser bounds"
    notice(f"{attempt.fin}; try --layout blocks")
    return None


def _too_far_off(attempt: Attempt, suggests_auto: bool) -> str | None:
    request = attempt.job.request
    said = f"the grid and the region differ by {attempt.mismatch:.2%} of the area"
    advice = f"a larger {'--size' if request.size else '--cells'} follows the outline more closely"
    allowed = MOST_MISMATCH if request.max_mismatch is None else request.max_mismatch
    if attempt.mismatch > allowed + 1e-12:
        advice += ", and so does --layout auto" * suggests_auto
        return f"{said}, above the {allowed:.2%} allowed; {advice}"
    if attempt.mismatch > MISMATCH_WARNING:
        notice(f"{said}; {advice}")
    return None


def _tell_if_poor(result: Result, job: Job) -> None:
    """Poor by the standard that `auto` would keep, where the user has set none."""
    standard, quality = job.request.bounds.over(DEFAULT_BOUNDS), result.quality
    flat = quality.min_scaled_jacobian < (standard.min_scaled_jacobian or 0)
    uneven = quality.max_size_ratio > (standard.max_size_ratio or np.inf)
    if (
        flat
        or (uneven and not (job.request.options.density or job.request.walls))
        or (result.mismatch or 0) > job.tolerance
    ):
        notice(
            "one block suits this region poorly"
            f" (scaled Jacobian {quality.min_scaled_jacobian:.2f},"
            f" size ratio {quality.max_size_ratio:.3g}, mismatch {result.mismatch:.1%});"
            " try --layout auto"
        )


def _tell_if_abrupt(result: Result, growth: float) -> None:
    """For a layout with no bound on the size ratio. Layers explain only their own growth."""
    if (ratio := result.quality.max_size_ratio) > growth * (DEFAULT_BOUNDS.max_size_ratio or 1):
        notice(
            f"the grid is poor: its size ratio is {ratio:.3g}, for layers that grow by {growth:g};"
            " try more cells, a higher first cell, or --max-size-ratio"
        )


def _tell_of_spots(attempt: Attempt) -> None:
    """Those of --around whose cells are far from as small as was asked."""
    job, frame = attempt.job, attempt.job.region.frame
    if not job.request.around:
        return
    plan = cells_of(attempt.grid, frame)[0]
    wet = plan.lattice.wet
    areas, centres = np.abs(plan.lattice.areas(plan.z))[wet], plan.lattice.centres(plan.z)[wet]
    for x, y, radius, *factor in job.request.around:
        away = np.abs(centres - frame.inward(np.array([x, y])))
        if (wanted := (*factor, AROUND)[0]) > 4 * (
            got := areas.max() / areas[away.argmin()]
        ) and away.min() ** 2 < 4 * areas[away.argmin()]:
            notice(
                f"--around {x:.10g},{y:.10g},{radius:.10g} gave cells {got:.2g} times as"
                f" dense, not {wanted:g};"
                " it needs --layout blocks --exact, or a wider radius"
            )


def _is_ctrl_c(error: BaseException | None) -> bool:
    """Inside a compiled call, Ctrl-C surfaces as the cause of a SystemError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None
