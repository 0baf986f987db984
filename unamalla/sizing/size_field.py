"""The size of cell that an outline calls for.

Input: an outline, the vertices that must be nodes, and the largest cell. Output: a size at any
point, which grows linearly from each place on the outline that needs a small one. That is gradient
limiting, as in Persson, "Mesh size functions for implicit geometries and PDE-based gradient
limiting" (2006).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from unamalla.domain.outline import Outline
from unamalla.errors import NoPartition
from unamalla.plane.points import Array, Flags, Indices, Points, as_pairs, dot, spread, unit

# In cells: the longest piece between two samples of the outline.
PIECE = 0.8
# The most samples: so many, and more for each ring.
MOST_ON_OUTLINE, FOR_RING = 20_000, 100
# The growth of the size with distance. A polar grid that turns by 12° at each node has as much.
GRADATION = 0.2
# The cells across a gap.
ACROSS = 2.0
# A corner that turns by more is acute. A wall is across a gap if it is within the second angle of
# the normal, and the third of facing back. None is a whole degree, where rounding would decide.
ACUTE, AHEAD, FACING = np.radians([100.5, 44.5, 59.5])
SQUARE = np.radians(6.5)
# Of the largest size: the cells in an acute corner, whose gap closes to nothing.
IN_ACUTE_CORNER = 0.5
TOO_FINE = "the outline calls for too many cells"


def most_samples(outline: Outline) -> int:
    return MOST_ON_OUTLINE + FOR_RING * len(outline.perimeters)


class SizedBox(NamedTuple):
    """A `size` all over a rectangle, given by a `corner` and the two next to it."""

    corner: complex
    along: complex
    across: complex
    size: float

    def __call__(self, points: Points) -> Array:
        way = self.along - self.corner
        local, far = (points - self.corner) / way, (self.across - self.corner) / way
        inside = local.real.clip(0, 1) + 1j * local.imag.clip(min(far.imag, 0), max(far.imag, 0))
        return self.size + GRADATION * np.abs((local - inside) * way)

    @property
    def corners(self) -> Points:
        return np.array(
            [self.corner, self.along, self.along + self.across - self.corner, self.across]
        )

    @property
    def polygon(self) -> shapely.Polygon:
        return shapely.Polygon(as_pairs(self.corners))

    def widened(self, margin: float) -> "SizedBox":
        along, across = margin * unit(np.array(self[1:3]) - self.corner)
        return SizedBox(
            self.corner - along - across,
            self.along + along - across,
            self.across - along + across,
            self.size,
        )

    def moved(self, move: Callable[[Points], Points]) -> "SizedBox":
        corner, along, across = move(np.array(self[:3])).tolist()
        return SizedBox(corner, along, across, self.size)


@dataclass(frozen=True, eq=False)
class SizeField:
    """The `largest` size, but no more than each of `sizes` at its one of `sources`, nor than any
    of the `others`. It grows from each source by the `gradation` times the distance.
    """

    largest: float
    sources: Points
    sizes: Array
    gradation: float = GRADATION
    others: "tuple[SizeField | SizedBox, ...]" = ()

    @classmethod
    def of(
        cls, outline: Outline, pinned: Indices, largest: float, turn: float, least: float = 0.0
    ) -> "SizeField":
        """For a boundary that may `turn` so far at a node. Refuses sizes under the `least`."""
        sizes = by_curvature(outline, pinned, largest, turn)
        following = next_on_ring(outline, pinned)
        sizes[pinned] = outline.distance_along(pinned, following)
        sizes[following] = np.minimum(sizes[following], sizes[pinned])
        field = cls(largest, outline.points[sizes < largest], sizes[sizes < largest])
        while field.sizes.min(initial=largest) >= least:
            arcs = field.samples(outline, pinned)
            places = outline.at(arcs)
            widths = gaps(outline, pinned, arcs, sizes := field(places), largest).min(0) / ACROSS
            if not (narrow := widths < 0.8 * sizes).any():
                return field
            field = field.with_sources(places[narrow], widths[narrow])
        raise NoPartition("the outline is rough", field.finest_place)

    def along(self, outline: Outline, sizes: Array) -> "SizeField":
        """With no more than one of these sizes on each segment."""
        segment, k = spread(pieces := np.ceil(np.abs(outline.steps) / sizes).astype(np.int64))
        return self.with_sources(outline.segments.at(segment, k / pieces[segment]), sizes[segment])

    def alike_at(self, places: Points) -> "SizeField":
        """With the smaller of their two sizes at both places of each pair (2, N)."""
        return self.with_sources(places.ravel(), np.tile(np.minimum(*map(self, places)), 2))

    def with_sources(self, sources: Points, sizes: Array) -> "SizeField":
        small = sizes < self.largest
        sources, sizes = (
            np.append(self.sources, sources[small]),
            np.append(self.sizes, sizes[small]),
        )
        return replace(self, sources=sources, sizes=sizes)

    def near(self, outline: Outline, largest: float) -> "SizeField":
        """With this largest size, and only the sources that matter inside an outline."""
        places = as_pairs(self.sources)
        low, high = as_pairs(outline.points).min(0), as_pairs(outline.points).max(0)
        away = np.hypot(*(places - places.clip(low, high)).T)
        kept, largest = self.sizes + self.gradation * away < largest, min(largest, self.largest)
        return replace(self, largest=largest, sources=self.sources[kept], sizes=self.sizes[kept])

    def scaled(self, factor: float) -> "SizeField":
        """Everywhere, so its gradation too; but not the others."""
        return replace(
            self,
            largest=factor * self.largest,
            sizes=factor * self.sizes,
            gradation=factor * self.gradation,
        )

    def coarsened(self, factor: float) -> "SizeField":
        """The same, but with the largest size as it is."""
        return replace(self.scaled(factor), largest=self.largest)

    def moved(self, move: Callable[[Points], Points]) -> "SizeField":
        return replace(
            self, sources=move(self.sources), others=tuple(each.moved(move) for each in self.others)
        )

    def count(self, outline: Outline) -> float:
        """The square cells that fill a region, by a quadtree whose leaves are a few cells wide."""
        centres, found = np.array([outline.points.mean()]), 0.0
        side, heading = 2.1 * np.abs(outline.points - centres).max(), unit(outline.steps[0] + 0j)
        while len(centres):
            leaf = side < 1.5 * (sizes := self(centres))
            found += float((side / sizes[leaf]) ** 2 @ outline.holds(centres[leaf]))
            centres = (
                centres[~leaf, None] + side * heading * (1 + 1j) * 1j ** np.arange(4) / 4
            ).ravel()
            side /= 2
        return found

    def __call__(self, points: Points) -> Array:
        found = np.full(len(points), self.largest)
        for other in self.others:
            found = np.minimum(found, other(points))
        for tree, sizes in self._classes:
            reach = (self.largest - sizes.min()) / self.gradation
            distance, nearest = tree.query(as_pairs(points), distance_upper_bound=max(reach, 0))
            found = np.minimum(found, sizes.take(nearest, mode="clip") + self.gradation * distance)
        return found

    @cached_property
    def _classes(self) -> list[tuple[KDTree, Array]]:
        """Among sources of nearly one size, the nearest decides."""
        classes = np.floor(np.log(self.sizes) / np.log(1.3))
        members = (classes == each for each in np.unique(classes))
        return [(KDTree(as_pairs(self.sources[own])), self.sizes[own]) for own in members]

    def samples(self, outline: Outline, pinned: Indices) -> Array:
        """Rising distances along the outline: the pinned vertices, and others a PIECE apart."""
        smooth = np.setdiff1d(outline.ring, outline.ring[pinned])
        arcs = outline.arc[np.union1d(pinned, outline.firsts[smooth])]
        for halving in range(60):  # by then a piece is lost in rounding
            lengths, rings = pieces_between(outline, arcs)
            middles = outline.wrapped(arcs + lengths / 2, rings)
            long = (lengths > PIECE * self(outline.at(middles))) | (halving < 2)
            if not long.any() or len(arcs) > most_samples(outline):
                break
            arcs = np.sort(np.append(arcs, middles[long]))
        if long.any():
            raise NoPartition(TOO_FINE, self.finest_place)
        return arcs

    @property
    def finest_place(self) -> complex:
        return complex(self.sources[self.sizes.argmin()]) if len(self.sizes) else 0j

    def at_least(self, smallest: float | Array) -> "SizeField":
        return replace(self, sizes=np.maximum(self.sizes, smallest))


def by_curvature(outline: Outline, pinned: Indices, largest: float, turn: float) -> Array:
    """At each point, the length of edges that would `turn` so far there.

    The curvature is taken over about a cell, so how finely the outline is sampled or rounded does
    not matter. It is not taken across a `pinned` vertex.
    """
    steps, count = np.abs(outline.steps), np.diff(outline.firsts)[outline.ring]
    # Three laps of each ring, so that a window may run past either end of the middle one.
    laps = np.concatenate([np.tile(np.arange(*span), 3) for span in pairwise(outline.firsts)])
    own = np.arange(len(steps)) + 2 * outline.firsts[outline.ring] + count
    arc, stops = np.append(0, steps[laps].cumsum()), np.flatnonzero(np.isin(laps, pinned))
    stops = np.r_[0, stops, len(laps)]
    first, last = stops[stops.searchsorted(own) - 1], stops[stops.searchsorted(own, "right")]
    # Smaller cells do not smooth a single vertex.
    floor, sizes = np.minimum(steps, steps[outline.before]) / 3, np.full(len(steps), largest)
    path = np.append(outline.points[laps], outline.points[outline.firsts[-2]])

    def fitting(start: Array, end: Array) -> Array:
        back, on = np.interp([start, end], arc, path)
        bends = np.abs(np.angle((on - outline.points) * (outline.points - back).conj()))
        return turn * (end - start) / 2 / (bends + 1e-12)

    while True:
        reach = np.minimum(sizes, outline.perimeters[outline.ring] / 2) / 2
        before = np.minimum(np.maximum(arc.searchsorted(arc[own] - reach), first), own - 1)
        after = np.maximum(np.minimum(arc.searchsorted(arc[own] + reach) - 1, last), own + 1)
        behind, ahead = (
            np.minimum(2 * reach, arc[own] - arc[first]),
            np.minimum(2 * reach, arc[last] - arc[own]),
        )
        # Between vertices an arc's chords give its curvature. Over whole edges, a short one counts
        # for no more than the kink that it rounds.
        wanted = np.max(
            [floor, fitting(arc[before], arc[after]), fitting(arc[own] - behind, arc[own] + ahead)],
            0,
        )
        wanted[pinned] = largest
        if (wanted >= sizes).all():
            return sizes
        sizes = np.clip(wanted, sizes / 2, sizes)


def pieces_between(outline: Outline, arcs: Array) -> tuple[Array, Indices]:
    """From each of these rising distances to the next round its ring: the length, and the ring."""
    rings = outline.ring_at(arcs)
    ahead = arcs[_following(rings)] - arcs
    return np.where(ahead > 0, ahead, ahead + outline.perimeters[rings]), rings


def gaps(outline: Outline, pinned: Indices, arcs: Array, sizes: Array, largest: float) -> Array:
    """Across the region from each of these places, if that is a few of its `sizes` or less.

    The first row is to walls that are parallel or at right angles to its own, the second to others.
    """
    places, (segments, shares) = outline.at(arcs), outline.locate(arcs)
    bends = np.where(shares == 0, outline.turning[segments], 0)
    normals = 1j * unit(outline.steps[segments]) * np.exp(-0.5j * bends)
    own, other = outline.segments.around(places, ACROSS * sizes).T
    local = (places[own] - outline.points[other]) / outline.steps[other]
    across = outline.segments.at(other, local.real.clip(0, 1)) - places[own]
    # A re-entrant corner looks all round, and a smooth wall within 45° of its normal.
    ahead = np.abs(np.angle(across * normals[own].conj())) < AHEAD - bends[own] / 2
    facing = ahead & (local.imag > 0) & (np.abs(across) > 1e-9 * sizes[own])
    facing &= dot(unit(across), unit(1j * outline.steps[other])) < -np.cos(FACING)
    # A place on a curved line is a little off the chord of that line's other side.
    twins = outline.twins[other]
    facing &= (twins < 0) | (np.abs(twins - segments[own]) > 1)
    # Only where a wall comes nearest, so that it does not matter how finely that is sampled.
    behind, onward = outline.steps[outline.before[other]], outline.steps[outline.after[other]]
    facing &= ((local.real >= 0) | (dot(across, behind) <= 0)) & (
        (local.real <= 1) | (dot(across, onward) >= 0)
    )

    pieces = outline.piece_starts(pinned)
    acute = np.append(outline.turning > ACUTE, False)
    here, there = pieces[segments[own]], pieces[other]
    in_corner = acute[there] & (pieces[outline.before[there]] == here)
    in_corner |= acute[here] & (pieces[outline.before[here]] == there)
    # Where a sliver joins the rest, its cells must be as small as it is wide.
    in_corner &= ~np.isin(arcs, outline.arc[pinned])[own]
    least, found = ACROSS * IN_ACUTE_CORNER * largest, np.full((2, len(arcs)), np.inf)
    beside = np.where(
        local.real < 0, behind, np.where(local.real > 1, onward, outline.steps[other])
    )
    back = np.where(shares == 0, outline.before[segments], segments)[own]
    walls = (
        np.stack([outline.steps[back], outline.steps[other], beside]) / outline.steps[segments[own]]
    )
    rows = (~is_square(np.angle(walls)).all(0) | in_corner).astype(np.int64)
    np.minimum.at(
        found, (rows[facing], own[facing]), np.maximum(np.abs(across), least * in_corner)[facing]
    )
    found[1, bends > ACUTE] = found[1, bends > ACUTE].clip(max=least)
    return found


def is_square(angles: Array) -> Flags:
    """Whether each is near a multiple of a right angle."""
    return np.abs(np.sin(2 * angles)) < np.sin(2 * SQUARE)


def next_on_ring(outline: Outline, vertices: Indices) -> Indices:
    return vertices[_following(outline.ring[vertices])]


def _following(rings: Indices) -> Indices:
    """For sorted ring numbers, the next place with the same one, or else the first."""
    places = np.arange(len(rings))
    last = rings.searchsorted(rings, "right") - 1 == places
    return np.where(last, rings.searchsorted(rings), places + 1)
