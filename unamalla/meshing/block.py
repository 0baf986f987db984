"""The `single` layout: one block with four corners, or a ring round one hole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np
import shapely

from unamalla.errors import InputError
from unamalla.fitting.aim import Aim
from unamalla.fitting.fit import LARGE, Fit
from unamalla.fitting.growth import STEPS, Growth, Level
from unamalla.fitting.levels import where_needed
from unamalla.fitting.thesis import arrays
from unamalla.fitting.thesis.goal import Goal
from unamalla.fitting.thesis.solve import solve
from unamalla.fitting.walls import check_walls, numbered, with_walls
from unamalla.geometry import Array, Contour, Grid
from unamalla.geometry.grid import Shape, rim
from unamalla.geometry.plane import Indices, Points, as_complex, as_pairs
from unamalla.geometry.rings import arc_lengths, signed_area
from unamalla.lattice.transfinite import (
    pull_to_rim,
    resized,
    rim_of,
    transfinite,
)
from unamalla.meshing.masks import mask_for
from unamalla.meshing.monitor import Monitor
from unamalla.meshing.refit import mended
from unamalla.meshing.region import Region
from unamalla.meshing.request import Request
from unamalla.plans.plan import Plan
from unamalla.plans.ring import Ring, suits_a_ring
from unamalla.plans.sides import Boundary, corner_turns, on_sides
from unamalla.plans.sizing import Sizing
from unamalla.shore.curve import Walls
from unamalla.shore.splice import cut_open

# Boundary nodes: the fewest that a start can be judged by, and how many for each unit of a
# perimeter, at the start and at the end.
FEWEST_AT_START, AT_START, AT_END = 48, 5, 25
# Sides with this many points or more, equal across, are taken to be a grid's boundary.
LOOKS_LIKE_NODES = 10
# With no bound on angles, the shore still gives way a little before a cell is flatter than 20°.
FLOOR = 0.35
# Cells enough to tell how a boundary's nodes should be spaced.
SPACING_CELLS = 2500
# A mask's steps get about a quarter of a cell wrong for each cell's length.
MASK_STEP = 0.25
# A corner that is re-entrant by less than this, in radians, is cut like a flat one.
NEARLY_FLAT = 0.2
# A vertex is square within this, if both its walls are as long as half the region's mean width.
SQUARE = 0.35


@dataclass(frozen=True, eq=False)
class Block:
    """The `outline` is the contour, cut open if it is a ring. `islands` are to be masked.

    Nodes z have the outer boundary of a ring on side 1. `turns` takes them to the user's order.
    """

    outline: Contour
    region: Region
    islands: shapely.Geometry | None
    request: Request
    aim: Aim
    monitor: Monitor
    # Whether the outline's own corners and points are the user's choice.
    dictated: bool

    @classmethod
    def of(cls, region: Region, request: Request, monitor: Monitor) -> "Block":
        contour, holes, islands = region.contour, request.holes, None
        outline, dictated = contour, contour.corners is not None
        if contour.holes and holes == "auto":
            holes = "ring" if not dictated and suits_a_ring(region.shore) else "mask"
        if contour.holes and holes == "ring":
            outline = cut_open(contour, not request.size or request.size[0] >= request.size[1])
        elif contour.holes and holes == "mask":
            islands = shapely.multipolygons([shapely.Polygon(hole) for hole in contour.holes])
        if outline.cut and request.size and request.size[outline.cut == 13] < 4:
            raise InputError("a ring needs 4 nodes or more on the way round")
        if contour.cut and contour.holes:
            bare = Contour(
                contour.points,
                corners=contour.corners,
                geographic=contour.geographic,
                crs=contour.crs,
            )
            region = Region.of(bare, False)
        elif not outline.cut and (contour.holes or dictated):
            region = Region.of(contour, True)
        return cls(outline, region, islands, request, request.aim(region), monitor, dictated)

    def start(self, hurried: bool = False) -> Plan | None:
        """The best coarse grid, or the likeliest; None if the outline dictates the boundary."""
        if self._is_given_whole or self._has_reflex_corner:
            return None
        plan, sound = self._growth.best(islice(self._starts(), 1 if hurried else None))
        return (
            plan
            if sound or self.outline.corners
            else self._growth.best([self._box(plan.nodes.shape)])[0]
        )

    def grid(self, start: Plan | None, may_grow: bool = True) -> Grid:
        if start is None or self._needs_only_spacing:
            return self._finished(self._filled(start))
        sizing = self._sizing if may_grow else replace(self._sizing, most=0)
        plan, fit, price = self._grown(start, sizing)
        walls = Walls.along(self.region.shore, len(plan.areas) ** -0.5, self._corners)
        nodes = self._on_given_points(Level(plan, fit, price), walls) if self.dictated else None
        if nodes is None:
            plan = where_needed(
                fit, plan, partial(fit.finished, prices=[price], walls=walls), LARGE
            )
            nodes = self.region.points(plan)[plan.blocks[0]]
        return self._finished(nodes)

    def _grown(self, start: Plan, sizing: Sizing) -> Level:
        plan, fit, price = replace(self._growth, sizing=sizing).grown(start)
        if self._ends_by_thesis:
            # The boundary must suit the functional to the letter, as the interior will.
            fit = replace(fit, aim=replace(fit.aim, drift=np.inf))
            plan = where_needed(fit, plan, partial(fit.settled, prices=[price] * STEPS[0]), LARGE)
        return Level(plan, fit, price)

    def loss_ahead(self, start: Plan) -> float:
        return self._growth.loss_ahead(start.nodes)

    # What is asked

    @cached_property
    def _turns(self) -> int:
        if not self.outline.cut:
            return 0
        return int(np.argmax([signed_area(side) for side in self.outline.sides]))

    @cached_property
    def _sides(self) -> list[Array]:
        sides = self.outline.sides
        return sides[self._turns :] + sides[: self._turns]

    @cached_property
    def _corners(self) -> Indices:
        given = self.outline.corners if self.dictated and not self.outline.cut else None
        return self.region.at(np.array(given or (), np.int64))

    @cached_property
    def _sizing(self) -> Sizing:
        request, shore = self.request, self.region.shore
        if request.size:
            return Sizing.exactly(
                (request.size[self._turns % 2], request.size[1 - self._turns % 2])
            )
        if self.dictated and request.cells is None and request.cell_size is None:
            m, n, *opposite = map(len, self._sides)
            if [m, n] == opposite and min(m, n) >= LOOKS_LIKE_NODES:
                return Sizing.exactly((m, n))
        stepped = (
            0.0
            if self.islands is None
            else sum(
                arc_lengths(as_pairs(self.region.frame.inward(hole)))[-1]
                for hole in self.outline.holes
            )
        )
        by_steps = 2 * MASK_STEP * stepped / request.tolerance
        sizing = request.sizing(self.region, (AT_END * shore.arc[-1] / 4) ** 2)
        # Growing for the outline's sake would do nothing for the steps.
        return replace(sizing, cells=max(sizing.cells, min(by_steps**2, 0.95 * sizing.most)))

    @cached_property
    def _is_given_whole(self) -> bool:
        counts = tuple(map(len, self._sides)) if self.dictated else ()
        return counts == (self._sizing.size or (0,)) * 2 and not self.aim.bounds

    @cached_property
    def _has_reflex_corner(self) -> bool:
        turns = (
            corner_turns(self._sides, self.region.frame, self._sizing.shape(1.0))
            if self.dictated
            else 0
        )
        return bool(np.any(turns < -NEARLY_FLAT))

    @cached_property
    def _ring(self) -> Ring:
        outer, _, inner, _ = map(self.region.frame.inward, self._sides)
        return Ring(outer, inner[::-1])

    @cached_property
    def _walls(self) -> Walls:
        return Walls.along(self.region.shore, self._sizing.cell, self._corners)

    @cached_property
    def _fit(self) -> Fit:
        aim, user = self.aim, self.aim.density
        if self.outline.cut:
            aim = replace(aim, density=lambda z: self._ring.density(z) * (user(z) if user else 1))
        if self.request.walls:
            squared = max(aim.options.boundary_orthogonality, 1.0)
            aim = replace(aim, options=replace(aim.options, boundary_orthogonality=squared))
        watch = self.monitor.of_fit(lambda plan: self._unfinished(plan.nodes), aim.options.weight)
        return Fit(aim, self.region.shore, watch)

    @cached_property
    def _growth(self) -> Growth:
        shore, walls = self.region.shore, self._walls
        # A channel's end is where its corners belong, though they might save area elsewhere.
        square = np.abs(walls.turns - np.pi / 2) < SQUARE
        square &= np.minimum(walls.ahead, walls.behind) > 1 / shore.arc[-1]
        anchors = shore.points[self._corners if self.dictated else walls.kinks[square]]
        closed = bool(self.outline.cut)
        # A sharp wedge between two long walls may have two cells in its tip.
        wedges = np.abs(walls.turns[np.minimum(walls.ahead, walls.behind) > 10 * self._sizing.cell])
        floor = min(FLOOR, 0.9 * np.cos(wedges.max(initial=0) / 2))
        anchors = anchors[: 0 if closed else None]
        # A mask's steps take the other half.
        tolerance = self.request.tolerance / (1 if self.islands is None else 2)
        return Growth(self._fit, self._sizing, tolerance, closed, anchors, floor)

    # Starts

    def _starts(self) -> Iterator[Points]:
        if self.outline.cut:
            yield self._ring.sampled(self._coarse(2 * self._ring.elongation))
            return
        # Imported here, since SciPy's sparse matrices would slow the start of the thesis's job.
        from unamalla.plans.single import Atlas

        shore = self.region.shore
        atlas = Atlas.of(shore, self._corners)
        if self.dictated:
            chart = atlas.chart(atlas.sketch.shore.nearest(shore.points[self._corners]))
            yield chart.sampled(self._coarse(chart.elongation))
            return
        for chart in atlas.likeliest(self._sizing.size):
            if (chart.elongation >= 1) == self._sizing.is_wide:
                yield chart.sampled(self._coarse(chart.elongation))
            else:
                yield np.rot90(chart.sampled(self._coarse(1 / chart.elongation)[::-1]))

    def _coarse(self, elongation: float) -> Shape:
        half = max(FEWEST_AT_START, AT_START * self.region.shore.arc[-1]) / 2
        most = self._sizing.shape(elongation)
        m, n = (
            min(max(round(half / (1 + e)), 3) + 1, top)
            for e, top in zip((1 / elongation, elongation), most, strict=True)
        )
        return max(m, 4) if self.outline.cut and not self._sizing.size else m, n

    def _box(self, shape: Shape) -> Points:
        """A rectangle round the region, which is sound whatever the region."""
        box = shapely.orient_polygons(shapely.oriented_envelope(self.region.shore.region))
        p, q, r, s = as_complex(shapely.get_coordinates(box)[:4])
        return resized(np.array([[p, s], [q, r]]), shape)

    # The outline's own points

    def _boundary(self, shape: Shape, like: Points | None = None) -> Boundary:
        return on_sides(self._sides, self.region.frame, shape, like, bool(self.outline.cut))

    @property
    def _needs_only_spacing(self) -> bool:
        """Whether this is a large grid with a node on every given point: the thesis's job."""
        size = self._sizing.size
        if not (size and self.dictated and self._ends_by_thesis and not self.aim.bounds):
            return False
        roomy = all(len(side) <= size[k % 2] for k, side in enumerate(self._sides))
        convex = corner_turns(self._sides, self.region.frame, size).min() > NEARLY_FLAT
        return roomy and convex and self._sizing.cells > 2 * SPACING_CELLS

    def _filled(self, start: Plan | None) -> Array:
        """Nodes on the given points, spaced evenly or as in a smaller grid grown from the start."""
        shape = self._sizing.shape(1.0)
        if start is None:
            return np.moveaxis(transfinite(self._boundary(shape).points, shape), 0, -1)
        share = np.sqrt(SPACING_CELLS / self._sizing.cells)
        m, n = np.maximum(np.multiply(shape, share).astype(int), start.nodes.shape).tolist()
        z = self._grown(start, Sizing.exactly((m, n))).plan.nodes
        nodes = np.moveaxis(self.region.frame.outward(resized(z, shape)), -1, 0)
        pull_to_rim(nodes, self._boundary(shape, z).points)
        return np.moveaxis(nodes, 0, -1)

    def _on_given_points(self, level: Level, walls: Walls) -> Array | None:
        """The nodes, with those of the sides that have room on their points; None if unsound."""
        z = level.plan.nodes
        (points, decided), edge = self._boundary(z.shape, z), rim(*z.shape)
        if not decided.any():
            return None
        x = np.stack([z.real, z.imag])
        pull_to_rim(
            x, np.where(decided[:, None], as_pairs(self.region.frame.inward(points)), rim_of(x))
        )
        plan = self._growth.plan(x[0] + 1j * x[1])
        plan.free[plan.blocks[0][edge][decided]] = False
        # The user's own points outrank our floor on angles, though not the user's bounds.
        fit = replace(level.fit, aim=replace(level.fit.aim, bounds=self.aim.bounds))
        settled = decided.all() and self._ends_by_thesis
        work = (
            fit.made_sound if settled else partial(fit.finished, prices=[level.price], walls=walls)
        )
        if not fit.is_sound(plan := where_needed(fit, plan, work, LARGE)):
            return None
        nodes = self.region.points(plan)[plan.blocks[0]]
        nodes[edge] = np.where(decided[:, None], points, nodes[edge])
        return nodes

    # The end

    @property
    def _ends_by_thesis(self) -> bool:
        """Whether the interior is the thesis's problem, with the boundary as it stands."""
        options, own = self.aim.options, self.dictated and not self.outline.cut
        plain = (own or self._is_given_whole or self._has_reflex_corner) and not self.aim.bounds
        return plain or options.method != "auto" or options.presmooth

    def _finished(self, nodes: Array) -> Grid:
        """From nodes in the user's coordinates, whose boundary is settled."""
        nodes, frame, options = np.rot90(nodes, self._turns), self.region.frame, self.aim.options
        walls, edge = self.request.walls, rim(*nodes.shape[:2])
        if walls:
            walls = numbered(self._export(nodes), walls, self.request.boundaries)
            check_walls(walls, self.outline.cut)
        goal = Goal(options, nodes.shape[:2], self.aim.density, tuple(int(w.side) for w in walls))
        if self._ends_by_thesis:
            boundary, x = nodes[edge], arrays.working(frame.inward(nodes))

            def on_boundary(z: Points) -> Array:
                moved = frame.outward(resized(z, goal.shape))
                moved[edge] = boundary
                return moved

            if options.method != "auto" or options.presmooth:
                x = transfinite(rim_of(x), goal.shape)
            x = solve(x, goal, self.monitor.of_thesis(lambda z: self._export(on_boundary(z))))
            held = Plan.of_block(arrays.nodes(x)) if self.aim.bounds else None
            if held is not None:
                held.free[held.blocks[0][edge]] = False
                fit = Fit(self.aim, None)
                x = arrays.working(where_needed(fit, held, fit.made_sound).nodes)
            nodes = on_boundary(arrays.nodes(x))
        if walls:
            x = with_walls(arrays.working(frame.inward(nodes)), walls, frame.length)
            corners = np.ix_([0, -1], [0, -1])
            nodes, kept = frame.outward(arrays.nodes(x)), nodes[corners]
            nodes[corners] = kept
            return mended(self._export(nodes), frame, self.aim, self.monitor)
        return self._export(nodes)

    def _unfinished(self, z: Points) -> Grid:
        z = np.rot90(resized(z, self._sizing.size or z.shape), self._turns)
        return self._export(self.region.frame.outward(z))

    def _export(self, nodes: Array) -> Grid:
        if self.outline.cut == 13:
            nodes[:, -1] = nodes[:, 0]
        elif self.outline.cut == 24:
            nodes[0] = nodes[-1]
        return self.region.grid(nodes, mask_for(nodes, self.islands))
