"""Plan all the faces of an assembly in one conforming lattice.

In: a region of all the faces, and their cells' sizes. Out: a plan whose blocks each lie in one
face, with the nodes of interfaces and lines shared by their two sides and sliding on them.

Each face gets its own cross field and T-mesh, on sizes that they all share. The T-meshes are then
quantized as one.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from unamalla.activity import doing
from unamalla.domain.outline import Outline
from unamalla.errors import NoPartition
from unamalla.layouts.background import Background
from unamalla.layouts.blocks import mirrors
from unamalla.layouts.blocks.conforming import TURN_SHARE, is_rectilinear
from unamalla.layouts.blocks.faces.alignment import aligned
from unamalla.layouts.blocks.faces.counts import as_steered, thin_sources
from unamalla.layouts.blocks.steering import Steering
from unamalla.layouts.blocks.tmesh.corners import Corners
from unamalla.layouts.blocks.tmesh.counts import (
    equal_arcs,
    ideal_counts,
    least_counts,
    near_count,
    pair_in,
)
from unamalla.layouts.blocks.tmesh.field import cross_field
from unamalla.layouts.blocks.tmesh.filling import interpolated, on_arcs
from unamalla.layouts.blocks.tmesh.graph import TMesh
from unamalla.layouts.blocks.tmesh.interfaces import joined_meshes
from unamalla.layouts.blocks.tmesh.planner import partitioned
from unamalla.layouts.blocks.tmesh.quantization import Limit, Numbering, Unbalanced, quantized
from unamalla.layouts.blocks.tmesh.triangulation import triangulated
from unamalla.layouts.region import Region
from unamalla.mesh.cutting import rectangles
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.plan import Density, Plan
from unamalla.mesh.symmetry import with_pairs_matched
from unamalla.plane.points import (
    Array,
    Indices,
    Points,
    as_complex,
    as_pairs,
    spread,
    unit,
)
from unamalla.sizing.anisotropy import Sizes
from unamalla.sizing.size_field import ACROSS, by_curvature

# Of the thin cells that an arc crosses, the share that it must have.
THIN_SHARE = 0.8
# The length of a strip's triangles, in thicknesses of its cells.
THIN_TRIANGLES = 4.0
# The 3-5 pairs that may be added for each face.
MOST_PAIRS = 2


Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class ZonePlanner:
    """`largest` is each face's size of cell, and `turn` the most that a wall may turn at a node.

    The `nodes` are places that must be nodes. `reach` is the cross field's, and `stretch` is as for
    `Sizes`.
    """

    steering: Steering
    largest: Array
    turn: float
    nodes: Points
    density: Density | None
    reach: float
    stretch: float

    @property
    def region(self) -> Region:
        return self.steering.faces

    @property
    def outline(self) -> Outline:
        return self.region.outline

    def plan(self) -> Plan:
        """Where rows spiral, so that no counts suit, a 3-5 pair of singularities lets some end."""
        pairs: list[list[tuple[complex, complex]]] = [[] for _ in self.largest]
        meshes = [self._t_mesh(face, []) for face in range(len(pairs))]
        while True:
            faces = np.arange(len(meshes)).repeat([len(own.faces) for own in meshes])
            mesh, thin = self._measured(joined_meshes(meshes, self.outline, self.pinned))
            try:
                return self._with_nodes(self._filled(mesh, self._numbered(mesh, thin), faces))
            except Unbalanced as error:
                if sum(map(len, pairs)) >= MOST_PAIRS * len(pairs) or not error.sides:
                    raise
                for rectangle, side in error.sides:
                    pairs[faces[rectangle]].append(pair_in(mesh, self.outline, rectangle, side))
                for face in {faces[rectangle] for rectangle, _ in error.sides}:
                    meshes[face] = self._t_mesh(face, pairs[face])

    def _numbered(self, mesh: TMesh, thin: Array) -> Numbering:
        doing("planning: quantization")
        outline, distances = self.outline, np.concatenate([own for _, own in self._backgrounds])
        turning = np.concatenate([each.outline.turning for each, _ in self._backgrounds])
        least = least_counts(
            mesh,
            outline,
            turning,
            distances,
            distances.searchsorted(outline.arc[self.pinned]),
            max(self.turn, self.steering.job.turn if self.steering.job.request.is_curved else 0),
        )
        least += [Limit([k], count) for k, count in enumerate(np.floor(THIN_SHARE * thin)) if count]
        moves, finest = (
            [pair.images for pair in self.region.periodic],
            self.sizes.fine.sizes.min(initial=self.largest.min()),
        )
        corners = mirrors.with_classes(Corners.at(outline, self.pinned), moves, finest / 4)
        given, equal = (mesh, ideal_counts(mesh, outline)), equal_arcs(mesh, corners)
        solved = partial(quantized, *given, equal=equal)
        if (self.steering.cells or self.steering.job.coarsening > 1) and not self.steering.along:
            counts = (
                each.count(sizes)
                for (each, _), sizes in zip(self._backgrounds, self._on_backgrounds, strict=True)
            )
            solved = partial(near_count, *given, equal=equal, wanted=sum(counts))
        return as_steered(solved, least, mesh, self.steering, self.pinned, self.turn)

    @cached_property
    def pinned(self) -> Indices:
        """Corners, junctions, named points and the ends of periodic runs, in every face."""
        outline, region = self.outline, self.region
        passes = np.bincount(outline.alike)[outline.alike]
        is_junction = passes != 1 + ((outline.twins >= 0) & (outline.twins[outline.before] >= 0))
        pinned = np.flatnonzero(is_junction | np.isin(outline.points, self.nodes))
        pinned = np.concatenate(
            [pinned, region.pinned, *(np.append(p.starts, p.ends) for p in region.periodic)]
        )
        pinned = np.flatnonzero(np.isin(outline.alike, outline.alike[pinned]))
        sizes = by_curvature(outline, pinned, self.largest.max(), TURN_SHARE * self.turn)
        # A joint needs room on both its sides.
        crowded = np.setdiff1d(outline.joints, with_joints := region.with_joints(pinned, sizes))
        pinned = np.union1d(
            pinned, with_joints[~np.isin(outline.alike[with_joints], outline.alike[crowded])]
        )
        for pair in region.periodic:
            images = np.concatenate(
                [
                    pair.at(own[np.isfinite(own)]).ravel()
                    for side in (0, 1)
                    for own in [pair.shares(outline.arc[pinned], side)]
                ]
            )
            pinned = np.union1d(pinned, np.abs(outline.arc[:-1, None] - images).argmin(0))
        return np.flatnonzero(np.isin(outline.alike, outline.alike[pinned]))

    def _each_face(self, work: Callable[[int, Outline, Indices], Found]) -> list[Found]:
        """For its number, its outline and its pinned vertices."""
        found = []
        for face in range(len(self.largest)):
            with _in_face(face):
                found.append(work(face, self.outline.of_face(face), self._pinned_in(face)))
        return found

    def _pinned_in(self, face: int) -> Indices:
        first, stop = self._firsts[face : face + 2]
        return self.pinned[(first <= self.pinned) & (self.pinned < stop)] - first

    @cached_property
    def _firsts(self) -> Indices:
        return self.outline.firsts[[*self.outline.outers, -1]]

    @cached_property
    def _of_faces(self) -> list[Sizes]:
        doing("planning: sizes")
        aims = self.largest.max(), TURN_SHARE * self.turn, self.stretch
        return self._each_face(lambda _, own, pinned: Sizes.of_face(own, pinned, *aims))

    @cached_property
    def sizes(self) -> Sizes:
        outline, sizes = self.outline, Sizes.of_faces(self._of_faces, self.largest.max())
        field = sizes.coarse
        if len(inner := self.nodes[~np.isin(self.nodes, outline.points)]):
            apart = KDTree(as_pairs(inner)).query(as_pairs(inner), [2])[0][:, 0]
            field = field.with_sources(
                inner, np.minimum(outline.nearest_segments(inner)[1], apart) / 2
            )
        field = field.coarsened(coarsening := self.steering.job.coarsening)
        if np.ptp(self.largest):
            field = field.along(outline, self.largest.repeat(np.diff(self._firsts)))
        field, scale = self.steering.steered(field, self.steering.job.region.outline)
        for pair in self.region.periodic:
            field = field.alike_at(outline.at(pair.at(np.linspace(0, 1, 500))))
        places, ways, widths = thin_sources(self.steering)
        widths = np.append(min(scale, 1) * min(coarsening, ACROSS) * sizes.widths, widths)
        return Sizes(
            sizes.fine,
            field,
            np.append(sizes.sources, places),
            np.append(sizes.directions, ways),
            widths,
        )

    @cached_property
    def _backgrounds(self) -> list[tuple[Background, Array]]:
        """Each face's triangles, and how far along the whole outline those on it are."""

        def triangles(face: int, own: Outline, pinned: Indices) -> tuple[Background, Array]:
            gaps, field = (
                self._of_faces[face].fine,
                self.sizes.coarse.near(own, self.largest[face]),
            )
            finer = [self._of_faces[face].coarse] * (self.steering.job.coarsening > 1)
            field = replace(field, others=(*field.others, *self.steering.peaks(), *finer))
            background, distances = triangulated(
                own, pinned, field.with_sources(gaps.sources, THIN_TRIANGLES * gaps.sizes)
            )
            segments, shares = own.locate(distances)
            return background, self.outline.distance_to(self._firsts[face] + segments, shares)

        doing("planning: background triangulation")
        return self._each_face(triangles)

    @cached_property
    def _on_backgrounds(self) -> list[Array]:
        """The coarse size at each of their points."""
        backgrounds = [each for each, _ in self._backgrounds]
        sizes = [
            self.sizes.coarse.near(each.outline, most)(each.points)
            for each, most in zip(backgrounds, self.largest, strict=True)
        ]
        if self.density is None:
            return sizes
        # In one call, since a density is scaled by its mean over the points that it is given.
        centres = [each.points[each.triangles].mean(1) for each in backgrounds]
        values = self.density(np.concatenate(centres))
        values = values / np.average(
            values, weights=np.concatenate([each.areas for each in backgrounds])
        )
        for k, own in enumerate(np.split(values, np.cumsum(list(map(len, centres)))[:-1])):
            even = self.largest[k] / np.sqrt(backgrounds[k].at_points(own))
            sizes[k] = np.where(sizes[k] < self.largest[k], np.minimum(sizes[k], even), even)
        return sizes

    @cached_property
    def _size_at(self) -> Callable[[Points], Array]:
        tree = KDTree(as_pairs(np.concatenate([each.points for each, _ in self._backgrounds])))
        sizes = np.concatenate(self._on_backgrounds)
        return lambda z: sizes[tree.query(as_pairs(z))[1]]

    def _t_mesh(self, face: int, pairs: list[tuple[complex, complex]]) -> TMesh:
        doing(f"planning: face {face + 1}")
        (background, distances), rings = self._backgrounds[face], self.outline.faces[face]
        pinned = self._pinned_in(face) + self._firsts[face]
        corners, cells = (
            distances.searchsorted(self.outline.arc[pinned]),
            self.steering.valences(pinned, not is_rectilinear(self.outline)),
        )
        with _in_face(face):
            cross = cross_field(
                background,
                self._on_backgrounds[face],
                corners,
                cells,
                self.reach,
                pairs,
                bool(self.steering.layered.any()),
            )
            mesh = partitioned(
                cross, background.outline, corners, distances, self.outline.perimeters[rings]
            )
        return replace(mesh, rings=np.where(mesh.rings < 0, -1, mesh.rings + rings[0]))

    def _measured(self, mesh: TMesh) -> tuple[TMesh, Array]:
        """With the cells that fit along each arc; and for each, how many of them are thin."""
        outline, counts = self.outline, np.array([len(arc.places) for arc in mesh.arcs])
        places, owners = (
            np.concatenate([arc.places for arc in mesh.arcs]).astype(complex),
            spread(counts)[0],
        )
        while True:
            rings, z, goes_on = mesh.rings[owners], places.copy(), np.diff(owners) == 0
            z[rings >= 0] = outline.at(outline.wrapped(places[rings >= 0].real, rings[rings >= 0]))
            middles, steps = (z[1:] + z[:-1]) / 2, np.diff(z) * goes_on
            plain, thin = (
                np.abs(np.diff(places)) * goes_on / self._size_at(middles),
                self.sizes.crossed(middles, steps),
            )
            # Judged by its ends too, since a step may end in a strip.
            most = np.max(
                [plain, thin, *(self.sizes.crossed(ends, steps) / 2 for ends in (z[1:], z[:-1]))],
                0,
            )
            if (most <= 1).all():
                break
            step, k = spread(parts := np.append(np.ceil(most).clip(1, 6), 1).astype(np.int64))
            places, owners = (
                places[step] + k / parts[step] * np.append(np.diff(places), 0)[step],
                owners[step],
            )
        firsts, cells = (
            owners.searchsorted(np.arange(len(counts) + 1)),
            np.append(0, np.maximum(plain, thin).cumsum()),
        )
        arcs = [
            arc._replace(
                places=places[a:b] if ring < 0 else places[a:b].real, cells=cells[a:b] - cells[a]
            )
            for arc, ring, (a, b) in zip(mesh.arcs, mesh.rings, pairwise(firsts), strict=True)
        ]
        return replace(mesh, arcs=arcs), np.bincount(owners[1:], thin * (thin > plain)).astype(
            float
        )

    def _filled(self, mesh: TMesh, numbering: Numbering, faces: Indices) -> Plan:
        z, distances, held = on_arcs(mesh, numbering, self.outline)
        z, quads = interpolated(numbering, z)
        sides = [numbering.merged[numbering.arcs[k]] for k in np.flatnonzero(mesh.rings >= 0)]
        walls = np.vstack([np.c_[nodes[:-1], nodes[1:]] for nodes in sides])
        faces = faces[numbering.kept].repeat(list(map(len, quads)))
        plan = self.of_cells(np.vstack(quads), z, faces, walls, distances, held)
        plan = aligned(plan, self.outline, self._cells_on) if self.stretch > 1 else plan
        return replace(plan, areas=self._areas(plan.lattice, plan.z))

    def of_cells(
        self,
        quads: Indices,
        z: Points,
        faces: Indices,
        walls: Indices,
        distances: Array,
        held: Indices,
    ) -> Plan:
        """For cells that are in these `faces`, and whose edges with these ends are `walls`."""
        cells, free = Lattice.of_cells(quads).with_lines(walls), np.ones(len(z), bool)
        blocks, free[held] = rectangles(cells), False
        keys = (quads * len(z) + np.roll(quads, -1, 1)).ravel()
        order = np.argsort(keys)
        firsts = (
            order[
                keys.searchsorted([own[0, 0] * len(z) + own[1, 0] for own in blocks], sorter=order)
            ]
            // 4
        )
        lattice, periodic = Lattice.of_blocks(blocks).with_lines(walls), self.region.periodic
        plan = Plan(
            lattice,
            z,
            free,
            np.ones(len(quads)),
            tuple(blocks),
            distances=distances,
            periodic=periodic,
            faces=tuple(faces[firsts].tolist()),
        )
        for pair in periodic:
            if len({*map(len, pair.nodes(plan.distances))}) > 1:
                raise NoPartition("the two periodic sides have unlike numbers of nodes")
        return with_pairs_matched(plan)

    def _cells_on(self, places: Points, steps: Points) -> Array:
        return np.maximum(np.abs(steps) / self._size_at(places), self.sizes.crossed(places, steps))

    def _areas(self, lattice: Lattice, z: Points) -> Array:
        centres, edges = lattice.centres(z), lattice.edges(z)
        along, across = (
            self._cells_on(centres, unit(edges[:, k] - edges[:, k + 2] + 1e-300)) for k in (0, 1)
        )
        return (self.density(centres) if self.density else 1) / (along * across)

    def _with_nodes(self, plan: Plan) -> Plan:
        """With the nearest node of its face moved onto each named point, and held there."""
        inner = self.nodes[~np.isin(self.nodes, self.outline.points)]
        faces = np.repeat(plan.faces, [own[1:, 1:].size for own in plan.blocks])
        places = as_complex(self.region.frame.outward(inner))
        for face in np.unique(homes := self.region.domain.faces_at(places)):
            nodes = np.setdiff1d(plan.lattice.quads[faces == face], plan.on_outline)
            if len(nodes) < len(own := inner[homes == face]):
                raise NoPartition("a face has too few nodes for its points", own[0])
            nodes = nodes[linear_sum_assignment(np.abs(own[:, None] - plan.z[nodes]) ** 2)[1]]
            plan.z[nodes], plan.free[nodes] = own, False
        return plan


@contextmanager
def _in_face(face: int) -> Iterator[None]:
    try:
        yield
    except NoPartition as error:
        error.face = face
        raise
