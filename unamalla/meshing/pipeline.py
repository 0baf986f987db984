"""The one loop that takes an outline to a grid, in any layout.

    outline → layout.plans → fit → verdict → layout.finished → report
                              ↑____ finer ___|

There are three kinds of alternative: layouts, a layout's plans, and a plan's sizes. Of each the
first that is acceptable is taken, or else the best. A layout that fails only in finishing may have
a fallback, as `blocks` has a polysquare where wall layers do not fit an exact plan.
"""

from collections.abc import Iterable
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from unamalla.activity import doing
from unamalla.domain import Contour
from unamalla.domain.assembly import Assembly
from unamalla.domain.names import checked_pairs
from unamalla.domain.splice import with_corners_on_capes
from unamalla.domain.spline import with_splines
from unamalla.errors import InputError, muted, notice
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.bodies.far_field import is_airfoil
from unamalla.layouts.bodies.wake import wake_side
from unamalla.layouts.guides import Guides
from unamalla.layouts.job import Job
from unamalla.layouts.lattice import FEWEST_CELLS
from unamalla.layouts.layout import Layout
from unamalla.layouts.region import Region
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.pairs import with_periodic
from unamalla.mesh.quality import mismatch
from unamalla.meshing.report import judged, reported, supervised
from unamalla.meshing.result import Result
from unamalla.optimization.ghosts import within_bounds_across
from unamalla.optimization.monitor import Monitor
from unamalla.optimization.step import Progress
from unamalla.options import Request
from unamalla.options.layouts import LAYOUTS, candidates

Trial = tuple[Layout[Any], Attempt]


def run(contour: Contour, request: Request, progress: Progress | None) -> Result:
    monitor = Monitor(progress)
    layouts = _candidates(contour, request, monitor)
    region = layouts[0].job.region
    if request.farfield is None and not isinstance(contour, Assembly) and is_airfoil(contour):
        notice("this looks like an airfoil; for the flow round it, give --layout c --farfield 20")

    def unfinished(grid: Grid | Blocks) -> Result:
        try:
            grid = with_periodic(layouts[0].named(grid), checked_pairs(request.periodic))
        except InputError as error:
            notice(f"the unfinished grid has no names; {error}")
        result = judged(grid, region.frame, layouts[0].objective, monitor, stopped=True)
        wrong = mismatch(grid, region.contour, region.filled)
        return replace(result, contour=region.contour, mismatch=wrong)

    return supervised(lambda: reported(*_chosen(layouts)), unfinished, monitor)


def with_chosen_corners(contour: Contour, request: Request) -> Contour:
    """With the corners of the one block that `run` would make, or with the cut of its ring."""
    layout, attempt = _chosen(_candidates(contour, request, Monitor(None)))
    with muted():
        cornered = layout.reviewed(attempt)
    assert isinstance(attempt.grid, Grid)
    share = 1 / len(attempt.grid.boundary)
    return cornered if cornered.cut else with_corners_on_capes(cornered, share)


def _candidates(contour: Contour, request: Request, monitor: Monitor) -> list[Layout[Any]]:
    """The listed layouts that can do all that is asked, the preferred first."""
    request = replace(request, layouts=request.layouts or _default(contour, request))
    kinds, objection = {}, ""
    for name in filter(request.layouts.__contains__, LAYOUTS):
        home = "zones.layout:Zoned" if isinstance(contour, Assembly) else LAYOUTS[name].home
        kind = resolve_name(f"unamalla.layouts.{home}")
        if refused := [what for what, asked in kind.refusals(request).items() if asked]:
            objection = objection or f"the {name} layout does not take {refused[0]}"
        else:
            kinds[name] = kind
    if not kinds:
        raise InputError(objection)
    first = next(iter(kinds.values()))
    if request.spline:
        contour = with_splines(contour, range(len(contour.holes) + 1), are_bodies=False)
    contour = first.domain(contour, request)
    request = first.walls(contour, request)
    if request.is_curved and _has_walls_to_follow(contour, request):
        request = replace(request, exact=True)
    region = Region.of(contour, request.holes == "fill", request)
    guides = Guides()
    if request.is_masked and not request.zoning.are_default:
        from unamalla.meshing.guides import guides_of  # which loads SciPy

        guides = guides_of(request, contour)
    traits = [LAYOUTS[name] for name in kinds]
    return [
        kind.of(Job(name, region, request, monitor, tuple(traits[k + 1 :]), guides=guides))
        for k, (name, kind) in enumerate(kinds.items())
    ]


