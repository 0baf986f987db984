"""Plan `blocks` with the boundary on the outline, and singular nodes where the index space turns.

Walls get cells as small as they need. Without any, such a plan is for an outline that is smooth at
the scale of the cells that were asked for, like a machine part's; a rough one gets a polysquare.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from unamalla.domain.features import CORNER, ON_LINE
from unamalla.domain.outline import Outline
from unamalla.domain.periodic import PeriodicPair
from unamalla.domain.pose import Pose, Posed, images, in_pose, mirror_lines, posed, reflected
from unamalla.errors import NoPartition
from unamalla.layouts.blocks import mirrors
from unamalla.layouts.blocks.acute import acute_corners, with_exemptions
from unamalla.layouts.blocks.steering import Steering
from unamalla.layouts.blocks.tmesh.corners import Corners, Quads
from unamalla.layouts.blocks.tmesh.planner import Aims, conforming
from unamalla.layouts.blocks.tmesh.wedges import sides_of
from unamalla.layouts.job import Job
from unamalla.mesh.cutting import rectangles
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.plan import Mirror, Plan
from unamalla.mesh.subdivision import arcs_of
from unamalla.mesh.symmetry import permutation, with_pairs_matched
from unamalla.optimization.objective import GridObjective
from unamalla.plane.points import Array, Indices, Points, as_pairs, sunflower
from unamalla.sizing.size_field import SizeField, by_curvature

# Of the turn that is allowed, that which the size field aims at.
TURN_SHARE = 0.8
# On a coast, cells are at least this share of the largest, and the boundary turns by this at most.
FINEST, COAST_TURN = 0.45, np.radians(45)
# That floor is lifted if a feature, like an airfoil's nose, needs cells under the first share of
# the largest. A coast that needs them under the second is rough, and gets a polysquare.
SMALL_FEATURE, ROUGH = 0.1, 0.002
# Curved cells that were planned coarser may be made so many times fewer again, for the count.
FEWER = 1.3
# The aspect ratio of the cells in a wedge.
WEDGE_ASPECT = 5.0
# Past this many cells, a plan is made for a quarter as many and then subdivided.
MOST_PLANNED = 24_000
# A plan has about so many cells for each hole, however few are wanted.
FOR_HOLE = 60
# Of a cell: the outline's points are rounded to this for planning.
ROUNDING = 1e-5
# A region is symmetric to this share of the root of its area, and to the second of its least cell.
MOST_ASYMMETRY, OF_A_CELL = 1e-3, 0.05
# The points at which a density must equal its mirror image.
PROBES = 4000
# Extra weight on right angles, where all cells can be rectangles. It buckles any that are sheared.
RECTILINEAR = 1e4


@dataclass(frozen=True, eq=False)
class Conforming:
    """One way to plan. Each `reach` of the cross field gives other singular nodes, and cells are
    smaller by the `scale`. `turns` are corners that the user has fixed, as for a polysquare.
    Under a steep density, the outline's roughness is judged by that one's cells.
    """

    steering: Steering
    objective: GridObjective
    turns: dict[int, int]
    reach: float
    scale: float

    @property
    def job(self) -> Job:
        return self.steering.job

    def plan(self, cells: float) -> tuple[Plan, int]:
        """And how often it is to be subdivided, to have about so many cells."""
        region = self.job.region
        doublings = doublings_for(self.steering.cells or cells, len(region.contour.holes))
        cells, turn = cells / 4**doublings, self.job.turn * 2**doublings
        straight = np.radians(self.job.request.turn) * 2**doublings
        if has_walls := region.walls.any():
            cells, aim = cells / self.scale**2, self.scale * TURN_SHARE * min(straight, COAST_TURN)
        else:
            aim = TURN_SHARE * CORNER
        pinned = np.union1d(region.pinned, list(self.turns)).astype(int)
        sizes = by_curvature(region.outline, pinned, cells**-0.5, aim)
        pinned = region.with_joints(
            pinned, sizes if has_walls else sizes.clip(FINEST * cells**-0.5)
        )
        view = posed(region.outline, pinned, region.outline.joints, ROUNDING * cells**-0.5)
        corners = Corners.at(view.outline, view.numbers(pinned))
        if self.job.request.walls and not is_rectilinear(view.outline):
            corners.valences[view.numbers(pinned)] = self.steering.valences(pinned)
        corners.valences[view.numbers(np.array(list(self.turns), int))] = [
            2 - k for k in self.turns.values()
        ]
        try:
            if has_walls:
                own = SizeField.of(view.outline, corners.pinned, cells**-0.5, aim)
                aims = Aims(
                    self._on_walls(view, own.coarsened(self.job.coarsening), doublings),
                    turn if self.job.request.is_curved else min(turn, COAST_TURN),
                    self.reach,
                    keeps_corners=bool(self.job.request.walls),
                    fewer=min(self.job.coarsening, FEWER),
                    peaks=(own,) * (self.job.coarsening > 1),
                )
            else:
                corners, field = self._without_walls(view, corners, cells, aim)
                aims = Aims(field, COAST_TURN, self.reach, cells=cells)
            plan = self._symmetric(
                view,
                corners,
                aims._replace(
                    density=in_pose(self.objective.density, view.pose),
                    peaks=aims.peaks
                    + replace(self.steering, coarser=2**doublings).peaks(view.pose),
                ),
                pinned,
            )
        except NoPartition as error:
            error.place = error.place and complex(view.pose.outward(np.array(error.place)))
            raise
        if is_rectilinear(view.outline) and not len(plan.lattice.singular):
            plan = replace(plan, squareness=RECTILINEAR)
        return with_exemptions(
            region.with_limits(plan, turn), region, self.objective.bounds
        ), doublings

    def _on_walls(self, view: Posed, field: SizeField, doublings: int) -> SizeField:
        steering = replace(self.steering, coarser=2**doublings)
        field = steering.steered(field, view.outline, view.pose)[0]
        for pair in self.job.region.periodic:
            field = field.alike_at(
                view.pose.inward(pair.outline.at(pair.at(np.linspace(0, 1, 1000))))
            )
        return field

    def _without_walls(
        self, view: Posed, whole: Corners, cells: float, turn: float
    ) -> tuple[Corners, SizeField]:
        """The bounds outrank an outline that is no wall, so its acute corners are cut off."""
        tips, cell = acute_corners(whole.outline, self.objective.bounds), cells**-0.5
        corners, steep = (
            _without_tips(whole, tips, FINEST * cell),
            in_pose(self.steering.steep, view.pose),
        )

        def cell_at(places: Points) -> Array:
            return cell / np.sqrt(np.maximum(steep(places) if steep else 1, np.ones(len(places))))

        least = ROUGH * cell_at(corners.outline.points).min()
        field = SizeField.of(corners.outline, corners.pinned, cell, turn, least)
        if (field.sizes > SMALL_FEATURE * (local := cell_at(field.sources))).all():
            field = field.at_least(FINEST * local)
        for tip in tips:
            # A wedge's rows all run to its cut, so its cells shorten as they narrow.
            sides = whole.outline.at(sides_of(whole.outline, whole.pinned, tip))
            widths = np.abs(sides[0] - sides[1])
            sizes = WEDGE_ASPECT * cell * np.maximum(widths, FINEST * cell) / widths.max()
            field = field.with_sources(sides.ravel(), np.tile(sizes, 2))
        return corners, field

    def _symmetric(self, view: Posed, corners: Corners, aims: Aims, pinned: Indices) -> Plan:
        """About as many of the mirror lines as can be."""
        tolerance = min(
            MOST_ASYMMETRY, OF_A_CELL * aims.field.sizes.min(initial=aims.field.largest)
        )
        lines = mirror_lines(corners.outline, corners.pinned, tolerance)
        lines = [line for line in lines if self._are_symmetric(view, corners, aims, line)]
        moves = [
            *(partial(reflected, line=line) for line in lines),
            *(partial(_periodic_images, pair, view.pose) for pair in self.job.region.periodic),
        ]

        def cut_along(cuts: list[complex]) -> Plan:
            given = corners
            for line in cuts:
                given = mirrors.with_crossings(given, line, tolerance)
            given = mirrors.with_classes(given, moves, tolerance)
            plan = self._placed(
                mirrors.mirrored(given, cuts, partial(conforming, aims=aims)),
                view.pose,
                pinned,
                aims.field,
            )
            origin, *ends = view.pose.outward(np.array([0, *lines]))
            found = (Mirror(origin, end - origin) for end in ends)
            return replace(
                plan, mirrors=tuple(m for m in found if permutation(plan, m) is not None)
            )

        # Where the boundary's counts settle all the others, they need not be even.
        is_plain = is_rectilinear(corners.outline) and len(corners.outline.rings) == 1
        plan = cut_along(
            cuts := [] if is_plain else mirrors.cuts(corners, lines, tolerance, insist=False)
        )
        if cuts and self.job.coarsening > 1:  # rows along the cuts may be more than were asked
            wanted = aims.field.largest**-2
            return min(
                plan, cut_along([]), key=lambda p: (len(p.areas) > 1.5 * wanted) * len(p.areas)
            )
        if cuts or (plan.mirrors and not len(plan.lattice.singular)):
            return plan
        if not (cuts := mirrors.cuts(corners, lines, tolerance, insist=True)):
            return plan
        return min(plan, cut_along(cuts), key=lambda p: (not p.mirrors, len(p.lattice.singular)))

    def _are_symmetric(self, view: Posed, corners: Corners, aims: Aims, line: complex) -> bool:
        """Whether the options are: the corners that were asked for, the walls and the density."""
        outline, kinds = view.outline, self.job.region.kinds[view.segments]
        middles, sizes = outline.ends.mean(1), self.steering.on_bodies[view.segments]
        others = outline.project(reflected(middles, line))[0]
        unlike = (kinds != kinds[others]) | ~np.isclose(sizes, sizes[others], rtol=0.01)
        layered = self.steering.layered[view.segments]
        unlike |= layered != layered[others]
        if np.abs(outline.steps[unlike]).sum() > aims.field.largest / 2:
            return False
        places, cells = corners.outline.points[corners.pinned], corners.valences[corners.pinned]
        if len(places) and (cells != cells[images(reflected(places, line), places, np.inf)]).any():
            return False
        if aims.density is None:
            return True
        probes = np.abs(outline.points).max() * sunflower(PROBES)
        probes = np.concatenate(
            [probes[outline.holds(probes)], *([each.finest_place] for each in aims.peaks)]
        )
        own, other = aims.density(np.stack([probes, reflected(probes, line)]))
        return np.allclose(own, other, rtol=0.01)

    def _placed(self, cells: Quads, pose: Pose, pinned: Indices, field: SizeField) -> Plan:
        """On the region's own outline, and cut into blocks."""
        outline, z = self.job.region.outline, pose.outward(cells.z)
        # The faces suit the tracing. The blocks are fewer, and their cells face as they do.
        blocks = [
            own[:, :: -1 if pose.is_mirrored else 1]
            for own in rectangles(Lattice.of_cells(cells.quads))
        ]
        lattice, distances = Lattice.of_blocks(blocks), np.full(len(z), np.nan)
        tails, heads = lattice.ends(lattice.boundary).T
        free = np.ones(len(z), bool)
        tails, heads = tails[cells.is_drawn[tails]], heads[cells.is_drawn[tails]]
        distances[tails] = outline.distance_to(*outline.project(z[tails], z[heads] - z[tails]))
        held = tails[cells.is_held[tails]]
        if len(held) and len(pinned):
            # Others were pinned only for planning, as where a mirror line crosses.
            off, nearest = KDTree(as_pairs(z[held])).query(as_pairs(outline.points[pinned]))
            kept = off < field(pose.inward(outline.points[pinned])) * 2 * OF_A_CELL
            distances[held[nearest[kept]]], free[held[nearest[kept]]] = (
                outline.arc[pinned[kept]],
                False,
            )
        z[tails] = outline.at(distances[tails])
        areas = field(pose.inward(lattice.centres(z))) ** 2
        plan = Plan(
            lattice,
            z,
            free,
            areas,
            tuple(blocks),
            distances=distances,
            periodic=self.job.region.periodic,
        )
        free[lattice.ends(lattice.walls[np.isnan(arcs_of(plan, outline)[1])])] = False
        for pair in plan.periodic:
            if len({*map(len, pair.nodes(distances))}) > 1:
                raise NoPartition("a name ends on one periodic boundary and not on the other")
        return with_pairs_matched(plan)


