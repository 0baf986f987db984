"""The `masked` layout: one block over the whole region, with the cells outside it flagged."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.domain import Kind
from unamalla.errors import InputError, counted, notice
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.lattice import LatticeLayout, LatticeLevel, Planner
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import DAM, THIN_LAND, edges_of
from unamalla.mesh.grid import Shape
from unamalla.mesh.plan import Plan
from unamalla.mesh.views import mesh_of
from unamalla.options import Request
from unamalla.options.bounds import PRESET_EDGE
from unamalla.plane.points import Array
from unamalla.plane.rings import describe
from unamalla.sizing.count import Sizing

if TYPE_CHECKING:
    from unamalla.layouts.masked.rectangle import MaskAims


# The fit can bring a river's aspect ratio down to this share of the plan's.
EASED = 0.8
# Banks with no steps are worth so many times the mismatch of those with steps.
WORTH_NO_STEPS = 1.25


class Masked(LatticeLayout):
    @property
    def holding_size(self) -> float:
        """An island needs three cells where the flow links are bounded, and otherwise one."""
        return 1.0 if self._core.bounds.max_link_cosine is None else 0.5

    @classmethod
    def refusals(cls, request: Request) -> dict[str, object]:
        return super().refusals(request) | {
            "--exact, since its boundary runs in steps": request.exact,
            "wall layers": request.walls,
        }

    def planners(self) -> Iterator[Planner]:
        request = self.job.request
        if (request.preset or self._needs_river) and not self._objection_to_river:
            yield self._along_river
        if not self._needs_river:
            yield self._on_rectangle
        elif not self._rivers:
            cause = self._objection_to_river or "the region is no long channel; --channel draws one"
            raise InputError(
                f"--channel, --edges and --spacing are for a river in a mask, but {cause}"
            )

    @property
    def _needs_river(self) -> bool:
        return self.job.guides.banks is not None or not self.job.request.control.are_default

    @property
    def _objection_to_river(self) -> str | None:
        sea = self.job.request.sea
        if self._core.density or self.job.region.pairs:
            return "its lines cannot also follow a density or a periodic pair"
        return (
            "its lines cannot be rotated" if sea.rotate is not None and not sea.has_domain else None
        )

    def accepts(self, attempt: Attempt) -> bool:
        """A river that misses the aim for its mismatch gives way to steps that do much better."""
        if not super().accepts(attempt):
            return False
        if self._has_used_corners(attempt):
            self._river_misses.append(attempt.excess)
            return attempt.excess <= 1
        return attempt.excess <= 1 or all(
            m > WORTH_NO_STEPS * attempt.excess for m in self._river_misses
        )

    @cached_property
    def _river_misses(self) -> list[float]:
        return []

    def _has_used_corners(self, attempt: Attempt) -> bool:
        return mesh_of(attempt.grid).size in self._rivers

    @cached_property
    def _rivers(self) -> set[Shape]:
        """The sizes that have been planned as rivers."""
        return set()

    def without_fins(self, plan: Plan, depths: Array, deeper_than: float) -> Plan | None:
        from unamalla.layouts.masked.flooding import flooded

        return flooded(plan, depths, deeper_than)

    def export(self, plan: Plan) -> Grid:
        region = self.job.region
        return region.grid(region.points(plan)[plan.blocks[0]], plan.mask)

    def named(self, grid: Grid | Blocks) -> Grid | Blocks:
        from unamalla.layouts.masked.barriers import with_barriers  # which needs SciPy

        named = super().named(grid)
        return with_barriers(named, self.job) if isinstance(named, Grid) else named

    def reviewed(self, attempt: Attempt) -> Contour:
        assert isinstance(attempt.grid, Grid)
        ratio, usual = attempt.objective.bounds.max_aspect_ratio, self._core.bounds.max_aspect_ratio
        if ratio != usual:
            notice(f"to follow the channel, the aspect ratio may reach {ratio:g}")
        if dams := [each for each in attempt.grid.barriers if each.name == THIN_LAND]:
            longest = max(dams, key=lambda each: len(each.nodes))
            notice(
                f"land that is thinner than a cell became thin dams on"
                f" {counted(len(edges_of(dams, DAM)), 'edge')}, as at"
                f" {describe(attempt.grid.nodes[longest.start])}"
            )
        if bays := self._bays_filled.get(attempt.grid.shape):
            notice(f"filled {bays:,} bay{'s' * (bays > 1)} one cell wide, which would trap water")
        return super().reviewed(attempt)

    @cached_property
    def _bays_filled(self) -> dict[Shape, int]:
        """For each size that has been planned."""
        return {}

    def _planned(self, planner: Planner, sizing: Sizing) -> LatticeLevel | None:
        """The plan has followed any density, and a preset keeps its edges nearly as long."""
        if (level := super()._planned(planner, sizing)) is None:
            return None
        objective = replace(self._core, density=None)
        if self._needs_river and not self.job.request.bounds.max_aspect_ratio:
            edges, usual = _edges(level.plan, is_river=False), objective.bounds.max_aspect_ratio
            if (
                usual
                and (planned := float(np.ceil(EASED * (edges.max(1) / edges.min(1)).max()))) > usual
            ):
                objective = objective.with_bounds(max_aspect_ratio=planned)
        if self.job.request.preset and objective.bounds.min_edge is None:
            shortest = _edges(level.plan, is_river=planner == self._along_river).min()
            objective = objective.with_bounds(min_edge=float(f"{PRESET_EDGE * shortest:.2g}"))
        return replace(level, fit=replace(level.fit, objective=objective))

    def _aims(self, sizing: Sizing) -> "MaskAims":
        from unamalla.layouts.masked.rectangle import MaskAims

        request = self.job.request
        heading = (
            None if request.sea.rotate is None else np.exp(1j * np.radians(request.sea.rotate))
        )
        return MaskAims(
            sizing, self._core.bounds, self._core.density, bool(request.preset), heading
        )

    def _along_river(self, sizing: Sizing) -> tuple[Plan, int] | None:
        # Imported here, since SciPy's sparse matrices are slow to load and `auto` may not need it.
        from unamalla.layouts.masked.river.finding import river_of
        from unamalla.layouts.masked.river.plan import along_river, is_fittable

        if (river := river_of(self.job, sizing.cell)) is None:
            return None
        plan, bays = along_river(self.job.region.outline, river, self._aims(sizing))
        # Only by moving the banks could the cells in a narrow reach get wider, or any squarer.
        bounds, edges = self._core.bounds, _edges(plan, is_river=True)
        too_long = (edges.max(1) / edges.min(1)).max() > (bounds.max_aspect_ratio or np.inf)
        is_poor = too_long or edges.min() < (bounds.min_edge or 0) or not is_fittable(plan)
        if is_poor and not self._needs_river:
            return None
        self._bays_filled[plan.blocks[0].shape] = bays
        self._rivers.add(plan.blocks[0].shape)
        return plan, 0

    def _on_rectangle(self, sizing: Sizing) -> tuple[Plan, int]:
        from unamalla.layouts.masked.mask import masked

        region, aims = self.job.region, self._aims(sizing)
        # A periodic stretch is laid along a side and held there, as open sea is.
        on_sides = np.isin(region.kinds, (Kind.OPEN, Kind.PERIODIC))
        is_named = np.isin(region.names, [*self.job.request.open])
        plan, bays = masked(region.outline, on_sides, is_named, region.frame, aims)
        self._bays_filled[plan.blocks[0].shape] = bays
        return plan, 0


def _edges(plan: Plan, is_river: bool) -> Array:
    """Over the mean cell's side. A river's ends do not count: if they slant, the fit moves them."""
    cells = plan.lattice.part(plan.lattice.wet)
    edges = np.abs(cells.edges(plan.z))
    if is_river:
        last = cells.index.max(0)
        along, width = cells.index[:, last.argmax()], min(last.min(), last.max() // 3)
        edges = edges[(width <= along) & (along <= last.max() - width)]
    return edges / np.sqrt(cells.areas(plan.z).mean())