def _has_walls_to_follow(contour: Contour, request: Request) -> bool:
    """Curved cells are for an outline that is smooth. A body in a flow is a wall already."""
    if request.farfield or request.reynolds or not {"single", "blocks"} & {*request.layouts}:
        return False
    region = Region.of(contour, request.holes == "fill")
    return contour.has_curves or region.is_smooth(FEWEST_CELLS**-0.5)


def _default(contour: Contour, request: Request) -> tuple[str, ...]:
    # The corners of one block on a smooth curve have no Jacobian.
    is_free = not (request.size or request.cornered or contour.corners or request.preset)
    if isinstance(contour, Assembly) or (request.is_curved and is_free):
        return ("blocks",)
    if request.preset or wake_side(contour) is None:
        return candidates((), request.preset)
    notice("a side of the outline runs along a wake and back, so this is a C-grid")
    return ("c",)


def _chosen(layouts: list[Layout[Any]]) -> tuple[Layout[Any], Attempt]:
    def best_of(trials: Iterable[Trial | None]) -> Trial | None:
        """The first that its layout accepts, or else the first with the least defects."""
        best = None
        for layout, attempt in filter(None, trials):
            if layout.accepts(attempt):
                return layout, attempt
            if best is None or attempt.defects < best[1].defects:
                best = layout, attempt
        return best

    def finished(layout: Layout[Any]) -> Trial | None:
        doing(f"planning the {layout.job.name} layout")
        if (
            planned := best_of((layout, _refined(layout, plan)) for plan in layout.plans())
        ) is None:
            return None
        attempt = layout.finished(core := planned[1])
        fallback = layout.fallback(core, attempt)
        trial = layout, _named(layouts[0].adopted(attempt) or attempt, layout)
        return best_of([trial, finished(fallback)]) if fallback else trial

    trial = best_of(map(finished, layouts))
    assert trial is not None
    return next(each for each in layouts if each.job.name == trial[1].job.name), trial[1]


def _named(attempt: Attempt, layout: Layout[Any]) -> Attempt:
    """With the domain's tags and curves. A periodic pair adds neighbours for the verdict."""
    doing("naming the boundaries")
    job, region = attempt.job, attempt.job.region
    grid = layout.named(attempt.grid)
    try:
        grid = with_periodic(grid, checked_pairs(job.request.periodic))
    except InputError as error:
        if len(region.pairs) < len(job.request.periodic_sides):
            raise
        # The outline's two stretches are congruent, so the fault is the grid's.
        said = f"the {job.name} layout could not match a periodic pair: {error.cause}"
        return replace(
            attempt, grid=grid, unmatched=said + "; try --layout blocks" * (job.name != "blocks")
        )
    return attempt.with_names(
        within_bounds_across(grid, region.frame, attempt.objective, job.monitor)
    )


def _refined(layout: Layout[Any], level: Any) -> Attempt:
    """The best attempt from one plan: fitted level by level, and enlarged while it needs to be."""
    best, failures = None, 0
    while level is not None:
        level = layout.fitted(level)
        if (finer := layout.finer(level)) is None:
            doing("checking the grid")
            attempt = layout.attempt(level)
            if best is None or attempt.rank < best.rank:
                best = attempt
            finer = layout.enlarged(level, attempt)
            # More cells may cure a broken bound once, but are meant for the mismatch.
            failures = failures + 1 if finer and attempt.problem else 0
            finer = finer if failures < 2 else None
        level = finer
    assert best is not None
    return best
