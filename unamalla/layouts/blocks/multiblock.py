"""The `blocks` layout: a multi-block grid, whose rectangles are joined node to node."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.outline import Outline
from unamalla.domain.pose import in_pose, posed
from unamalla.domain.spline import length_of, with_splines
from unamalla.errors import InputError, NoPartition, notice
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.blocks.acute import with_acute_corners
from unamalla.layouts.blocks.curved_sizes import coarsenings, is_pinched, toward_curves
from unamalla.layouts.blocks.slits import welded
from unamalla.layouts.bodies.far_field import flow_domain, wall_for_reynolds
from unamalla.layouts.lattice import (
    FEWEST_CELLS,
    MOST_PLANNED,
    LatticeLayout,
    LatticeLevel,
    Planner,
)
from unamalla.layouts.layout import one_block_options
from unamalla.layouts.region import Region
from unamalla.mesh import Blocks
from unamalla.mesh.existing import existing
from unamalla.mesh.plan import Plan
from unamalla.mesh.quality import extent
from unamalla.mesh.subdivision import evenly
from unamalla.optimization.fit import Fit
from unamalla.optimization.objective import GridObjective
from unamalla.options import Request, flag
from unamalla.options.table import OF_WAKES
from unamalla.plane.points import Array, Indices, Points, as_complex
from unamalla.plane.rings import describe
from unamalla.sizing.count import Sizing

if TYPE_CHECKING:
    from unamalla.layouts.blocks.steering import Steering
    from unamalla.layouts.blocks.wakes import Bodies
    from unamalla.sizing.gradation import Limited

# Enough for the lift of an airfoil within 2%, and more for each further body.
IN_FAR_FIELD, FOR_BODY = 5000, 2500
# A plan with this many cells for each perimeter², and so many cells' lengths round each island,
# gains little from more.
CELLS_TO_PLAN, AROUND_ISLAND = 20, 2.0
# Extra weight on right angles, so that lines leave a polysquare's walls squarely.
SQUARENESS = 2.0
# For plans on walls, in turn: the cross field's reach, and the scale of the cells.
TRIES = (3.0, 1.0), (1.5, 0.9), (2.0, 0.7)


@dataclass(frozen=True, eq=False)
class MultiBlock(LatticeLayout):
    # Whether to try plans whose boundary lies on the outline.
    may_conform: bool = True

    @property
    def holding_size(self) -> float:
        return 2.0

    @classmethod
    def refusals(cls, request: Request) -> dict[str, object]:
        numbered = any(not isinstance(wall.side, str) for wall in request.walls)
        return one_block_options(request) | {
            "a size in nodes; give --cells or --cell-size": request.size,
            "--corners with --edges, --spacing or --refine-box": request.cornered
            and not request.control.are_default,
            "a wall by number; give its name, like hole1": numbered,
        }

    @classmethod
    def domain(cls, contour: Contour, request: Request) -> Contour:
        """Bodies are splines, as in `o` and `c`, unless the nodes must lie on them as given."""
        contour = flow_domain(contour, request)
        if request.exact or not (request.farfield or request.reynolds):
            return contour
        return with_splines(contour, range(1, len(contour.holes) + 1), are_bodies=True)

    @classmethod
    def walls(cls, contour: Contour, request: Request) -> Request:
        if request.reynolds is not None:
            if not contour.holes:
                raise InputError("--reynolds needs a body: a hole, or the contour with --farfield")
            length = length_of(as_complex(np.concatenate(contour.holes)))
            wall = wall_for_reynolds(request, "holes", length)
            request = replace(request, walls=(wall,), reynolds=None, y_plus=None)
        return super().walls(contour, request)

    @cached_property
    def faces(self) -> Region:
        """The region, with any lines that the cells follow."""
        return self.job.region

    @property
    def on_hull(self) -> Request:
        """The request, without the names that are on those lines."""
        return self.job.request

    @cached_property
    def points(self) -> tuple[tuple[str, complex], ...]:
        return ()

    @cached_property
    def bodies(self) -> "Bodies | None":
        """The holes that are in a flow."""
        request, region = self.job.request, self.job.region
        rings = region.outline.ring
        is_body = np.full(len(rings), bool(request.farfield))
        for wall in request.walls:
            is_body |= region.named(str(wall.side))
        for name in (name for name in OF_WAKES if getattr(request, name) is not None):
            if not rings.any():
                raise InputError(
                    f"{flag(name)} needs a body: a hole, or the contour with --farfield"
                )
            is_body |= not is_body.any()
        if not len(own := np.unique(rings[is_body & (rings > 0)])):
            return None
        from unamalla.layouts.blocks.wakes import Bodies

        angle = (request.wake_angle or 0) if request.farfield else request.wake_angle
        return Bodies(region, own, angle, bool(request.farfield))

    @cached_property
    def wakes(self) -> Indices:
        """The sharp edges whose wakes need lines."""
        request = self.job.request
        if self.bodies is None:
            return np.empty(0, np.int64)
        if not (request.farfield or self._is_smooth) or self.turns or not len(self.bodies.tips):
            if request.wake_angle:
                notice("--wake-angle is not used; it needs a smooth body with a sharp edge")
            return np.empty(0, np.int64)
        return self.bodies.with_lines(bool(request.walls))

    @property
    def _is_smooth(self) -> bool:
        region = self.job.region
        return region.is_smooth(self.job.sizing(region, FEWEST_CELLS).cell)

    @cached_property
    def steering(self) -> "Steering":
        from unamalla.layouts.blocks.steering import Steering

        request = self.job.request
        usual = IN_FAR_FIELD + FOR_BODY * (len(self.job.region.contour.holes) - 1)
        cells = (request.cells or usual) if request.farfield and not request.cell_size else None
        steep = self._limited_density
        return Steering(
            self.job, self.faces, self.bodies, self.points, steep, cells, not request.cells
        )

    def sizing(self, needed: float) -> Sizing:
        """A far field's largest cells are as large as they have grown by its edge."""
        if self.job.request.farfield and not self.job.request.cell_size:
            from unamalla.sizing.size_field import GRADATION

            return Sizing(np.pi / GRADATION**2)
        return super().sizing(FEWEST_CELLS if self.faces.hull else needed)

    def objective_for(self, request: Request) -> GridObjective:
        objective = super().objective_for(request)
        return replace(
            objective, density=self._limited_density or objective.density or toward_curves(self.job)
        )

    @cached_property
    def _limited_density(self) -> "Limited | None":
        request, region = self.job.request, self.job.region
        if (given := request.options.density) is None:
            return None
        from unamalla.sizing.gradation import gradient_limited

        def density(z: Points) -> Array:
            with np.errstate(all="ignore"):
                found = np.asarray(given(*np.moveaxis(region.frame.outward(z), -1, 0)), float)
            return np.broadcast_to(
                np.where(np.isfinite(found) & (found > 0), found, np.nan), z.shape
            )

        spots = region.frame.inward(np.array([spot[:2] for spot in request.around]).reshape(-1, 2))
        cells = self.job.sizing(region, FEWEST_CELLS).cells
        if limited := gradient_limited(density, region.outline, cells, spots):
            notice("the density is too steep for so few cells; they grow gradually from its peaks")
        return limited

    @cached_property
    def turns(self) -> dict[int, int]:
        """A file's four corners are meant for one block, so only those given as options count."""
        region, beta = self.job.region, self.job.region.contour.beta
        if self.job.request.cornered and region.contour.corners:
            return dict.fromkeys(region.at(np.array(region.contour.corners)).tolist(), 1)
        if beta is None:
            return {}
        vertices = np.flatnonzero(beta)
        return dict(zip(region.at(vertices).tolist(), beta[vertices].tolist(), strict=True))

    def planners(self) -> Iterator[Planner]:
        region, exact = self.job.region, self.job.request.exact
        if self.may_conform and (exact or region.periodic or not self.turns):
            tries = TRIES if region.walls.any() else TRIES[:1]
            for each in takewhile(lambda _: not self._out_of_reach, tries):
                yield partial(self._conforming, *each)
        if not (exact and self._out_of_reach):
            yield self._polysquare

    def plans(self) -> Iterator[LatticeLevel]:
        """For curved cells, coarser ones come first."""
        levels = super().plans()
        if self.job.request.is_curved and (first := next(levels, None)):
            straight = len(first.plan.areas) * 4**first.doublings * bool(first.plan.sliding)
            for factor in coarsenings(self.job, first.sizing.cells, straight):
                coarse = replace(self, job=replace(self.job, coarsening=factor))
                level = coarse._planned(next(coarse.planners()), first.sizing)
                if level and len(level.plan.areas) * 4**level.doublings < straight:
                    yield replace(level, is_coarsened=True)
            yield first
        yield from levels

    def without_fins(self, plan: Plan, depths: Array, deeper_than: float) -> Plan | None:
        return welded(plan, depths, self.job.region.outline, deeper_than)

    def export(self, plan: Plan) -> Blocks:
        return self.faces.blocks(plan)

    def fitted(self, level: LatticeLevel) -> LatticeLevel:
        if not level.plan.sliding:
            return super().fitted(level)
        from unamalla.layouts.blocks.held import with_ends_held, with_spacing_held, with_tips_square

        steering = replace(self.steering, coarser=2**level.doublings)
        loose = with_ends_held(level.plan, steering)
        if not (self.job.request.walls or level.doublings):
            loose = with_tips_square(loose, steering)
        plan = self._slid(
            level.fit, even := with_spacing_held(loose, steering), level.doublings > 0
        )
        if even is not loose and not level.fit.is_feasible(plan):
            plan = self._slid(level.fit, loose, level.doublings > 0)
        return replace(level, plan=plan)

    def _slid(self, fit: Fit, plan: Plan, is_coarse: bool = False) -> Plan:
        from unamalla.layouts.blocks.sliding import slid, to_sizes

        control = self.job.request.control
        if self.bodies or control.refine_box or control.spacings:
            from unamalla.layouts.blocks.shortfalls import shortened

            plan = to_sizes(fit, plan)
            is_final = not (control.are_default or is_coarse) and fit.is_feasible(plan)
            return shortened(fit, plan, self.steering) if is_final else plan
        return slid(fit, plan, bool(self.faces.walls.any()))

    def finer(self, level: LatticeLevel) -> LatticeLevel | None:
        if not (level.doublings and level.plan.sliding):
            return super().finer(level)
        assert level.fit.outline
        plan = evenly(level.plan, level.fit.outline, 2)
        assert plan.sliding
        plan.sliding.most_turn[:] /= 2
        return replace(level, plan=plan, doublings=level.doublings - 1)

    def attempt(self, level: LatticeLevel) -> Attempt:
        attempt, plan, fit = super().attempt(level), level.plan, level.fit
        if plan.sliding is None:
            if self.job.request.farfield:  # a polysquare's bodies are of no use, so say why
                request = replace(self.job.request, exact=True)
                attempt = replace(attempt, job=replace(self.job, request=request))
            return replace(attempt, obstacle=self._obstacles[-1] if self._obstacles else None)
        from unamalla.layouts.blocks.sliding import can_be_square_enough, is_far_from_bounds

        attempt = replace(self.exported(plan, fit.objective), notices=attempt.notices)
        if self.job.request.bounds and not (level.is_coarsened or self.job.request.walls):
            if not can_be_square_enough(plan, fit.objective.bounds):
                self._out_of_reach.append(
                    "the cells at a corner or a singular node cannot be that square"
                )
                attempt = replace(attempt, obstacle=self._out_of_reach[-1])
            elif is_far_from_bounds(fit, plan):
                self._out_of_reach.append("most cells break them")
        if self.job.request.walls and (plan.is_fitted or fit.is_feasible(plan)):
            attempt = self._with_layers(attempt, plan, fit)
            assert attempt.plan
            plan, fit = attempt.plan, replace(fit, objective=attempt.objective)
        if attempt.problem and fit.is_feasible(plan):
            attempt = with_acute_corners(attempt, self.faces)
        if level.is_coarsened and is_pinched(attempt):
            return replace(attempt, unmet="the curved cells are too coarse for their corners")
        return attempt

    def exported(self, plan: Plan, objective: GridObjective) -> Attempt:
        return Attempt(self.job, self.export(plan), objective, plan=plan if plan.sliding else None)

    def _with_layers(self, core: Attempt, plan: Plan, fit: Fit) -> Attempt:
        from unamalla.layouts.blocks.layers.walls import Layering

        bounds, eased = self.objective.bounds, fit.objective.bounds.max_size_ratio
        bounds = replace(bounds, max_size_ratio=max(bounds.max_size_ratio or 0, eased or 0) or None)
        layering = Layering(
            self.steering, self.on_hull, fit, replace(self.objective, bounds=bounds)
        )
        plan = plan if plan.is_fitted else layering.layered(plan, self._slid)
        attempt = self.exported(plan, layering.objective)
        return replace(attempt, wall_normal_lines=layering.normal_lines(plan), notices=core.notices)

    def finished(self, attempt: Attempt) -> Attempt:
        attempt, request = super().finished(attempt), self.job.request
        if attempt.plan is None and request.walls and not attempt.fault:
            plan = replace(existing(attempt.grid, self.faces.frame)[0], squareness=SQUARENESS)
            watch = self.job.monitor.of_fit(self.export, self.objective.options.weight)
            return self._with_layers(
                attempt, plan, Fit(attempt.objective, self.faces.outline, watch)
            )
        is_plain = (
            request.cells and attempt.plan and not request.walls and request.control.are_default
        )
        if is_plain and (count := extent(attempt.grid).cells) > 1.5 * (request.cells or 0):
            said = f"the walls' curves and gaps need {count:,} cells, not {request.cells:,}"
            return replace(attempt, notices=(*attempt.notices, said))
        return attempt

    def fallback(self, core: Attempt, finished: Attempt) -> "MultiBlock | None":
        """Layers outrank a wall's small features, unless the nodes must lie on those."""
        request = self.job.request
        insists = request.exact or request.farfield or request.periodic
        if core.plan and request.walls and finished.problem and not insists:
            return MultiBlock(self.job, may_conform=False)
        return None

    @cached_property
    def _out_of_reach(self) -> list[str]:
        """Why the user's bounds are such that another plan on the outline would miss them too."""
        return []

    @cached_property
    def _obstacles(self) -> list[str]:
        """Why each plan on the outline could not be made."""
        return []

    def _conforming(self, reach: float, scale: float, sizing: Sizing) -> tuple[Plan, int] | None:
        request, region = self.job.request, self.job.region
        if not (
            request.exact or request.farfield or region.periodic or region.is_smooth(sizing.cell)
        ):
            return None
        from unamalla.layouts.blocks.conforming import Conforming

        try:
            planner = Conforming(self.steering, self.objective, self.turns, reach, scale)
            return planner.plan(sizing.cells)
        except NoPartition as error:
            place = error.place and describe(region.frame.outward(np.array(error.place)))
            self._obstacles.append(f"{error} near {place}" if place else str(error))
            return None

    def _polysquare(self, sizing: Sizing) -> tuple[Plan, int]:
        from unamalla.layouts.blocks.polysquare.planner import polysquare

        outline, density = self.job.region.outline, self.objective.density
        doublings = _doublings(outline, sizing.cells)
        cells = sizing.cells / 4**doublings
        marked = np.array(list(self.turns), np.int64)
        view = posed(outline, marked, marked, 1e-5 * cells**-0.5)
        turns = dict(zip(view.numbers(marked).tolist(), self.turns.values(), strict=True))
        plan = polysquare(view.outline, cells, turns, in_pose(density, view.pose))
        if view.pose.is_mirrored:
            lattice = replace(plan.lattice, quads=plan.lattice.quads[:, ::-1].copy())
            plan = replace(plan, lattice=lattice, blocks=tuple(own[:, ::-1] for own in plan.blocks))
        return replace(plan, z=view.pose.outward(plan.z)), doublings


def _doublings(outline: Outline, cells: float) -> int:
    """As many as leave a plan fine enough for the region's arms, and for the islands in reach."""
    for_islands = (AROUND_ISLAND / outline.perimeters[1:]) ** 2
    needed = max(
        CELLS_TO_PLAN * outline.arc[-1] ** 2, *for_islands[for_islands < 4 * cells], FEWEST_CELLS
    )
    return max(int(np.log(cells / min(needed, MOST_PLANNED / 4)) / np.log(4)), 0)