def doublings_for(cells: float, holes: int = 0) -> int:
    """But none that would leave the holes fewer cells than any plan gives them."""
    most = np.floor(np.log(cells / (FOR_HOLE * holes + 1)) / np.log(4))
    return max(int(min(np.ceil(np.log(cells / MOST_PLANNED) / np.log(4)), most)), 0)


def is_rectilinear(outline: Outline) -> bool:
    """Whether all walls run along one pair of axes."""
    steps = outline.subset(outline.significant(ON_LINE, outline.joints)).steps
    longest = steps[np.abs(steps).argmax()]
    slants = np.abs(np.sin(2 * np.angle(steps / longest)))
    return bool((slants < np.clip(4 * ON_LINE / np.abs(steps), 1e-3, 1e-2)).all())


def _periodic_images(pair: PeriodicPair, pose: Pose, z: Points) -> Points:
    return pose.inward(pair.images(pose.outward(z)))


def _without_tips(whole: Corners, tips: Indices, width: float) -> Corners:
    """With each tip cut off, at this width at most."""
    if not len(tips):
        return whole
    outline = whole.outline
    places, cuts = outline.arc[:-1], []
    for tip in tips:
        ring, (before, after) = outline.ring[tip], sides_of(outline, whole.pinned, tip, 0.4)
        wide = np.abs(outline.at(before) - outline.at(after)) >= width
        k = wide.argmax() if wide.any() else -1
        same_ring = outline.ring_at(places) == ring
        past = (np.append(places, after[k]) - before[k] + 1e-9) % outline.perimeters[ring]
        inside = past[:-1] < past[-1] + 1e-9
        places = np.union1d(places[~(same_ring & inside)], [before[k], after[k]])
        cuts.append(before[k])
    rest = Outline(outline.at(places), places.searchsorted(outline.arc[outline.firsts]))
    is_cut = np.isin(places, cuts)
    is_pinned = np.isin(places, outline.arc[whole.pinned]) | is_cut | is_cut[rest.before]
    return Corners.at(rest, np.flatnonzero(is_pinned))._replace(is_drawn=~is_cut)
