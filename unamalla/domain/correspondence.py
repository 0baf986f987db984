"""Which place on a changed outline stands for each on the old one.

In: two outlines of all the faces. Out: a map between distances along them. Faces and holes are
paired by position and size, and corners by their order round each ring. Between corners, places
with the same share of the length and of the turning correspond, so that a fillet stays a fillet.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from unamalla.domain.curve import ALIKE
from unamalla.domain.features import CORNER, corners
from unamalla.domain.outline import Outline
from unamalla.errors import InputError, counted
from unamalla.plane import bends as bent
from unamalla.plane.points import Array, Indices, Points, as_pairs
from unamalla.plane.rings import describe

# A stretch that turns by less than this, in radians, is matched mostly by its length.
NEARLY_STRAIGHT = 0.2
ROUNDS = 40


class _Ring(NamedTuple):
    """Two rings, and rising distances that correspond, of which the last is the first a lap on."""

    old: int
    new: int
    stops: Array
    images: Array


@dataclass(frozen=True, eq=False)
class Correspondence:
    old: Outline
    new: Outline
    rings: list[_Ring]

    @classmethod
    def of(cls, old: Outline, new: Outline, names: Sequence[Sequence[str]]) -> "Correspondence":
        """With the `names` of each one's faces. Refuses outlines that do not correspond."""
        shapes, found = (_Shape(old), _Shape(new)), []
        outers = [np.array(own.outers) for own in (old, new)]
        for a, b in _paired(shapes, outers, "face", names):
            own, other = old.faces[a], new.faces[b]
            holes = _paired(shapes, [own[1:], other[1:]], "hole or line")
            pairs = [(own[0], other[0]), *((own[1 + j], other[1 + k]) for j, k in holes)]
            found += [_stops(shapes, *pair) for pair in pairs]
        return cls(old, new, found)

    def __call__(self, distances: Array, old: Outline | None = None) -> Array:
        """Another `old` outline must have the same points, moved."""
        old = old or self.old
        found, rings = np.empty(len(distances)), old.ring_at(distances)
        for ring in self.rings:
            own, (arc, turned), new = (
                rings == ring.old,
                _laps(old, ring.old),
                _laps(self.new, ring.new),
            )
            stops = np.interp(ring.stops, _laps(self.old, ring.old)[0], arc)
            ahead = stops[0] + (distances[own] - stops[0]) % old.perimeters[ring.old]
            shares = np.interp(ahead, *_shares(arc, turned, stops))
            images = np.interp(shares, *_shares(*new, ring.images)[::-1])
            found[own] = self.new.wrapped(images, np.full(len(images), ring.new))
        return found

    def of_points(self) -> Array:
        """For an old outline that is only nodes on a curve: so that the new nodes share out its
        length and its turning as they did.
        """
        old, new = self.old, self.new
        found = wanted = self(old.arc[:-1])
        laps = new.perimeters[rings := new.ring_at(found)]
        for _ in range(ROUNDS):
            moved = Outline(new.at(found), old.firsts)
            misses = (wanted - self(moved.arc[:-1], moved) + laps / 2) % laps - laps / 2
            found = new.wrapped(found + misses / 2, rings)
        return found


@dataclass(frozen=True, eq=False)
class _Shape:
    outline: Outline

    def placed(self, z: Points, ring: int | None = None) -> Points:
        """In the box round the whole outline, or round one ring."""
        own = as_pairs(self.outline.points if ring is None else self.outline.rings[ring])
        sizes = np.maximum(np.ptp(own, axis=0), 1e-3 * np.ptp(own, axis=0).max())
        return (as_pairs(z) - own.min(0)) / sizes @ (1, 1j)

    def boxes(self, rings: Indices) -> Points:
        own = [as_pairs(self.placed(self.outline.rings[k])) for k in rings]
        return np.array([np.array([z.min(0), z.max(0)]) @ (1, 1j) for z in own]).reshape(-1, 2)

    def corners(self, ring: int, are_sharp: bool) -> Indices:
        """With the places where curves meet, and the ends of lines."""
        outline = self.outline
        face = int(np.searchsorted(outline.outers, ring, "right")) - 1
        own = outline.firsts[outline.outers[face]] + corners(outline.of_face(face))
        own = own[np.abs(outline.kinks[own]) > CORNER] if are_sharp else own
        links = np.unique(np.sort(np.c_[outline.alike, outline.alike[outline.after]]), axis=0)
        own = np.union1d(own, np.flatnonzero(np.bincount(links.ravel())[outline.alike] != 2))
        return own[outline.ring[own] == ring]

    def joints(self, ring: int) -> Indices:
        """Where the curvature changes from one curve to the next."""
        outline, own = self.outline, self.outline.joints
        if outline.bends is None:
            return own[:0]
        before, after = bent.curvatures(outline.bends, outline.steps)[[outline.before[own], own],]
        differs = np.abs(after - before) > 10 * ALIKE * np.maximum(np.abs(after), np.abs(before))
        return own[differs & (outline.ring[own] == ring)]


