"""What a layout is: the steps that `meshing.pipeline` takes, in the order in which it takes them.

    plans → fitted → attempt → finished → reviewed
             ↑  │       │
             finer   enlarged

The steps pass each other a level: a plan at one size, with whatever else the layout must know.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from unamalla.domain import Contour
from unamalla.domain.losses import Loss
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.job import Job
from unamalla.layouts.tagging import tagged
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.views import changed, mesh_of
from unamalla.optimization.objective import GridObjective
from unamalla.options import DEFAULT_BOUNDS, PRESETS, Bounds, Request

Level = TypeVar("Level")
# The size ratio is allowed so many times the growth of layers, which also widen round a body.
FAST_GROWTH = 1.25


@dataclass(frozen=True, eq=False)
class Layout(ABC, Generic[Level]):
    job: Job

    # The bounds that hold unless others are given.
    default_bounds: ClassVar[Bounds] = Bounds()
    # Whether a fin is a failure even when the user chose this layout.
    forbids_fins: ClassVar[bool] = False
    # Whether it takes walls as they are given. One that reshapes them says so itself.
    follows_walls: ClassVar[bool] = True
    # Whether to suggest `auto` for a poor result.
    suggests_auto: ClassVar[bool] = False

    @classmethod
    def refusals(cls, request: Request) -> dict[str, object]:
        """What this layout does not take, each with whether it is asked for."""
        return {
            "--farfield; that needs --layout o, c or blocks": request.farfield,
            "--reynolds; that needs --layout o, c or blocks": request.reynolds,
        }

    @classmethod
    def domain(cls, contour: Contour, request: Request) -> Contour:
        """The outline of the region to be meshed."""
        return contour

    @classmethod
    def walls(cls, contour: Contour, request: Request) -> Request:
        """With a wall on each hole in place of one on "holes", unless the hole has its own."""
        walls, taken = [], {wall.side for wall in request.walls}
        for wall in request.walls:
            holes = [f"hole{k + 1}" for k in range(len(contour.holes))]
            if wall.side != "holes" or "holes" in request.boundaries or not holes:
                walls.append(wall)
            else:
                walls += [replace(wall, side=name) for name in holes if name not in taken]
        return replace(request, walls=tuple(walls))

    @classmethod
    def of(cls, job: Job) -> "Layout[Any]":
        return cls(job)

    @cached_property
    def objective(self) -> GridObjective:
        return self.objective_for(self.job.request)

    def objective_for(self, request: Request) -> GridObjective:
        """With the bounds that were given, and the defaults for the others."""
        defaults = DEFAULT_BOUNDS if self.job.automatic else self.default_bounds
        if request.preset:
            defaults = PRESETS[request.preset].over(DEFAULT_BOUNDS)
        if request.walls:  # layers are thin on purpose, and may be asked to grow fast
            defaults, growth = (
                defaults.without("max_aspect_ratio"),
                max(w.growth for w in request.walls),
            )
            if defaults.max_size_ratio and defaults.max_size_ratio < FAST_GROWTH * growth:
                defaults = replace(defaults, max_size_ratio=round(FAST_GROWTH * growth, 3))
        return GridObjective.of(
            request.options, request.bounds.over(defaults), self.job.region.frame
        )

    @abstractmethod
    def plans(self) -> Iterator[Level]:
        """Alternatives to start from, the preferred first. The next is asked for if one fails."""

    def fitted(self, level: Level) -> Level:
        return level

    def finer(self, level: Level) -> Level | None:
        """The next level on the way to the planned size; None once that is reached."""
        return None

    @abstractmethod
    def attempt(self, level: Level) -> Attempt:
        """The last level, exported as the user's grid."""

    def enlarged(self, level: Level, attempt: Attempt) -> Level | None:
        """A level on the way to a larger size, if the attempt needs one and may have it."""
        return None

    def accepts(self, attempt: Attempt) -> bool:
        """Whether there is no need to try other plans, or later layouts."""
        return attempt.problem is None and not attempt.fin

    def finished(self, attempt: Attempt) -> Attempt:
        """The best attempt, after any work that is done only once, such as wall layers."""
        return attempt

    def fallback(self, core: Attempt, finished: Attempt) -> "Layout[Any] | None":
        """The layout to plan with instead, if a good `core` has failed in being `finished`."""
        return None

    def adopted(self, attempt: Attempt) -> Attempt | None:
        """A later layout's grid as this one's, if it has turned out to be of this kind."""
        return None

    def named(self, grid: Grid | Blocks) -> Grid | Blocks:
        """With the domain's tags, and any true curves that its nodes are on."""
        region = self.job.region
        grid = tagged(grid, region, self.job.request)
        is_kept = region.domain.has_curves or (grid.order > 1 and region.walls.any())
        if is_kept and self.follows_walls and mesh_of(grid).mask is None:
            return changed(grid, domain=region.domain)
        return grid

    def reviewed(self, attempt: Attempt) -> Contour:
        """Tell of the choices behind the result. Returns the outline with the corners used."""
        return self.job.region.contour

    @property
    def holding_size(self) -> float:
        """The largest cell, in widths of an island or an arm, that can be counted on to hold it."""
        return 0.5

    def remedy(self, loss: Loss) -> str:
        """What it takes to hold an island or an arm."""
        size = self.holding_size * loss.width
        rounded = float(f"{size * self.job.region.frame.length:.2g}")
        return f"--cell-size {rounded:g}" if size > 1e-6 else "a gap to the next boundary"


def one_block_options(request: Request) -> dict[str, object]:
    """The refusals of a layout that is not one plain block."""
    options = request.options
    return {
        f"--holes {request.holes}": request.holes in ("ring", "mask"),
        f"--method {options.method}": options.method != "auto",
        "--presmooth": options.presmooth,
    }
