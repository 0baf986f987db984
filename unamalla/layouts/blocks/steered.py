"""The steps of `blocks` for cells that follow lines, or sizes and counts that the user has set.

Their plans come from the planner of zones, which can have long cells.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np
import shapely

from unamalla.errors import Contradiction, InputError, NoGrid, NoPartition
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.blocks.acute import with_exemptions
from unamalla.layouts.blocks.conforming import (
    COAST_TURN,
    RECTILINEAR,
    doublings_for,
    is_rectilinear,
)
from unamalla.layouts.blocks.faces.planner import ZonePlanner
from unamalla.layouts.blocks.faces.rectilinear import in_rectangles
from unamalla.layouts.blocks.multiblock import MultiBlock
from unamalla.layouts.blocks.shortfalls import corrected, shortfall
from unamalla.layouts.blocks.steering import Steering
from unamalla.layouts.exactness import located
from unamalla.layouts.lattice import LatticeLevel, Planner
from unamalla.layouts.region import Region
from unamalla.mesh.plan import Plan
from unamalla.mesh.quality import cell_measures
from unamalla.options import DEFAULT_BOUNDS
from unamalla.plane.points import Array, Points
from unamalla.sizing.count import Sizing, check_fit

# In turn: the cross field's reach, the scale of the cells, and how far thin ones are stretched.
TRIES = (3.0, 1.0, 20.0), (1.5, 0.9, 6.0), (2.0, 0.8, 2.0)
# Cells that are planned this long may grow past the default aspect ratio.
LONG = 5.0
# The times that a plan is made again, for a count or a size that it has missed.
MOST_CORRECTIONS = 2


@dataclass(frozen=True, eq=False)
class Steered(MultiBlock):
    @cached_property
    def faces(self) -> Region:
        return (
            self.bodies.with_wakes(self.wakes)
            if self.bodies and len(self.wakes)
            else self.job.region
        )

    @property
    def nodes(self) -> Points:
        """The places that must be nodes."""
        return np.array([place for _, place in self.points], complex)

    def largest(self, cell: float) -> Array:
        """The size of each face's cells."""
        return np.full(len(self.faces.domain.faces), cell)

    def planners(self) -> Iterator[Planner]:
        if is_rectilinear(self.faces.outline) and self.objective.density is None and not self.turns:
            yield partial(self._zoned, in_rectangles, *TRIES[0], steering=self.steering)
        if self._has_lines_or_sizes:
            yield from (
                partial(self._zoned, ZonePlanner.plan, *each, steering=self.steering)
                for each in TRIES
            )
        else:
            yield from super().planners()

    def plans(self) -> Iterator[LatticeLevel]:
        if (first := next(levels := super().plans(), None)) is None:
            for error in self._contradictions:
                raise InputError(str(error))
            raise NoGrid(f"no blocks could be planned: {self._obstacles[-len(TRIES)]}")
        return chain([first], levels)

    def fitted(self, level: LatticeLevel) -> LatticeLevel:
        is_done = level.plan.is_fitted and (
            self.job.request.walls or level.fit.is_feasible(level.plan)
        )
        return level if is_done else super().fitted(level)

    def attempt(self, level: LatticeLevel) -> Attempt:
        attempt = super().attempt(level)
        if attempt.plan is None or self.job.request.control.are_default:
            return attempt
        return replace(attempt, unmet=shortfall(attempt.plan, self.steering) or attempt.unmet)

    def enlarged(self, level: LatticeLevel, attempt: Attempt) -> LatticeLevel | None:
        if not level.plan.sliding:
            return super().enlarged(level, attempt)
        if attempt.plan is None or attempt.unmet is None or attempt.problem != attempt.unmet:
            return None
        assert isinstance(level.planner, partial)
        steering = corrected(attempt.plan, level.planner.keywords["steering"])
        if level.plan.is_fitted or level.is_coarsened or steering.corrections > MOST_CORRECTIONS:
            return None
        return self._planned(partial(level.planner, steering=steering), level.sizing)

    def fallback(self, core: Attempt, finished: Attempt) -> MultiBlock | None:
        return super().fallback(core, finished) if self.job.request.control.are_default else None

    def finished(self, attempt: Attempt) -> Attempt:
        attempt, most = super().finished(attempt), DEFAULT_BOUNDS.max_aspect_ratio
        request = self.job.request
        if (
            attempt.objective.bounds.max_aspect_ratio
            or request.walls
            or not request.control.are_default
        ):
            return attempt
        if (ratio := cell_measures(attempt.grid)["aspect_ratio"].max()) <= most:
            return attempt
        said = (
            f"thin zones and gaps have long cells, with aspect ratios up to {ratio:.3g};"
            " --max-aspect-ratio limits them"
        )
        return replace(attempt, notices=(*attempt.notices, said))

    @property
    def _has_lines_or_sizes(self) -> bool:
        return bool(self.faces.hull) or not self.job.request.control.are_default

    @cached_property
    def _contradictions(self) -> list[Contradiction]:
        return []

    def _planned(self, planner: Planner, sizing: Sizing) -> LatticeLevel | None:
        if (level := super()._planned(planner, sizing)) is None:
            return None
        objective, sides = level.fit.objective, np.abs(level.plan.lattice.edges(level.plan.z))
        if (
            not self.job.request.bounds.max_aspect_ratio
            and (sides.max(1) > LONG * sides.min(1)).any()
        ):
            objective = replace(objective, bounds=objective.bounds.without("max_aspect_ratio"))
        return replace(
            level, fit=replace(level.fit, objective=objective, outline=self.faces.outline)
        )

    def _zoned(
        self,
        method: Callable[[ZonePlanner], Plan],
        reach: float,
        scale: float,
        stretch: float,
        sizing: Sizing,
        steering: Steering,
    ) -> tuple[Plan, int] | None:
        stretch = 1.0 if len(self.wakes) else stretch  # long cells between wakes would shear
        region, request, largest = self.faces, self.job.request, self.largest(sizing.cell)
        areas = shapely.area(region.domain.polygons)
        cells = steering.cells or (areas / areas.sum() / np.maximum(largest, 1e-9) ** 2).sum()
        cells = cells + steering.cells_asked
        check_fit((round(cells**0.5), round(cells**0.5)), region.outline)
        doublings = 0 if method is in_rectangles or steering.along else doublings_for(cells)
        turn = self.job.turn * 2**doublings
        planner = ZonePlanner(
            replace(steering, coarser=2**doublings),
            scale * 2**doublings * largest,
            min(np.radians(request.turn) * 2**doublings, COAST_TURN),
            self.nodes,
            self.objective.density,
            reach,
            min(stretch, max((request.bounds.max_aspect_ratio or np.inf) / 3, 1)),
        )
        try:
            plan = method(planner)
        except NoPartition as error:
            if isinstance(error, Contradiction):
                if method is in_rectangles:
                    raise InputError(str(error)) from None
                self._contradictions.append(error)
            place = region.frame.outward(np.array(error.place)) if error.place else None
            self._obstacles.append(f"{error}{located(region.domain, place, error.face)}")
            return None
        if is_rectilinear(region.outline) and not len(plan.lattice.singular):
            plan = replace(plan, squareness=RECTILINEAR)
        return with_exemptions(
            region.with_limits(plan, turn), region, self.objective.bounds
        ), doublings
