"""A domain's tessellation: its loops as rings of short segments, with the region on their left."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from unamalla.domain.curve import bends_of
from unamalla.domain.domain import Domain
from unamalla.plane import bends as bent
from unamalla.plane.points import (
    Array,
    Flags,
    Indices,
    Points,
    as_complex,
    as_pairs,
    dot,
    spread,
    unit,
    wedge,
)

if TYPE_CHECKING:
    from unamalla.plane.segments import Segments

# A polygon of 18 sides or more passes for a circle.
SHARP = np.radians(21)
# Two curves that leave a point within this angle may be tangent.
CUSP = np.radians(2)


@dataclass(frozen=True, eq=False)
class Outline:
    """The outer ring and then the holes, end to end in `points`. Ring k begins at `firsts[k]`.

    Segment k runs from point k to the next of its ring. It has one of the `bends` if it is a piece
    of a true curve, and is part of one of the domain's `edges`, which are as a loop lists them.
    """

    points: Points
    firsts: Indices
    bends: Points | None = None
    edges: Indices | None = None
    # The first ring of each face.
    outers: tuple[int, ...] = (0,)

    @classmethod
    def of_domain(cls, domain: Domain, face: int | None = None) -> "Outline":
        """Of one face, or of them all in turn."""
        loops = domain.loops if face is None else domain.faces[face].loops
        curves = [domain.walked(edge) for loop in loops for edge in loop]
        counts = np.array(list(map(len, curves)))
        firsts = np.append(0, counts.cumsum())[np.cumsum([0, *map(len, loops)])]
        points = np.concatenate([curve.points[:-1] for curve in curves])
        outers = np.cumsum([0, *(len(each.loops) for each in domain.faces[:-1] if face is None)])
        edges = np.concatenate(loops).repeat(counts)
        return cls(points, firsts, bends_of(curves), edges, tuple(outers.tolist()))

    @classmethod
    def of_rings(cls, rings: list[Points]) -> "Outline":
        return cls(np.concatenate(rings), np.cumsum([0, *map(len, rings)]))

    @classmethod
    def of_region(cls, region: shapely.Polygon) -> "Outline":
        rings = shapely.get_rings(shapely.orient_polygons(shapely.remove_repeated_points(region)))
        return cls.of_rings([as_complex(shapely.get_coordinates(ring)[:-1]) for ring in rings])

    @cached_property
    def rings(self) -> list[Points]:
        return np.split(self.points, self.firsts[1:-1])

    @cached_property
    def region(self) -> shapely.Geometry:
        """A polygon; or several, for the faces of a domain."""
        parts = []
        for numbers in self.faces:
            outer, *holes = (as_pairs(self.rings[k]) for k in numbers)
            parts.append(shapely.Polygon(outer, [hole for hole in holes if len(hole) > 2]))
        return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)

    @property
    def faces(self) -> list[Indices]:
        """The rings of each."""
        return np.split(np.arange(len(self.firsts) - 1), self.outers[1:])

    def of_face(self, face: int) -> "Outline":
        rings = self.faces[face]
        firsts = self.firsts[rings[0] : rings[-1] + 2]
        own = slice(firsts[0], firsts[-1])
        bends = None if self.bends is None else self.bends[own]
        edges = None if self.edges is None else self.edges[own]
        return Outline(self.points[own], firsts - firsts[0], bends, edges)

    @cached_property
    def twins(self) -> Indices:
        """The segment that runs against each on an interface or a line, or −1."""
        twins = np.full(len(self.points), -1)
        if self.edges is not None:
            both = np.flatnonzero(np.isin(self.edges, ~self.edges))
            both = both[np.argsort(self.edges[both], kind="stable")]
            twins[both] = both[::-1]
        return twins

    def across(self, distances: Array) -> Array:
        """The same places on the other side of their interfaces or lines; NaN on a boundary."""
        segments, shares = self.locate(distances)
        others = self.twins[segments]
        return np.where(others < 0, np.nan, self.distance_to(others, 1 - shares))

    @cached_property
    def alike(self) -> Indices:
        """For each point, the first that is at its place."""
        _, first, inverse = np.unique(self.points, return_index=True, return_inverse=True)
        return first[inverse]

    def copies(self, distances: Array) -> Array:
        """(N, K): all the distances at which the rings pass each of these places; or NaN."""
        if (self.twins < 0).all() and len(np.unique(self.alike)) == len(self.points):
            return distances[:, None]
        segments, shares = self.locate(np.nan_to_num(distances))
        order, counts = np.argsort(self.alike, kind="stable"), np.bincount(self.alike)
        place, ranks = self.alike[segments], np.arange(max(counts.max(), 2))
        found = self.arc[order.take((counts.cumsum() - counts)[place, None] + ranks, mode="clip")]
        found[(ranks >= counts[place, None]) | (shares > 0)[:, None]] = np.nan
        found[shares > 0, :2] = np.c_[distances, self.across(np.nan_to_num(distances))][shares > 0]
        return np.where(np.isnan(distances)[:, None], np.nan, found)

    @cached_property
    def ring(self) -> Indices:
        """The ring of each point."""
        return np.arange(len(self.firsts) - 1).repeat(np.diff(self.firsts))

    @cached_property
    def after(self) -> Indices:
        after = np.arange(1, len(self.points) + 1)
        after[self.firsts[1:] - 1] = self.firsts[:-1]
        return after

    @cached_property
    def before(self) -> Indices:
        return np.argsort(self.after)

    @cached_property
    def steps(self) -> Points:
        return self.points[self.after] - self.points

    @cached_property
    def turning(self) -> Array:
        """The angle to the left at each point."""
        return self._at_cusps(np.angle(self.steps / self.steps[self.before]))

    @cached_property
    def kinks(self) -> Array:
        """The same between the true curves' tangents, so 0 inside a curve."""
        if self.bends is None:
            return self.turning
        segments, ends = np.arange(len(self.points)), np.ones(len(self.points))
        return self._at_cusps(
            np.angle(self.tangents(segments, 0 * ends) / self.tangents(self.before, ends))
        )

    def _at_cusps(self, angles: Array) -> Array:
        """Where it turns right back, how its curves bend says which way. A line's tip turns
        right.
        """
        cusps = np.flatnonzero(np.abs(angles) > np.pi - CUSP)
        if self.bends is None:
            return np.where(angles > np.pi - 1e-12, -np.pi, angles) if len(cusps) else angles
        back, ends = self.before[cusps], np.ones(len(cusps))
        opening = np.angle(-self.tangents(back, ends) / self.tangents(cusps, 0 * ends))
        curvatures = bent.curvatures(self.bends[[back, cusps],], self.steps[[back, cusps],])
        opening -= CUSP / 4 * curvatures.sum(0) / (np.abs(curvatures).max(0) + 1e-300)
        angles[cusps] = np.where(opening > 1e-9, 1, -1) * np.minimum(
            np.abs(angles[cusps]), np.pi - 1e-9 * (opening > 1e-9)
        )
        return angles

    @property
    def is_bent(self) -> Flags:
        """The segments that are pieces of true curves."""
        return np.zeros(len(self.points), bool) if self.bends is None else np.any(self.bends, 1)

    @cached_property
    def joints(self) -> Indices:
        """The points at which one of the domain's edges meets another."""
        edges = self.ring if self.edges is None else self.edges
        return np.flatnonzero(edges != edges[self.before])

    @property
    def area(self) -> float:
        return float(wedge(self.points - self.points[0], self.steps).sum() / 2)

    @cached_property
    def arc(self) -> Array:
        """The length of all the segments before each, and last of them all."""
        return np.append(0, np.abs(self.steps).cumsum())

    @cached_property
    def perimeters(self) -> Array:
        return np.diff(self.arc[self.firsts])

    @cached_property
    def segments(self) -> "Segments":
        from unamalla.plane.segments import Segments  # refining a grid needs no numba

        return Segments(self.points, self.points[self.after])

    def holds(self, points: Points) -> Flags:
        shapely.prepare(self.region)
        return shapely.contains_xy(self.region, points.real, points.imag)

    @cached_property
    def lines(self) -> shapely.Geometry:
        return self.region.boundary

    def distances(self, points: Points) -> Array:
        """From each to the nearest place on the outline."""
        shapely.prepare(self.lines)
        return shapely.length(shapely.shortest_line(self.lines, shapely.points(as_pairs(points))))

    def nearest_segments(self, points: Points) -> tuple[Indices, Array]:
        """To each point, and how far off they are."""
        places = shapely.points(as_pairs(points))
        (_, segments), off = self._tree.query_nearest(
            places, return_distance=True, all_matches=False
        )
        return segments, off

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(as_pairs(self.ends)))

    @cached_property
    def ends(self) -> Points:
        """The tail and head of each segment."""
        return np.c_[self.points, self.points[self.after]]

    def locate(self, distances: Array) -> tuple[Indices, Array]:
        """The segment at each of these distances along the rings, and how far along it."""
        segments = np.minimum(self.arc.searchsorted(distances, "right"), len(self.points)) - 1
        return segments, (distances - self.arc[segments]) / np.abs(self.steps[segments])

    def ring_at(self, distances: Array) -> Indices:
        return self.ring[self.locate(distances)[0]]

    def distance_to(self, segments: Indices, shares: Array) -> Array:
        """The reverse. The head of a segment is the tail of the next."""
        within = self.arc[segments] + shares * np.abs(self.steps[segments])
        return np.where(within < self.arc[segments + 1], within, self.arc[self.after[segments]])

    def at(self, distances: Array) -> Points:
        """On the true curves."""
        return self.place(*self.locate(distances))

    def place(self, segments: Indices, shares: Array) -> Points:
        w = shares if self.bends is None else bent.along(self.bends[segments], shares)
        return self.points[segments] + w * self.steps[segments]

    def tangents(self, segments: Indices, shares: Array) -> Points:
        if self.bends is None:
            return unit(self.steps[segments])
        # A spline may stand still at its very end.
        rates = bent.slope(self.bends[segments], np.clip(shares, 1e-9, 1 - 1e-9))
        return unit(self.steps[segments] * rates)

    def project(self, points: Points, headings: Points | None = None) -> tuple[Indices, Array]:
        """The nearest segment to each point, and how far along it.

        With `headings`, a segment that runs against a point's gives way to one near by that does
        not, as on the other side of a slit. Their lengths say what is near.
        """
        segments, off = self.nearest_segments(points)
        if headings is not None:
            wrong = np.flatnonzero(dot(unit(headings), unit(self.steps[segments])) < -0.5)
            reach = off[wrong] + np.abs(headings[wrong])
            found = self.segments.nearest(points[wrong], -1j * unit(headings[wrong]), reach)[0]
            segments[wrong[found >= 0]] = found[found >= 0]
        local = (points - self.points[segments]) / self.steps[segments]
        shares = (
            local.real if self.bends is None else bent.nearest_share(self.bends[segments], local)
        )
        return segments, shares.clip(0, 1)

    def wrapped(self, distances: Array, rings: Indices) -> Array:
        """Distances that may have run past either end of their rings, brought back into them."""
        first, stop = self.arc[self.firsts[rings]], self.arc[self.firsts[rings + 1]]
        within = first + (distances - first) % (stop - first)
        return np.where(within < stop, within, first)

    def dividing(self, starts: Array, arcs: Array, shares: Array) -> Array:
        """The distances that cut some arcs at these shares of their true lengths.

        Distances are along chords, and would space nodes too roughly for cells of a high order.
        """
        rings = self.ring_at(starts)
        if self.bends is None:
            return self.wrapped(starts + shares * arcs, rings)
        bends, chords = self.bends, np.abs(self.steps)
        before = np.append(0, (chords * bent.length(bends, np.ones(len(chords)))).cumsum())
        laps = np.diff(before[self.firsts])[rings]

        def true(distances: Array) -> tuple[Array, Array]:
            """The length of the curves up to each, and its rate."""
            segments, parts = self.locate(within := self.wrapped(distances, rings))
            turns = np.round((distances - within) / self.perimeters[rings])
            own = chords[segments] * bent.length(bends[segments], parts)
            return before[segments] + own + turns * laps, np.abs(bent.slope(bends[segments], parts))

        found, first, last = starts + shares * arcs, true(starts)[0], true(starts + arcs)[0]
        for _ in range(3):
            lengths, rates = true(found)
            found = found + (first + shares * (last - first) - lengths) / np.maximum(rates, 0.5)
        return self.wrapped(found, rings)

    def piece_starts(self, vertices: Indices) -> Indices:
        """For each segment, the last of these sorted vertices before it on its ring, or −1."""
        marks = np.append(vertices, -1)
        last = marks[vertices.searchsorted(np.arange(len(self.points)), "right") - 1]
        final = marks[vertices.searchsorted(self.firsts[1:]) - 1]
        final = np.where(final < self.firsts[:-1], -1, final)
        return np.where(last < self.firsts[self.ring], final[self.ring], last)

    def distance_along(self, start: Indices, end: Indices) -> Array:
        """Forwards from each point to another of its ring; a whole lap to itself."""
        ahead = self.arc[end] - self.arc[start]
        return np.where(ahead > 0, ahead, ahead + self.perimeters[self.ring[start]])

    def turning_over(self, share: float) -> Array:
        """At each point of a lone ring, between the places this share of it before and after."""
        lap, arc = self.arc[-1], self.arc[:-1]
        before, after = (
            np.interp(arc + way * share * lap, arc, self.points, period=lap) for way in (-1, 1)
        )
        return np.angle((after - self.points) * (self.points - before).conj())

    def apart(self, points: Indices, other: Indices | int) -> Array:
        """The shorter way round a lone ring from the other to each point, as a signed share."""
        return ((self.arc[points] - self.arc[other]) / self.arc[-1] + 0.5) % 1 - 0.5

    def nearest(self, places: Points) -> Indices:
        """The outer ring's nearest point to each of a few places."""
        return np.array([np.abs(self.rings[0] - place).argmin() for place in places], np.int64)

    def divided(self, pieces: Indices) -> "Outline":
        """With each segment cut into so many equal pieces."""
        segment, k = spread(pieces)
        start, end = k / pieces[segment], (k + 1) / pieces[segment]
        return Outline(
            self.place(segment, start),
            np.append(0, pieces.cumsum())[self.firsts],
            None if self.bends is None else bent.between(self.bends[segment], start, end),
            None if self.edges is None else self.edges[segment],
            self.outers,
        )

    def subset(self, kept: Flags) -> "Outline":
        return Outline(
            self.points[kept], np.append(0, kept.cumsum())[self.firsts], outers=self.outers
        )

    def significant(self, tolerance: float, marked: Indices | None = None) -> Flags:
        """The marked points, and those needed to follow it this closely without crossing."""
        numbered = np.column_stack([as_pairs(self.points), np.arange(len(self.points))])
        outer, *holes = rings = np.split(numbered, self.firsts[1:-1])
        if len(self.outers) > 1 or (self.twins >= 0).any():
            lines = [shapely.LineString(np.vstack([ring, ring[:1]])) for ring in rings]
            simple = shapely.simplify(lines, tolerance, preserve_topology=False)
        else:
            simple = shapely.Polygon(outer, holes).simplify(tolerance)
        kept = np.zeros(len(self.points), bool)
        kept[shapely.get_coordinates(simple, include_z=True)[:, 2].astype(int)] = True
        kept[[] if marked is None else marked] = True
        return kept
