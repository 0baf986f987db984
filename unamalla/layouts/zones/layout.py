"""The steps of the `blocks` layout for an assembly. Every one of its curves is a wall."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.arrangement import with_hull
from unamalla.domain.assembly import Assembly
from unamalla.domain.domain import OUTSIDE, Kind
from unamalla.domain.locating import split_at
from unamalla.domain.places import namings
from unamalla.domain.simplifying import simplified
from unamalla.errors import InputError
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.blocks.steered import Steered
from unamalla.layouts.job import Job
from unamalla.layouts.lattice import FEWEST_CELLS
from unamalla.layouts.region import Region
from unamalla.layouts.tagging import tagged
from unamalla.layouts.zones.interfaces import with_inner_name
from unamalla.layouts.zones.verdict import ZonedAttempt, segments_under
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.plan import Plan
from unamalla.mesh.views import changed
from unamalla.mesh.zones import split_along, with_lines
from unamalla.optimization.monitor import Monitor
from unamalla.optimization.objective import GridObjective
from unamalla.options import Request
from unamalla.plane.points import Array, as_pairs


@dataclass(frozen=True, eq=False)
class Zoned(Steered):
    """The job's region is that of the assembly's hull."""

    @classmethod
    def domain(cls, contour: Contour, request: Request) -> Contour:
        assert isinstance(contour, Assembly)
        if request.exact or not contour.is_map:
            return contour
        region = Region.of(contour, False)
        cell = Job("", region, request, Monitor(None)).sizing(region, FEWEST_CELLS).cell
        return simplified(contour, cell * np.sqrt(contour.region.area))

    @property
    def assembly(self) -> Assembly:
        assert isinstance(self.job.region.contour, Assembly)
        return self.job.region.contour

    @cached_property
    def _named(self) -> tuple[Region, Request]:
        """The region of all the faces, and the request without the names that are inside it."""
        hull, request = self.job.region, self.job.request
        domain, outer = with_hull(self.assembly.domain, hull.domain), dict(request.boundaries)
        on_hull = {name for name, _ in hull.resolved}
        for naming in namings(request.boundaries):
            if (named := with_inner_name(domain, naming)) is not None:
                domain = named
                if naming.name not in on_hull:
                    outer.pop(naming.name, None)
        inner = (domain.hands != OUTSIDE).all(1)
        tags = {
            k: domain.edges[k].tags._replace(kind=Kind.WALL, aliases=frozenset())
            for k in np.flatnonzero(inner).tolist()
        }
        known = sorted({each.name for each in tags.values()} - {""})
        for name in set(request.zoning.split) - {*known}:
            raise InputError(
                f"--split {name}: no inner line has that name"
                + f"; there are {', '.join(known[:12])}" * bool(known)
            )
        region = replace(hull, domain=domain.with_tags(tags), hull=hull)
        return _with_images(region), replace(request, boundaries=outer)

    @cached_property
    def faces(self) -> Region:
        return self._named[0]

    @property
    def on_hull(self) -> Request:
        return self._named[1]

    @cached_property
    def bodies(self) -> None:
        return None

    @cached_property
    def points(self) -> tuple[tuple[str, complex], ...]:
        places = as_pairs(np.array(list(self.assembly.nodes.values()), complex))
        return tuple(
            zip(self.assembly.nodes, self.faces.frame.inward(places).tolist(), strict=True)
        )

    def largest(self, cell: float) -> Array:
        found = super().largest(cell)
        for face, size in self.assembly.sizes.items():
            found[face] = size / self.faces.frame.length
        return found

    def export(self, plan: Plan) -> Blocks:
        region, points = self.faces, self.faces.points(plan)
        names = [face.name or None for face in region.domain.faces]
        numbers = {
            name: int(np.abs(plan.z - z).argmin())
            for name, z in zip(self.assembly.nodes, self.nodes, strict=True)
        }
        points[list(numbers.values())] = as_pairs(
            np.array(list(self.assembly.nodes.values()), complex)
        )
        contour = self.assembly
        return Blocks(
            Grid(
                points[block],
                geographic=contour.geographic,
                crs=contour.crs,
                zone=names[face],
                points=[
                    (name, np.argwhere(block == numbers.pop(name))[0])
                    for name in list(numbers)
                    if numbers[name] in block
                ],
            )
            for block, face in zip(plan.blocks, plan.faces, strict=True)
        )

    def fallback(self, core: Attempt, finished: Attempt) -> None:
        return None

    def exported(self, plan: Plan, objective: GridObjective) -> Attempt:
        return ZonedAttempt(self.job, self.export(plan), objective, plan=plan, faces=self.faces)

    def named(self, grid: Grid | Blocks) -> Grid | Blocks:
        region, request = self._named
        grid = tagged(grid, self.job.region, request)
        outline, segments = region.outline, segments_under(grid, region)
        assert outline.edges is not None
        is_left = (segments >= 0) & (outline.twins[segments] >= 0) & (outline.edges[segments] >= 0)
        grid = with_lines(grid, np.where(is_left, region.names[segments], ""))
        for name in dict.fromkeys(request.zoning.split):
            grid = split_along(grid, name)
        return (
            changed(grid, domain=region.domain)
            if region.domain.has_curves or grid.order > 1
            else grid
        )


def _with_images(region: Region) -> Region:
    """With a vertex on each periodic side opposite each junction on the other."""
    hull = region.hull
    assert hull
    for pair in hull.periodic:
        junctions = region.outline.points[region.outline.joints]
        segments, shares = hull.outline.project(junctions)
        on = np.abs(hull.outline.place(segments, shares) - junctions) < 1e-9
        found = np.concatenate(
            [pair.shares(hull.outline.distance_to(segments, shares)[on], side) for side in (0, 1)]
        )
        images = hull.outline.at(pair.at(np.unique(found[np.isfinite(found)].round(12)))).ravel()
        images = images[np.abs(images[:, None] - junctions).min(1) > 1e-5]
        segments, shares = region.outline.project(images)
        shares = np.where(
            np.abs(shares - shares.round()) * np.abs(region.outline.steps[segments]) < 1e-5,
            shares.round(),
            shares,
        )
        domain = split_at(
            region.domain, region.given, segments, shares, region.given.place(segments, shares)
        )
        region = replace(region, domain=domain)
    return region
