"""What `blocks` and `masked` share: a lattice is planned for a number of cells, and fitted.

A plan for fewer cells than are wanted is doubled, level by level. If the result is too far from
the outline or loses an island, and the size is ours to choose, it is planned again with more.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from unamalla.activity import doing
from unamalla.domain import Contour
from unamalla.domain.features import FeatureCurves
from unamalla.errors import InputError, notice
from unamalla.jit import FIT, compile_ahead
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.fins import fin_depths
from unamalla.layouts.layout import Layout, one_block_options
from unamalla.limits import MAX_ISLANDS
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.plan import Plan
from unamalla.mesh.subdivision import evenly
from unamalla.optimization.fit import FEW_ROWS, Fit, local_part, where_needed
from unamalla.optimization.functionals.bounds import MIDLINES, SKEW, limits_of
from unamalla.optimization.objective import GridObjective
from unamalla.options import DEFAULT_BOUNDS, Request
from unamalla.options.layouts import LAYOUTS
from unamalla.plane.points import Array
from unamalla.sizing.count import MOST_CELLS, Sizing

# A cell's area of mismatch costs this many times a cell's energy: first gently, while nodes slide
# to their places, and then as much as leaves few cells at their bounds.
PENALTIES = 3.0, 40.0
# The steps from one to the other. Narrow bounds jam if the penalty rises too soon.
STEPS, ORTHOGONAL_STEPS = 6, 20
# With four cells across its mean width, a region of unit area has this many times its perimeter².
CELLS_BY_PERIMETER = 4
# Cells that must be orthogonal leave steps, which lose about 1% with this many.
CELLS_FOR_STEPS = 40
FEWEST_CELLS = 2000
# Past this many cells, fitting them all would take more memory than the finished grid.
MOST_PLANNED = 64_000
# In cells: the fins that are removed once the boundary has settled, since they may yet grow; and
# those that are removed from the finished plan, in so many rounds at most.
EARLY_FIN, LATE_FIN, FIN_ROUNDS = 0.7, 0.95, 3
# For cells that have new neighbours.
RESETTLING_STEPS = 3

# For a size, a plan and how often it is to be doubled; or None if it has none for this outline.
Planner = Callable[[Sizing], tuple[Plan, int] | None]


@dataclass(frozen=True, eq=False)
class LatticeLevel:
    """The `planner` made it for this `sizing`, which is so many `doublings` away."""

    plan: Plan
    fit: Fit
    penalties: list[float]
    doublings: int
    sizing: Sizing
    planner: Planner
    is_coarsened: bool = False


class LatticeLayout(Layout[LatticeLevel]):
    default_bounds = DEFAULT_BOUNDS
    forbids_fins = True

    @abstractmethod
    def planners(self) -> Iterator[Planner]:
        """The preferred first."""

    @abstractmethod
    def export(self, plan: Plan) -> Grid | Blocks: ...

    @abstractmethod
    def without_fins(self, plan: Plan, depths: Array, deeper_than: float) -> Plan | None:
        """None if there is none to remove."""

    @classmethod
    def refusals(cls, request: Request) -> dict[str, object]:
        return super().refusals(request) | one_block_options(request)

    @cached_property
    def turns(self) -> dict[int, int]:
        """The lattice's corners that the user has fixed: quarter turns, by the outline's point."""
        return {}

    def plans(self) -> Iterator[LatticeLevel]:
        region = self.job.region
        islands = len(region.outline.perimeters) - 1
        if islands > MAX_ISLANDS and LAYOUTS[self.job.name].several_blocks:
            said = f"the blocks layout takes at most {MAX_ISLANDS:,} holes, not {islands:,}"
            if not self.job.later:
                raise InputError(f"{said}; remove the smallest, or try --layout masked")
            notice(said)
            return
        compile_ahead(*FIT)
        by_perimeter = CELLS_FOR_STEPS if self._is_orthogonal else CELLS_BY_PERIMETER
        needed = max(by_perimeter * region.outline.arc[-1] ** 2, FEWEST_CELLS)
        for planner in self.planners():
            if level := self._planned(planner, self.sizing(needed)):
                yield level

    def sizing(self, needed: float) -> Sizing:
        return self.job.sizing(self.job.region, needed)

    def fitted(self, level: LatticeLevel) -> LatticeLevel:
        cell = level.plan.lattice.wet.sum() ** -0.5
        marked = np.union1d(np.array(list(self.turns), np.int64), self.job.region.marks)
        features = FeatureCurves.along(self.job.region.outline, cell, marked)
        fit, (*rising, last) = level.fit, level.penalties
        finish = partial(fit.finished, features=features, snap=not level.doublings)
        resettle = partial(finish, penalties=[last] * RESETTLING_STEPS)

        plan = _settled(fit, level.plan, rising) if rising else level.plan
        plan = self._with_fewer_fins(fit, plan, resettle, is_finished=False) or _applied(
            fit, plan, partial(finish, penalties=[last])
        )
        for _ in range(FIN_ROUNDS):
            if (fewer := self._with_fewer_fins(fit, plan, resettle, is_finished=True)) is None:
                break
            plan = fewer
        return replace(level, plan=plan)

    def finer(self, level: LatticeLevel) -> LatticeLevel | None:
        if not level.doublings:
            return None
        doing("subdividing")
        plan, left = evenly(level.plan, self.job.region.outline, 2), level.doublings - 1
        return replace(level, plan=plan, penalties=level.penalties[-1:], doublings=left)

    def attempt(self, level: LatticeLevel) -> Attempt:
        objective = level.fit.objective
        attempt = Attempt(self.job, self.export(level.plan), objective)
        if (ratio := objective.bounds.max_size_ratio) == self._core.bounds.max_size_ratio:
            return attempt
        said = f"the density is steep, so the size ratio may reach {ratio:g}"
        return replace(attempt, notices=(said,))

    def enlarged(self, level: LatticeLevel, attempt: Attempt) -> LatticeLevel | None:
        sizing = level.sizing
        if not sizing.most:
            return None
        # The mismatch of a rough outline falls about as the cells to the power of −3/4.
        wanted = [1.2 * sizing.cells * attempt.excess ** (4 / 3)] if attempt.excess > 1 else []
        widths = [loss.width for loss in attempt.lost if loss.kind == "island"]
        holding = [(self.holding_size * width + 1e-9) ** -2 for width in widths]
        wanted += [cells for cells in holding if sizing.cells < cells <= MOST_CELLS]
        # Rounding to whole cells may add a few per cent.
        cells = min(max([1.5 * sizing.cells, *wanted]), 0.95 * sizing.most)
        if not wanted or cells <= 1.1 * sizing.cells:
            return None
        return self._planned(level.planner, replace(sizing, cells=cells))

    @property
    def _is_orthogonal(self) -> bool:
        """Whether the bounds leave only a few degrees."""
        return min(limits_of(self._core.bounds, 1.0)[1, [SKEW, MIDLINES]]) < np.radians(20)

    @cached_property
    def _core(self) -> GridObjective:
        """The objective before there are any wall layers."""
        return self.objective_for(replace(self.job.request, walls=()))

    def reviewed(self, attempt: Attempt) -> Contour:
        if self.job.region.contour.corners is not None and not self._has_used_corners(attempt):
            notice(f"the outline's corners are not used by the {self.job.name} layout")
        return super().reviewed(attempt)

    def _has_used_corners(self, attempt: Attempt) -> bool:
        return bool(self.turns)

    def _with_fewer_fins(
        self, fit: Fit, plan: Plan, resettle: Callable[[Plan], Plan], is_finished: bool
    ) -> Plan | None:
        """Finished; or None if there are none to remove within the bounds."""
        if not fit.is_feasible(plan):
            return None
        doing("looking for fins")
        depths = fin_depths(plan, self.job.region.outline)
        without = self.without_fins(plan, depths, LATE_FIN if is_finished else EARLY_FIN)
        if without is None:
            return None
        changed = (without.lattice.is_inner != plan.lattice.is_inner).reshape(-1, 4).any(1)
        if is_finished and (part := local_part(without, changed | fit.broken(without, 0))):
            without = resettle(part).put_back()
        else:
            without = _applied(fit, without, resettle)
        return without if fit.is_feasible(without) else None

    def _planned(self, planner: Planner, sizing: Sizing) -> LatticeLevel | None:
        doing(f"planning {sizing.cells:,.0f} cells")
        if (planned := planner(sizing)) is None:
            return None
        (plan, doublings), objective = planned, self._core
        if not self.job.request.bounds.max_size_ratio:
            objective = _eased(objective, plan)
        watch = self.job.monitor.of_fit(self.export, objective.options.weight)
        rising = np.geomspace(*PENALTIES, ORTHOGONAL_STEPS if self._is_orthogonal else STEPS)
        fit = Fit(objective, self.job.region.outline, watch)
        return LatticeLevel(plan, fit, rising.tolist(), doublings, sizing, planner)


def _applied(fit: Fit, plan: Plan, work: Callable[[Plan], Plan]) -> Plan:
    return where_needed(fit, plan, work, MOST_PLANNED, FEW_ROWS)


def _settled(fit: Fit, plan: Plan, penalties: list[float]) -> Plan:
    if plan.squareness <= 1:
        return _applied(fit, plan, partial(fit.settled, penalties=penalties))
    # Gauss-Newton would crush skewed cells under the full weight on right angles.
    weights = np.geomspace(1, plan.squareness, len(penalties))
    for penalty, weight in zip(penalties, weights, strict=True):
        settle = partial(fit.settled, penalties=[penalty])
        plan = _applied(fit, replace(plan, squareness=weight), settle)
        if not fit.is_feasible(plan):
            break
    return plan


def _eased(objective: GridObjective, plan: Plan) -> GridObjective:
    """With the size ratio lifted, if the density alone asks for more."""
    limit, beside = objective.bounds.max_size_ratio, plan.lattice.neighbours
    if objective.density is None or limit is None:
        return objective
    density = objective.density(plan.lattice.centres(plan.z))
    step = float(np.where(beside < 0, 1, density[beside] / density[:, None]).max())
    if step <= limit:
        return objective
    return objective.with_bounds(max_size_ratio=float(np.ceil(limit * step)))
