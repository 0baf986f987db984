"""A grid that a layout has made, and the verdict on it. Nothing is measured until it is needed."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import shapely

from unamalla.domain.domain import Domain
from unamalla.domain.losses import Loss, losses
from unamalla.layouts.exactness import departure
from unamalla.layouts.fins import Fin, deepest_fin
from unamalla.layouts.job import Job
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curving import at_order
from unamalla.mesh.plan import Plan
from unamalla.mesh.quality import covered, extent, mismatch
from unamalla.mesh.views import mesh_of
from unamalla.optimization.objective import GridObjective
from unamalla.optimization.verdict import breach, fault
from unamalla.options import Wall
from unamalla.plane.points import Points, as_pairs
from unamalla.sizing.layers import shortfall


@dataclass(frozen=True, eq=False)
class Attempt:
    """The `objective` has the bounds that the grid must meet."""

    job: Job
    grid: Grid | Blocks
    objective: GridObjective
    # The grid lines that leave each wall, in the units of its height.
    wall_normal_lines: dict[Wall, list[Points]] = field(default_factory=dict)
    # The grid's plan, if its boundary slides on the outline.
    plan: Plan | None = None
    # What is known to stand in the way of exact walls, and what to tell if this attempt is chosen.
    obstacle: str | None = None
    notices: tuple[str, ...] = ()
    # Which default bounds were eased for acute corners, and why.
    eased: str | None = None
    # Why the nodes of a periodic pair are not each other's images.
    unmatched: str | None = None
    # Which count or size that the user set it has missed.
    unmet: str | None = None

    def __post_init__(self) -> None:
        if (order := self.job.request.order or 1) != self.grid.order:
            vars(self)["grid"] = at_order(self.grid, order, self.curves)

    @property
    def curves(self) -> Domain | None:
        """What curved cells follow. A coast that the boundary only stays near has none."""
        region = self.job.region
        return mesh_of(self.grid).domain or (
            region.domain if self.plan or region.walls.any() else None
        )

    def with_names(self, grid: Grid | Blocks) -> "Attempt":
        """For its grid with names. What has been measured still holds, unless some are periodic."""
        named = replace(self, grid=grid)
        if not grid.periodic:
            vars(named).update(vars(self) | {"grid": grid})
        return named

    @cached_property
    def fault(self) -> str | None:
        """None if the grid is convex."""
        return fault(self.grid, self.objective)

    @cached_property
    def problem(self) -> str | None:
        """None if it is within its bounds too, as exact as was asked, and has its wall layers."""
        problem = self.fault or self.unmatched or breach(self.grid, self.objective.bounds)
        if self.job.request.exact and (problem := problem or self.departure):
            return f"{problem}; {self.obstacle}" if self.obstacle else problem
        return problem or self.not_as_asked

    @property
    def not_as_asked(self) -> str | None:
        """None if it has its wall layers, and the counts and sizes that the user set."""
        found = (shortfall(wall, lines) for wall, lines in self.wall_normal_lines.items())
        return next(filter(None, found), self.unmet)

    @cached_property
    def departure(self) -> str | None:
        """None if the boundary is true to the region's walls."""
        region = self.job.region
        return departure(self.grid, region, region.walls, self.job.request.turn)

    @cached_property
    def fin(self) -> Fin | None:
        return deepest_fin(self.grid, self.job.region)

    @cached_property
    def mismatch(self) -> float:
        return mismatch(self.grid, self.job.region.contour, self.job.region.filled)

    @property
    def excess(self) -> float:
        """The mismatch, in tolerances."""
        return self.mismatch / self.job.tolerance

    @cached_property
    def cover(self) -> shapely.Geometry:
        """The part of the region's frame that lies under the cells."""
        inward = self.job.region.frame.inward
        return shapely.make_valid(
            shapely.transform(covered(self.grid), lambda at: as_pairs(inward(at)))
        )

    @cached_property
    def lost(self) -> list[Loss]:
        """The islands and arms that the grid does not hold."""
        return losses(self.cover, self.job.region.outline.region, extent(self.grid).cells ** -0.5)

    @property
    def defects(self) -> tuple[bool, ...]:
        """The gravest first, so that the better of two attempts compares lower."""
        return bool(self.fault), bool(self.problem), bool(self.fin), self.excess > 1

    @property
    def rank(self) -> tuple[float, ...]:
        """The same, and then what more cells are meant to cure."""
        islands = sum(loss.kind == "island" for loss in self.lost)
        return *self.defects, max(self.excess, 1), islands, self.mismatch