def _paired(
    shapes: tuple[_Shape, _Shape],
    rings: Sequence[Indices],
    noun: str,
    names: Sequence[Sequence[str]] = (),
) -> list[tuple[int, int]]:
    old, new = (shape.boxes(own) for shape, own in zip(shapes, rings, strict=True))
    costs = (np.abs(old[:, None] - new) ** 2).sum(2)
    if names:
        costs -= 10 * np.array([[bool(a) and a == b for b in names[1]] for a in names[0]])
    found = linear_sum_assignment(costs)
    if len(old) != len(new):
        side = int(len(new) > len(old))
        k = np.setdiff1d(np.arange(len(rings[side])), found[side])[0]
        name = f" {names[side][k]}" if names and names[side][k] else ""
        place = shapes[side].outline.rings[rings[side][k]].mean()
        advice = "; give any --void and --line again" * (
            len(shapes[0].outline.outers) > 1 or not side
        )
        raise _refusal(noun, len(old), len(new), f"{noun}{name}", side, place, advice)
    return list(zip(*found, strict=True))


def _stops(shapes: tuple[_Shape, _Shape], *rings: int) -> _Ring:
    (old, new), (a, b) = shapes, rings
    images, own = new.corners(b, False), old.corners(a, False)
    if len(own) != len(images) and old.outline.edges is None:  # nodes may pass for slight corners
        own = old.corners(a, True)
    joints = old.joints(a), new.joints(b)
    if not (len(own) or len(images)) and len(joints[0]) == len(joints[1]):
        own, images = joints
    gaps = np.abs(
        old.placed(old.outline.points[own], a)[:, None] - new.placed(new.outline.points[images], b)
    )
    if len(own) != len(images):
        side = int(len(images) > len(own))
        spare = np.delete((own, images)[side], linear_sum_assignment(gaps**2)[side])[0]
        raise _refusal(
            "corner",
            len(own),
            len(images),
            "corner",
            side,
            shapes[side].outline.points[spare],
            " on that loop",
        )
    if not len(own):
        start = old.placed(old.outline.rings[a][:1], a)
        segments, shares = Outline.of_rings([new.placed(new.outline.rings[b], b)]).project(start)
        image = new.outline.distance_to(new.outline.firsts[b] + segments, shares)
        return _Ring(
            a,
            b,
            _lap(old.outline, a, old.outline.arc[old.outline.firsts[[a]]]),
            _lap(new.outline, b, image),
        )
    images = np.roll(
        images, -np.argmin([(np.roll(gaps, -k, 1).diagonal() ** 2).sum() for k in range(len(own))])
    )
    turns = old.outline.kinks[own], new.outline.kinks[images]
    if (unlike := (turns[0] * turns[1] < 0) & (np.abs(turns).min(0) > CORNER)).any():
        here, there = (
            describe(as_pairs(shape.outline.points[k[unlike][0]]))
            for shape, k in ((old, own), (new, images))
        )
        raise InputError(
            f"the grid's corner at {here} turns the other way from the contour's at {there}"
        )
    ends = _lap(old.outline, a, old.outline.arc[own]), _lap(new.outline, b, new.outline.arc[images])
    stops: tuple[list[float], list[float]] = [ends[0][0]], [ends[1][0]]
    for spans in zip(*map(pairwise, ends), strict=True):
        inside = []
        for shape, ring, points, (start, stop) in zip(shapes, rings, joints, spans, strict=True):
            laps = np.add.outer(
                (0, shape.outline.perimeters[ring]), shape.outline.arc[points]
            ).ravel()
            inside.append(laps[(laps > start) & (laps < stop)].tolist())
        for found, between, (_, stop) in zip(stops, inside, spans, strict=True):
            found += [*between * (len(inside[0]) == len(inside[1])), stop]
    return _Ring(a, b, np.array(stops[0]), np.array(stops[1]))


def _refusal(
    noun: str, old: int, new: int, what: str, side: int, place: complex, more: str
) -> InputError:
    has = counted(old, noun).replace("hole or lines", "holes or lines")
    return InputError(
        f"the {('grid', 'contour')[side]}'s {what} at {describe((place.real, place.imag))} has no"
        f" counterpart: the grid has {has} and the contour {new}{more}"
    )


def _lap(outline: Outline, ring: int, distances: Array) -> Array:
    """From the first, once round."""
    lap = outline.perimeters[ring]
    return np.append(distances + lap * (distances < distances[0]), distances[0] + lap)


def _laps(outline: Outline, ring: int) -> tuple[Array, Array]:
    """Twice round: the distance of each point, and the angle by which it turns."""
    own, lap = np.flatnonzero(outline.ring == ring), outline.perimeters[ring]
    arc = np.r_[outline.arc[own], outline.arc[own] + lap, outline.arc[own[0]] + 2 * lap]
    return arc, np.abs(outline.turning[np.r_[own, own, own[0]]])


def _shares(arc: Array, turns: Array, stops: Array) -> tuple[Array, Array]:
    """Distances, and a number at each that rises by 1 from one stop to the next."""
    places, shares = [stops[:1]], [np.zeros(1)]
    for k, (start, stop) in enumerate(pairwise(stops)):
        margin = 1e-9 * (stop - start)
        inside = (arc > start + margin) & (arc < stop - margin)
        own, whole = np.append(arc[inside], stop), turns[inside].sum()
        turned = np.append(turns[inside].cumsum() - turns[inside] / 2, whole)
        both = (own - start) / (stop - start) + turned / (whole + NEARLY_STRAIGHT)
        places.append(own)
        shares.append(k + both / both[-1])
    return np.concatenate(places), np.concatenate(shares)
