"""Fit a lattice of any layout to an outline, by moving its nodes, those of the boundary too.

In: a `Plan`, which may be folded, an objective, and the outline. Out: the plan with convex cells
within the bounds, and its boundary as near the outline as those allow. There are four phases:

1. Untangle, with the regularised barrier of Garanzha et al., "Foldover-free maps in 50 lines of
   code" (2021).
2. Become feasible, with relaxed barriers that stiffen until every bound holds.
3. Approach the outline, by a rising penalty on the area between it and the boundary.
4. Snap boundary nodes onto feature curves and sharp vertices.

A boundary that slides on the outline needs neither 3 nor 4, and its cells are smoothed instead.
After phase 2 no step breaks a bound. So whenever the fit stops, they hold.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from unamalla.domain.features import FeatureCurves
from unamalla.domain.outline import Outline
from unamalla.jit import together
from unamalla.mesh.plan import Plan
from unamalla.optimization.functionals import boundary_fit, bounds, quads
from unamalla.optimization.functionals.boundary_fit import BoundaryEdges
from unamalla.optimization.functionals.constraints import CellConstraints
from unamalla.optimization.functionals.contact import Contacts, crossing, facing_cells
from unamalla.optimization.functionals.rows import Rows, joined
from unamalla.optimization.functionals.terms import UNTANGLER, Terms, balanced, hardened
from unamalla.optimization.newton import STIFFNESS, Move, Subproblem
from unamalla.optimization.objective import GridObjective
from unamalla.optimization.sliding import Sliding
from unamalla.options import Bounds
from unamalla.plane.points import Array, Flags, Indices
from unamalla.sizing.count import WHOLE

# The weight on a node that has a projection target, over that on an edge.
PROJECTION_WEIGHT = 3
# In phases 1 and 2: the force that holds the boundary in place, against a cell's energy of about
# 1; the share of a cell by which edges that cross are moved back; the first width of the
# regularised barrier; and the slack below which the bounds' barriers are parabolas.
ANCHOR_STIFFNESS = 3.0
RETREAT = 0.3
FIRST_SOFTNESS = 0.5
RELAXED = 0.4
# The penalty falls by this at each step that leaves a bound broken, or it would hold cells in a
# narrow place until the stiffening barriers collapse their edges.
PENALTY_DECAY = 0.7
# Barriers that have doubled this often freeze the cells. They begin again, to let them even out.
STIFFENINGS = 20
# A phase that has not succeeded in this many steps, or has not moved in these, will not.
MOST_STEPS, MOST_STALLS = 100, 5
# Nor will one that goes so many steps, which is past a new beginning, with no fewer cells broken.
PATIENCE = 30
# While over this share of all cells are broken, so many steps must mend a tenth of them.
WIDESPREAD, SHORT_PATIENCE = 0.1, 8
# The slack that a plan needs before its barriers can be made strict.
FEASIBILITY_MARGIN = 0.01
# Steps for nodes to slide to their targets, and to close the last gap; the gain for each cell at
# which a plan has converged.
PROJECTION_STEPS, SNAP_STEPS = 6, 8
# The first of those, at a level that is not snapped: a finer one will go on from it.
EARLY_PROJECTION_STEPS = 2
CONVERGED = 1e-5
# For a sliding boundary, the most steps: on all cells, on those near a bound, and on the worst.
SLIDING_STEPS = 3, 5, 5
# The rows of cells that move with a boundary or a broken cell; fewer if that moves by under a cell.
BAND, FEW_ROWS = 8, 5
# The last moves are smaller still. In a plan of LARGE cells, only so many rows make them.
LARGE, LAST_ROWS = 8000, 4
# In a plan of so many cells, trouble that is confined to this share of them is dealt with there.
LOCAL_FROM, LOCAL_SHARE = 2500, 0.4
# A boundary edge's terms take as long as so many nodes of a stencil.
EDGE_WORK = 30
# For edges that must grow: the most steps, and the root of a spring's stiffness against a cell's.
LENGTHENING_STEPS, SPRING = 30, 15.0
RELAXING_ROUNDS = 10
# The steps for cells with new targets.
RESHAPING_STEPS = 6
# Of the region's. Cells that swell to meet a bound on α raise their mean, and so would never stop.
MOST_AREA = 1.25
# In cells: how near its target a node must have come to be put on it.
SNAP_DISTANCE = 0.02

# Called after each step with the stage, the plan so far, the barrier's softness and the move.
Watch = Callable[[str, Plan, float, Move], None]


@dataclass(frozen=True)
class Fit:
    """Without an `outline`, the plan's own boundary must be held.

    With a `wall_ratio`, no edge on a boundary or a line is more than so many times the next. In
    thin layers, that is the ratio of areas.
    """

    objective: GridObjective
    outline: Outline | None
    watch: Watch | None = None
    wall_ratio: float | None = None

    def is_feasible(self, plan: Plan) -> bool:
        """Whether the cells are within their bounds, and the boundary does not cross itself."""
        return not self.broken(plan, 0).any() and _is_untangled(plan)

    def finished(
        self, plan: Plan, penalties: Sequence[float], features: FeatureCurves, snap: bool = True
    ) -> Plan:
        """After all four phases, with a step at each penalty; or as it was left if infeasible."""
        plan = self.settled(plan, penalties)
        if not self.is_feasible(plan):
            return plan
        steps = PROJECTION_STEPS if snap else EARLY_PROJECTION_STEPS

        def onto_features(plan: Plan) -> Plan:
            plan = self.penalty_steps(plan, [penalties[-1]] * steps, features)
            return self.snapped(plan, penalties[-1], features) if snap else plan

        if plan.lattice.wet.sum() <= LARGE or plan.squareness >= 1:
            return onto_features(plan)
        on_boundary = np.zeros(len(plan.areas), bool)
        on_boundary[plan.boundary // 4] = True
        return onto_features(plan.part(on_boundary, LAST_ROWS)).put_back()

    def settled(self, plan: Plan, penalties: Sequence[float]) -> Plan:
        """After the first three phases."""
        plan = self.made_feasible(plan, penalties[0])
        return self.penalty_steps(plan, penalties) if self.is_feasible(plan) else plan

    def smoothed(self, plan: Plan) -> Plan:
        """Feasible if that can be had, and then at a minimum. The boundary must be held."""
        plan = self.made_feasible(plan)
        metric = self.objective.metric(plan)
        for _ in range(MOST_STEPS if self.is_feasible(plan) else 0):
            plan, move = self._stepped("optimize", plan, self._subproblem(plan, metric, 0.0, None))
            if move.before - move.after < CONVERGED * len(metric):
                break
        return plan

    def made_feasible(self, plan: Plan, penalty: float = 0.0) -> Plan:
        """After phases 1 and 2. With no `penalty`, the boundary is anchored where it was."""
        if self.is_feasible(plan):
            return plan
        tangled = plan.lattice.alphas(plan.z) <= 0
        tangled[crossing(plan.lattice, plan.z) // 4] = True
        metric = self.objective.metric(plan)
        if tangled.any():
            part = local_part(plan, tangled)
            done = part and self._untangled(part, self.objective.metric(part)).put_back()
            plan = done if done and _is_untangled(done) else self._untangled(plan, metric)
        return self._within_bounds(plan, metric, penalty) if _is_untangled(plan) else plan

    def penalty_steps(
        self, plan: Plan, penalties: Iterable[float], features: FeatureCurves | None = None
    ) -> Plan:
        """A feasible plan after a step at each penalty. With `features`, nodes slide to them."""
        for penalty in penalties:
            subproblem = self._subproblem(plan, self.objective.metric(plan), penalty, features)
            plan, _ = self._stepped("boundary", plan, subproblem)
        return plan

    def snapped(self, plan: Plan, penalty: float, features: FeatureCurves) -> Plan:
        """With each node that the bounds let reach its target exactly on it."""
        assert self.outline
        metric = self.objective.metric(plan)
        for fading in np.geomspace(boundary_fit.FADING, 1e-5, SNAP_STEPS):
            subproblem = self._subproblem(plan, metric, penalty, features, fading)
            plan, _ = self._stepped("optimize", plan, subproblem)
        edges = BoundaryEdges.of(
            plan.lattice, plan.boundary, plan.z, 1 / metric[:, quads.INVERSE_AREA]
        )
        nodes, segments, shares, _, sizes = boundary_fit.projection_targets(
            plan.lattice, edges, plan.z, self.outline, features
        )
        offsets = self.outline.place(segments, shares) - plan.z[nodes]
        step = np.zeros_like(plan.z)
        near = np.abs(offsets) <= SNAP_DISTANCE * sizes * plan.free[nodes]
        step[nodes[near]] = offsets[near]
        z = subproblem.allowed(plan.z, step)
        there = near & (z[nodes] == (plan.z + step)[nodes])
        distances = np.where(z == plan.z, plan.distances, np.nan)
        distances[nodes[there]] = self.outline.distance_to(segments[there], shares[there])
        return replace(plan, z=z, distances=distances)

    def slid(self, plan: Plan) -> Plan:
        """For a boundary that slides on the outline: feasible if that can be had, and smoothed.

        The functional is a mean, so the last steps also press the worst cells, by barriers that
        are set just beyond them.
        """
        plan = self.made_feasible(plan)
        if not self.is_feasible(plan):
            return plan
        whole, local, worst = SLIDING_STEPS
        plan = self._sliding_steps(plan, whole, False)
        for pressing, most in ((False, local), (True, worst)):
            constraints = self._pressed(plan) if pressing else self.constraints(plan)
            is_large = len(plan.areas) > LARGE
            part = local_part(plan, _under(constraints, plan, 1), LAST_ROWS) if is_large else None
            steps = partial(self._sliding_steps, most=most, pressing=pressing)
            plan = steps(part).put_back() if part else steps(plan)
        return plan

    def relaxed(self, plan: Plan) -> Plan:
        """Untangled, and smoothed with no bounds while that brings cells within them.

        On a steeply graded start, stiff barriers would freeze the cells long before they are even.
        """
        assert plan.sliding
        fit = replace(self, objective=replace(self.objective, bounds=Bounds()), wall_ratio=None)
        loose, fewest = (
            fit.made_feasible(replace(plan, sliding=plan.sliding.with_any_turn())),
            np.inf,
        )
        for _ in range(RELAXING_ROUNDS * fit.is_feasible(loose)):
            broken = self.broken(replace(loose, sliding=plan.sliding)).sum()
            if not 0 < broken < 0.9 * fewest:
                break
            loose, fewest = fit._sliding_steps(loose, SLIDING_STEPS[0], False), broken
        return replace(loose, sliding=plan.sliding)

    def reshaped(self, plan: Plan, areas: Array, stretches: Array) -> Plan:
        """With its cells nearer these targets. Their sizes and lengths are not bounded
        meanwhile.
        """
        bounds = self.objective.bounds.without(
            "max_aspect_ratio", "max_size_ratio", "min_alpha", "min_edge"
        )
        fit = replace(self, objective=replace(self.objective, bounds=bounds), wall_ratio=None)
        plan = fit.made_feasible(plan)
        free, plan = plan.free, _on_its_outline(plan)
        areas = areas * plan.lattice.areas(plan.z).sum() / areas.sum()
        for _ in range(RESHAPING_STEPS * fit.is_feasible(plan)):
            # From halfway, or the thinnest cells would cut every step short.
            own = np.sqrt(areas * plan.lattice.areas(plan.z))
            metric = fit.objective.metric_for(plan, np.minimum(areas, 1.5 * own), stretches)
            plan, _ = fit._stepped("optimize", plan, fit._subproblem(plan, metric, 0.0, None))
        return replace(plan, free=free)

    def lengthened(self, plan: Plan, edges: Indices, least: Array, way: int = 1) -> Plan:
        """With each edge, a pair of nodes, at `least` so long if the bounds let it be.

        With a `way` of −1, at most so long.
        """
        free, plan = plan.free, _on_its_outline(plan)
        for _ in range(LENGTHENING_STEPS):
            steps = np.diff(plan.z[edges])
            lengths = np.abs(steps[:, 0])
            if (lacks := (least / lengths) ** way).max(initial=0) <= 1:
                break
            # Springs toward a little more, so that those which have arrived do not fall back.
            gaps = way * np.minimum(1 - 1.15 * lacks, 0).clip(-0.4)
            weights = SPRING * (1.2 * lacks > 1)
            slopes = steps * (-1, 1) * (weights / lengths**2)[:, None]
            subproblem = self._subproblem(plan, self.objective.metric(plan), 0.0, None)
            subproblem = replace(subproblem, residuals=Rows(weights * gaps, edges, slopes))
            plan, _ = self._stepped("optimize", plan, subproblem)
        return replace(plan, free=free)

    def _sliding_steps(self, plan: Plan, most: int, pressing: bool) -> Plan:
        for _ in range(most):
            subproblem = self._subproblem(plan, self.objective.metric(plan), 0.0, None)
            if pressing:
                subproblem = replace(subproblem, constraints=self._pressed(plan))
            plan, move = self._stepped("optimize", plan, subproblem)
            if move.before - move.after < CONVERGED * len(plan.areas):
                break
        return plan

    def _pressed(self, plan: Plan) -> CellConstraints:
        return self.constraints(plan).beyond_the_worst(plan.z)

    def _untangled(self, plan: Plan, metric: Array) -> Plan:
        """Folds are undone behind a softened barrier, and then edges that cross are moved back.

        The outline would distort a tangle further, so the boundary is anchored instead.
        """
        lattice, areas, anchors = plan.lattice, 1 / metric[:, quads.INVERSE_AREA], plan.z.copy()
        softness, forces, stalls = FIRST_SOFTNESS, np.full(len(anchors), ANCHOR_STIFFNESS), 0
        for _ in range(MOST_STEPS):
            crossed, lowest = crossing(lattice, plan.z), (lattice.alphas(plan.z) / areas).min()
            if stalls == MOST_STALLS or (lowest > 0 and not len(crossed)):
                break
            terms = balanced(UNTANGLER)._replace(softness=softness if lowest <= 0 else 0.0)
            back = BoundaryEdges.of(lattice, crossed if lowest > 0 else crossed[:0], plan.z, areas)
            for ends in (back.tails, back.heads):
                anchors[ends] = plan.z[ends] - RETREAT * back.normals * np.sqrt(back.areas)
                forces[ends] = np.minimum(1.5 * forces[ends], 100 * ANCHOR_STIFFNESS)
            edges = BoundaryEdges.of(lattice, plan.boundary, plan.z, areas)
            residuals = boundary_fit.on_anchors(edges, plan.z, anchors, forces)
            contacts = None if len(crossed) else Contacts(lattice, plan.z, areas)
            subproblem = Subproblem(
                lattice, plan.z, plan.free, terms, metric, residuals, None, contacts
            )
            plan, move = self._stepped("untangle", plan, subproblem)
            gain = (move.before - move.after) / max(abs(move.before), len(areas))
            softness = hardened(softness, lowest, gain) if lowest <= 0 else softness
            stalls = 0 if gain else stalls + 1
        return plan

    def _within_bounds(self, plan: Plan, metric: Array, penalty: float, first: int = 0) -> Plan:
        """The barriers go on as parabolas past their bounds, and stiffen until all hold.

        Once few cells are left to repair, the rest stand still, unless that is tried in vain.
        """
        anchors, stalls, tried, fewest = plan.z, 0, False, (np.inf, first)
        # A boundary that may leave the outline can still yield, however slowly.
        counts, many = [], WIDESPREAD * len(plan.whole().areas) if plan.sliding else np.inf
        for step in range(first, MOST_STEPS):
            stiffness = STIFFNESS * 2 ** (step % STIFFENINGS)
            if stalls == MOST_STALLS or not (broken := self.broken(plan)).any():
                break
            fewest = min(fewest, (broken.sum(), step))
            counts.append(broken.sum())
            earlier = max(counts[:-SHORT_PATIENCE][-1:], default=np.inf)
            if step > fewest[1] + PATIENCE or counts[-1] > max(many, 0.9 * earlier):
                break
            if not tried and (part := local_part(plan, broken)):
                done = self._within_bounds(part, self.objective.metric(part), penalty, step)
                if self.is_feasible(done := done.put_back()):
                    return done
                tried = True
            subproblem = self._subproblem(plan, metric, penalty, None)
            if plan.source:  # or some cell of a long boundary would cut every step short
                subproblem = replace(subproblem, free=plan.around(broken, BAND).free)
            if not penalty and not plan.sliding:
                areas = 1 / metric[:, quads.INVERSE_AREA]
                edges = BoundaryEdges.of(plan.lattice, plan.boundary, plan.z, areas)
                residuals = boundary_fit.on_anchors(
                    edges, plan.z, anchors, np.full(len(anchors), ANCHOR_STIFFNESS)
                )
                subproblem = replace(subproblem, residuals=residuals)
            # A narrower parabola makes one broken bound outweigh many that are merely near.
            relaxed = max(RELAXED * (STIFFNESS / stiffness) ** 0.25, 2 * FEASIBILITY_MARGIN)
            subproblem = replace(subproblem, stiffness=stiffness, relaxed=relaxed)
            plan, move = self._stepped("boundary", plan, subproblem)
            penalty *= PENALTY_DECAY
            stalls = 0 if move.after < move.before else stalls + 1
        return plan

    def _subproblem(
        self,
        plan: Plan,
        metric: Array,
        penalty: float,
        features: FeatureCurves | None,
        fading: float = 0.1,
    ) -> Subproblem:
        lattice, z, areas = plan.lattice, plan.z, 1 / metric[:, quads.INVERSE_AREA]
        works: list[Callable[[], Any]] = [partial(Contacts, lattice, z, areas)]
        if (outline := self.outline) and penalty:
            # Rectangles can only move a whole row at a time, which takes more force.
            penalty *= np.sqrt(1 + plan.squareness)
            edges = BoundaryEdges.of(lattice, plan.boundary, z, areas)
            works.append(partial(boundary_fit.on_edges, edges, z, outline, penalty))

            def on_nodes(features: FeatureCurves) -> Rows:
                targets = boundary_fit.projection_targets(lattice, edges, z, outline, features)
                force = PROJECTION_WEIGHT * penalty
                return boundary_fit.on_nodes(targets, z, outline, force, fading)

            works += [partial(on_nodes, features)] if features else []
        contacts, *residuals = together(EDGE_WORK * len(plan.boundary), *works)
        barriers = self.constraints(plan), contacts
        return Subproblem(
            lattice, z, plan.free, self._terms(plan), metric, joined(residuals), *barriers
        )

    def _stepped(self, stage: str, plan: Plan, subproblem: Subproblem) -> tuple[Plan, Move]:
        if plan.sliding:
            assert self.outline
            subproblem = replace(subproblem, sliding=Sliding.of(plan, self.outline))
        move = subproblem.newton()
        distances = np.where((move.z == plan.z) | bool(plan.sliding), plan.distances, np.nan)
        if subproblem.sliding and move.distances is not None:
            distances[subproblem.sliding.nodes] = move.distances
        plan = replace(plan, z=move.z, distances=distances)
        if self.watch:
            self.watch(stage, plan, subproblem.terms.softness, move)
        return plan, move

    def _terms(self, plan: Plan) -> Terms:
        terms = self.objective.terms
        return balanced(terms._replace(angle=terms.angle + plan.squareness))

    def constraints(self, plan: Plan) -> CellConstraints:
        found = self._on_cells(plan)
        if self.wall_ratio is None:
            return found
        return replace(found, alike=plan.successive_walls(), most_ratio=self.wall_ratio)

    def _on_cells(self, plan: Plan) -> CellConstraints:
        if plan.sliding is None:
            return CellConstraints(plan.lattice, self.limits(plan))
        lattice, (most_turn, exempt) = plan.lattice, plan.sliding
        corners = lattice.between_walls & ~plan.free[lattice.quads]
        return CellConstraints(
            lattice, self.limits(plan), most_turn, exempt, corners, *plan.facing()
        )

    def limits(self, plan: Plan) -> Array:
        if not (self.objective.bounds.min_alpha or self.objective.bounds.min_edge):
            return bounds.limits_of(self.objective.bounds, 0.0)
        whole = plan.whole()
        areas = whole.lattice.areas(whole.z)[whole.lattice.wet]
        return bounds.limits_of(self.objective.bounds, min(areas.sum(), MOST_AREA) / len(areas))

    def broken(self, plan: Plan, slack: float = FEASIBILITY_MARGIN) -> Flags:
        """The cells that are past a bound, or too near it for the fit to leave them."""
        return _under(self.constraints(plan), plan, slack)


def _on_its_outline(plan: Plan) -> Plan:
    """With a boundary that does not slide held, or cells that grow would push it out."""
    free = plan.free.copy()
    free[plan.lattice.ends(plan.boundary)] &= bool(plan.sliding)
    return replace(plan, free=free)


def _under(constraints: CellConstraints, plan: Plan, slack: float) -> Flags:
    numbers, slacks = constraints.tight(plan.z)
    cells = np.zeros(len(plan.areas), bool)
    cells[constraints.cells(numbers[~(slacks.values > slack)])] = True
    return cells


def where_needed(
    fit: Fit, plan: Plan, work: Callable[[Plan], Plan], large: float = WHOLE, rows: int = BAND
) -> Plan:
    """Do the `work` on a whole plan or, on a `large` one, by the boundary and near bounds."""
    if plan.lattice.wet.sum() <= large:
        return work(plan)
    troubled = fit.broken(plan, 1)
    troubled[np.append(plan.boundary, plan.lattice.inner_walls) // 4] = True
    return work(plan.part(troubled, rows)).put_back() if troubled.any() else plan


def local_part(plan: Plan, cells: Flags, rows: int = FEW_ROWS) -> Plan | None:
    """The part round these cells, or None if working on that would save little."""
    most = LOCAL_SHARE * len(cells)
    if plan.periodic or len(cells) < LOCAL_FROM or not 0 < cells.sum() * rows < most:
        return None
    if len(plan.around(cells, rows).areas) > most:
        return None
    # With the cells that face it, it must still shrink, or parts of parts would never end.
    part = plan.part(cells, rows, facing_cells(plan.lattice, plan.z))
    return part if len(part.areas) < 2 * most else None


def _is_untangled(plan: Plan) -> bool:
    return plan.lattice.alphas(plan.z).min() > 0 and not len(crossing(plan.lattice, plan.z))
