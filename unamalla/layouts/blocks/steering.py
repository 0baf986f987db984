"""What the planners of `blocks` must know beyond the outline: bodies, layers, and the user's
sizes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.domain.pose import Pose
from unamalla.errors import InputError
from unamalla.layouts.blocks.tmesh.corners import corner_cells
from unamalla.layouts.blocks.wakes import SHARP_EDGE, Bodies
from unamalla.layouts.job import Job
from unamalla.layouts.region import Region
from unamalla.options.control import DEFAULT_GROWTH
from unamalla.plane.points import Array, Flags, Indices
from unamalla.sizing.gradation import Limited
from unamalla.sizing.size_field import SizedBox, SizeField

# The edges round a body in a flow, unless its first row would be under so many first layers thick.
ROUND_BODY, FIRST_ROW = 200, 6
# In lengths of its body: the edges at a sharp trailing edge, and the most that give the right lift.
AT_TIP, MOST_AT_TIP = 7e-4, 1e-3
# A far field's cells are at most so many times the size that suits its bodies.
COARSEST = 1.25
# Of a box's size, that which is planned. The fit stretches some edges by more than others.
IN_BOX = 0.8
# In those sizes: how far round the box they are planned too.
MARGIN = 2.0
# One cell in a corner that turns so far has a scaled Jacobian of 0.6.
BLUNT = np.radians(37)
NOWHERE = SizeField(np.inf, np.empty(0, complex), np.empty(0))


class Along(NamedTuple):
    """The `segments` that an option names, and how it is `said`. It gives a count or a length."""

    said: str
    segments: Flags
    edges: int | None = None
    length: float = np.inf
    growth: float = DEFAULT_GROWTH


@dataclass(frozen=True, eq=False)
class Steering:
    """For the `faces` of a job. `points` are the named ones, in the frame, as all places here are.

    steep        the density, if it had to be limited
    cells        in a far field, the count to scale the sizes to; the least, if only a `default`
    coarser      the factor on all sizes, for a plan that will be subdivided
    corrections  how often it has been planned before
    tighter      the factor on the sizes in boxes and at points
    layers_on    for each of `along`, the edges that wall layers were seen to add
    """

    job: Job
    faces: Region
    bodies: Bodies | None = None
    points: tuple[tuple[str, complex], ...] = ()
    steep: Limited | None = None
    cells: float | None = None
    default: bool = False
    coarser: float = 1.0
    corrections: int = 0
    tighter: float = IN_BOX
    layers_on: tuple[int, ...] = ()

    @cached_property
    def layered(self) -> Flags:
        """The segments that have wall layers."""
        named = [self.faces.called(str(wall.side)) for wall in self.job.request.walls]
        return np.any([np.zeros(len(self.faces.kinds), bool), *named], 0)

    def valences(self, pinned: Indices, wraps: bool = True) -> Indices:
        """Layers wrap a convex corner that has two cells. At a sharp one they leave as a wake.

        Where they end in a concave corner, one cell lets them end on the next boundary.
        """
        outline = self.faces.outline
        cells, turns = corner_cells(outline.turning[pinned]), -outline.turning[pinned]
        is_layered = (self.layered | self.layered[outline.before])[pinned] & wraps
        ends_here = (self.layered != self.layered[outline.before])[pinned] & (-turns > BLUNT)
        cells = np.where(ends_here & wraps, 1, cells)
        return np.where(is_layered & (cells == 3), np.where(turns > SHARP_EDGE, 4, 2), cells)

    @cached_property
    def on_bodies(self) -> Array:
        """For each segment, the largest size that suits a body in a flow."""
        faces, whole, sizes = (
            self.faces,
            self.job.region.outline,
            np.full(len(self.layered), np.inf),
        )
        for ring in () if self.bodies is None else self.bodies.rings:
            own = faces.named(f"hole{ring}")
            sizes[own] = whole.perimeters[ring] / ROUND_BODY
            for wall in self.job.request.walls:
                least = FIRST_ROW * wall.height / faces.frame.length
                sizes[own] = np.maximum(sizes, least * faces.named(str(wall.side)))[own]
        return sizes

    @cached_property
    def tips(self) -> dict[complex, float]:
        """The sharp edges of bodies, each with the size that suits it."""
        if (bodies := self.bodies) is None:
            return {}
        outline, heights = self.job.region.outline, [wall.height for wall in self.job.request.walls]
        sizes = AT_TIP * bodies.lengths[outline.ring[bodies.tips]]
        sizes = np.maximum(sizes, 2 * min(heights, default=0) / self.faces.frame.length)
        return dict(zip(outline.points[bodies.tips].tolist(), sizes.tolist(), strict=True))

    @cached_property
    def at_ends(self) -> dict[complex, float]:
        """The leading and trailing edges whose sizes are given."""
        request, found = self.job.request, dict[complex, float]()
        if self.bodies:
            points = self.job.region.outline.points
            for own, size in (
                (self.bodies.noses, request.leading_edge),
                (self.bodies.rears, request.trailing_edge),
            ):
                found |= dict.fromkeys(points[own].tolist(), self._planned(size)) if size else {}
        return found

    @cached_property
    def along(self) -> list[Along]:
        control, found = self.job.request.control, []
        for name, (count,) in control.edges:
            found.append(
                Along(f"--edges {name}:{count:g}", self._named(name, "--edges"), int(count))
            )
        for name, (length, *growth) in control.spacings:
            if name not in dict(self.points):
                segments = self._named(name, "--spacing")
                found.append(
                    Along(
                        f"--spacing {name}:{length:g}",
                        segments,
                        None,
                        self._planned(length),
                        *growth,
                    )
                )
        return found

    @cached_property
    def at_points(self) -> list[tuple[complex, float, float]]:
        """Each place with a spacing, its size and the growth from it."""
        points = dict(self.points)
        return [
            (points[name], self._planned(length), (*growth, DEFAULT_GROWTH)[0])
            for name, (length, *growth) in self.job.request.control.spacings
            if name in points
        ] + [(place, size, DEFAULT_GROWTH) for place, size in self.at_ends.items()]

    @cached_property
    def boxes(self) -> list[SizedBox]:
        """With their sizes as they were asked."""
        found = []
        for west, south, east, north, size in self.job.request.control.refine_box:
            corners = np.array([(west, south), (east, south), (west, north)])
            corner, along, across = self.faces.frame.inward(corners)
            found.append(SizedBox(corner, along, across, self._planned(size)))
            if not found[-1].polygon.intersects(self.job.region.outline.region):
                raise InputError(
                    f"--refine-box {west:g},{south:g},{east:g},{north:g} is outside the region"
                )
        return found

    @cached_property
    def asked(self) -> SizeField:
        outline = self.faces.outline
        fields = [
            SizeField(
                np.inf,
                np.array([place]),
                np.array([size * (1 if place in self.at_ends else self.tighter)]),
                np.log(growth),
            )
            for place, size, growth in self.at_points
        ] + [
            replace(NOWHERE, gradation=np.log(each.growth)).along(
                outline, np.where(each.segments, each.length, np.inf)
            )
            for each in self.along
            if each.edges is None
        ]
        boxes = [
            box.widened(MARGIN * box.size)._replace(size=self.tighter * box.size)
            for box in self.boxes
        ]
        return replace(NOWHERE, others=(*fields, *boxes))

    @property
    def cells_asked(self) -> float:
        """About as many as the user's sizes add."""
        region = self.job.region.outline.region
        in_boxes = sum(box.polygon.intersection(region).area / box.size**2 for box in self.boxes)
        steps = np.abs(self.faces.outline.steps)
        along = (
            each.edges or steps[each.segments].sum() / each.length / np.log(each.growth)
            for each in self.along
        )
        return float(in_boxes + sum(along))

    def peaks(self, pose: Pose | None = None) -> tuple[SizeField, ...]:
        """The sizes of a steep density, which the planner's triangles must follow to see it."""
        if self.steep is None:
            return ()
        field = self.steep.field.scaled(self.coarser)
        return (field.moved(pose.inward) if pose else field,)

    def steered(
        self, field: SizeField, outline: Outline, pose: Pose | None = None
    ) -> tuple[SizeField, float]:
        """The sizes that an outline in this pose calls for, with all these; and their scale."""
        tips = {place: size for place, size in self.tips.items() if place not in self.at_ends}
        own = NOWHERE.along(
            self.faces.outline, self.coarser * self.job.coarsening**2 * self.on_bodies
        )
        own = own.with_sources(
            np.array([*tips], complex), self.coarser * np.array([*tips.values()])
        )
        own, asked = (each.moved(pose.inward) if pose else each for each in (own, self.asked))
        field, scale = field.with_sources(own.sources, own.sizes), 1.0
        if self.cells:
            scale = np.sqrt((field.count(outline) + self.job.beyond) * self.coarser**2 / self.cells)
            scale = min(scale, 1.0 if self.default else COARSEST)
        return replace(field.scaled(scale), others=asked.others), scale

    def _planned(self, length: float) -> float:
        return self.coarser * length / self.faces.frame.length

    def _named(self, name: str, flag: str) -> Flags:
        """One side of an interface or a line stands for both."""
        faces, outline = self.faces, self.faces.outline
        if not (found := faces.called(name)).any():
            known = sorted(
                {
                    each
                    for edge in faces.domain.edges
                    for each in (edge.tags.name, *edge.tags.aliases)
                }
                - {""}
            )
            raise InputError(
                f"{flag} {name}: nothing has that name; there are {', '.join(known[:12])}."
                " --boundary gives others"
            )
        return found & ((outline.twins < 0) | (np.arange(len(found)) < outline.twins))
