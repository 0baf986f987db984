"""Judge whether every cell is in its own zone, and every interface and line is followed."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from unamalla.domain.domain import OUTSIDE, Domain
from unamalla.domain.losses import Loss
from unamalla.domain.outline import Outline
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.exactness import ON, departure, headings, located
from unamalla.layouts.region import Region
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import middles
from unamalla.mesh.subdivision import arcs_between
from unamalla.mesh.views import mesh_of
from unamalla.optimization.verdict import breach
from unamalla.plane.points import Array, Indices, as_complex, as_pairs


@dataclass(frozen=True, eq=False)
class ZonedAttempt(Attempt):
    """`faces` is the region of all the faces, and the job's that of their hull."""

    faces: Region = field(kw_only=True)

    @property
    def curves(self) -> Domain:
        return self.faces.domain

    @cached_property
    def problem(self) -> str | None:
        problem = self.fault or self.unmatched or breach(self.grid, self.objective.bounds)
        if problem and not self.unmatched:
            problem = re.sub(r"(?<=near )\(([^,]+), ([^)]+)\)", self._with_zone, problem)
        problem = (
            problem or self.departure or self._unfollowed or self._misplaced or self.not_as_asked
        )
        return f"{problem}; {self.obstacle}" if problem and self.obstacle else problem

    @cached_property
    def departure(self) -> str | None:
        region = self.job.region
        return departure(self.grid, region, region.walls, self.job.request.turn)

    @property
    def fin(self) -> None:
        return None

    @property
    def lost(self) -> list[Loss]:
        return []

    def _with_zone(self, place: re.Match[str]) -> str:
        face = self.faces.domain.faces_at(np.array([complex(*map(float, place.groups()))]))[0]
        return place[0] + located(self.faces.domain, None, None if face == OUTSIDE else face)

    @property
    def _unfollowed(self) -> str | None:
        """The edges that lie along each ring of each face must go all round it, turning gently."""
        region, mesh = self.faces, mesh_of(self.grid)
        outline, (starts, arcs) = region.given, arcs_under(self.grid, region)
        on = np.flatnonzero(arcs > 0)
        on = on[np.argsort(starts[on])]
        rings = outline.ring_at(starts[on])
        missing = outline.perimeters - np.bincount(rings, arcs[on], len(outline.perimeters))
        if (np.abs(missing) > 1e-6 * outline.perimeters).any():
            ring = np.abs(missing / outline.perimeters).argmax()
            ends = outline.wrapped(starts[on] + arcs[on], rings)[rings == ring]
            gaps = np.abs(ends[:, None] - starts[on][rings == ring]).min(1, initial=np.inf)
            place = as_pairs(
                outline.at(ends[gaps.argmax()]) if len(ends) else outline.rings[ring][0]
            )
            return f"the cells' edges leave a curve{located(region.domain, place)}"
        tails = as_complex(mesh.sides.places[on, 0])
        vertices = np.union1d(
            region.pinned, np.flatnonzero(np.bincount(outline.alike)[outline.alike] > 2)
        )
        off = KDTree(as_pairs(tails)).query(as_pairs(outline.points[vertices]))[0]
        if off.max(initial=0) > _near(outline):
            return (
                "a vertex has no"
                f" node{located(region.domain, as_pairs(outline.points[vertices[off.argmax()]]))}"
            )
        leaving, arriving = headings(self.grid, mesh.sides[on], region).T
        before = (
            np.where(
                np.diff(rings, prepend=-1), rings.searchsorted(rings, "right"), np.arange(len(on))
            )
            - 1
        )
        turns, limit = np.abs(np.angle(leaving / arriving[before], deg=True)), self.job.request.turn
        corners = outline.points[np.abs(np.degrees(region.outline.kinks)) > limit / 2]
        turns[
            np.isin(tails, corners)
            | np.isin(
                tails,
                outline.points[vertices][np.bincount(outline.alike)[outline.alike][vertices] > 2],
            )
        ] = 0
        turns[outline.twins[outline.locate(starts[on])[0]] < 0] = 0
        if turns.max() > limit:
            where = located(region.domain, as_pairs(tails[turns.argmax()]))
            return (
                f"an interface or a line turns by {turns.max():.3g}°{where},"
                f" which is more than --max-turn {limit:g}"
            )
        return None

    @property
    def _misplaced(self) -> str | None:
        """A wall layer, or a sliver in a cusp, may be thinner than its curve bows from a chord."""
        domain, plan = self.faces.domain, self.plan
        assert plan and plan.sliding
        faces = np.repeat(plan.faces, np.diff(mesh_of(self.grid).first_cells))
        centres, judged = middles(self.grid), ~plan.sliding.exempt[plan.lattice.quads].any(1)
        shapely.prepare(domain.polygons)
        wrong = np.flatnonzero(judged & ~shapely.intersects_xy(domain.polygons[faces], *centres.T))
        if self.job.request.walls:
            lengths = np.abs(plan.lattice.edges(plan.z)[wrong]).max(1) * self.faces.frame.length
            bows = lengths * np.radians(self.job.request.turn) / 4
            wrong = wrong[
                shapely.distance(domain.polygons[faces[wrong]], shapely.points(centres[wrong]))
                > bows
            ]
        if len(wrong):
            return (
                "a cell's centre is outside its"
                f" face{located(domain, centres[wrong[0]], faces[wrong[0]])}"
            )
        return None


def arcs_under(grid: Grid | Blocks, region: Region) -> tuple[Array, Array]:
    """For each side of a block, how far along the outline it starts and runs; NaN if it is off."""
    outline, places = region.given, as_complex(mesh_of(grid).sides.places)
    segments, shares = outline.project(places[:, 0])
    on = np.abs(outline.place(segments, shares) - places[:, 0]) <= _near(outline)
    # A node on a vertex is on it for every face.
    at_end = np.abs(outline.place(segments, shares.round()) - places[:, 0]) <= _near(outline)
    distances = np.where(
        on, outline.distance_to(segments, np.where(at_end, shares.round(), shares)), np.nan
    )
    ends = np.c_[distances, distances[mesh_of(grid).borders.next]]
    return arcs_between(outline, ends, np.abs(np.diff(places))[:, 0], forwards=True)


def segments_under(grid: Grid | Blocks, region: Region) -> Indices:
    """For each side of a block, the segment at its middle that has the block on its left, or −1."""
    outline, (starts, arcs) = region.given, arcs_under(grid, region)
    rings = outline.ring_at(np.nan_to_num(starts))
    return np.where(
        arcs > 0, outline.locate(outline.wrapped(np.nan_to_num(starts + arcs / 2), rings))[0], -1
    )


def _near(outline: Outline) -> float:
    return ON * np.ptp(as_pairs(outline.points), axis=0).max() + 8 * np.spacing(
        np.abs(outline.points).max()
    )
