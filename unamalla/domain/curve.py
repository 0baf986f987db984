"""A line, a polyline, an arc, an ellipse or a spline, as a run of short pieces.

The ends of the pieces are a polyline that follows the curve closely, for the work that needs no
more. Their bends give the curve itself. A parameter counts pieces: 2.5 is halfway along the third.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from unamalla.errors import InputError
from unamalla.limits import MAX_VERTICES
from unamalla.plane import bends as bent
from unamalla.plane.points import Array, Indices, Points, arc_of, as_complex, as_pairs, spread, unit

# A label is no curve to follow: it only says what a file calls the boundary along its points.
KINDS = ("line", "polyline", "arc", "ellipse", "spline", "label")
# Chords of one degree stay within 0.004% of the radius.
STEP = np.radians(1)
# A piece is halved until it is true to this share of the curve's size, and its parameter keeps
# within the second share of its length. Where a curve stops or has a cusp, that would never end.
ACCURACY, UNEVEN, MOST_HALVINGS = 1e-14, 0.1, 8
# Curvatures that differ by less than this share are those of one curve.
ALIKE = 0.01
_PROBES = np.array([0.03, 0.5, 0.97])


@dataclass(frozen=True, eq=False)
class Curve:
    """Piece k runs from point k to the next. Straight ones need no `bends`."""

    kind: str
    points: Points
    bends: Points | None = None
    name: str = ""

    @classmethod
    def label(cls, points: Points, name: str) -> "Curve":
        return cls("label", points[np.r_[True, np.diff(points) != 0]], name=name)

    @classmethod
    def straight(cls, points: Points) -> "Curve":
        return cls("line" if len(points) == 2 else "polyline", points)

    @classmethod
    def of(cls, kind: str, at: Callable[[Array], Points], breaks: ArrayLike = (0, 1)) -> "Curve":
        """For a function of arrays that is smooth between each two of the `breaks`."""
        knots = _by_turning(at, np.asarray(breaks, float))
        for halving in range(MOST_HALVINGS + 1):
            starts, widths = knots[:-1, None], np.diff(knots)[:, None]
            samples = at(starts + widths * bent.SAMPLES)
            bends, chords = bent.fitted(samples), samples[:, -1:] - samples[:, :1]
            rounding = ACCURACY * np.abs(samples).max()
            # The uneven parameter of a straight piece says nothing of its shape.
            is_bent = np.abs(bends.imag).max(1) * np.abs(chords[:, 0]) > 16 * rounding
            found = samples[:, :1] + chords * bent.along(bends[:, None], _PROBES)
            errors = np.abs(found - at(starts + widths * _PROBES)).max(1)
            long = is_bent & ((errors > rounding) | (np.abs(bends).sum(1) > UNEVEN))
            if halving == MOST_HALVINGS or not long.any():
                break
            knots = np.sort(np.append(knots, (starts + widths / 2)[long]))
        points, kept = at(knots), chords[:, 0] != 0
        if not is_bent.any():
            return cls.straight(points)
        return cls(kind, points[np.r_[True, kept]], (bends * is_bent[:, None])[kept])

    @classmethod
    def bezier(cls, controls: Points) -> "Curve":
        degree = len(controls) - 1
        powers = np.arange(degree + 1)
        weights = np.array([comb(degree, power) for power in range(degree + 1)], np.float64)

        def at(t: Array) -> Points:
            basis = weights * t[..., None] ** powers * (1 - t[..., None]) ** (degree - powers)
            return controls[0] + basis @ (controls - controls[0])

        return cls.of("spline", at).with_ends(controls[0], controls[-1])

    @classmethod
    def arc(cls, start: complex, end: complex, angle: float) -> "Curve":
        """Turning counter-clockwise by the `angle`, which is less than a whole turn."""
        if not angle or start == end:
            return cls.straight(np.array([start, end]))
        count = max(int(np.ceil(abs(angle) / STEP - 1e-9)), 1)
        shares = np.expm1(1j * angle * np.arange(count) / count) / np.expm1(1j * angle)
        return cls._circular(np.append(start + (end - start) * shares, end), angle / count)

    @classmethod
    def oval(
        cls, centre: complex, major: complex, minor: complex, first: float = 0, sweep: float = 0
    ) -> "Curve":
        """centre + major cos t + minor sin t, from t = `first`; all round, with no `sweep`."""
        angle = sweep or 2 * np.pi
        count = max(int(np.ceil(abs(angle) / STEP - 1e-9)), 1)
        turns = np.exp(1j * (first + angle * np.arange(count + 1) / count))
        turns = as_complex(np.where(np.abs(as_pairs(turns)) < 1e-15, 0, as_pairs(turns)))
        turns[-1] = turns[0] if abs(angle) >= 2 * np.pi else turns[-1]
        frame = np.array([[major.real, minor.real], [major.imag, minor.imag]])
        return cls._circular(turns, angle / count).mapped(frame, centre)

    @classmethod
    def _circular(cls, points: Points, angle: float) -> "Curve":
        bend = bent.fitted(np.expm1(1j * angle * bent.SAMPLES))
        return cls("arc", points, np.tile(bend, (len(points) - 1, 1)))

    def __len__(self) -> int:
        return len(self.points) - 1

    @property
    def all_bends(self) -> Points:
        return np.zeros((len(self), 4), complex) if self.bends is None else self.bends

    @property
    def length(self) -> float:
        """That of its chords."""
        return float(np.abs(np.diff(self.points)).sum())

    @property
    def curvatures(self) -> Array:
        """To the left, at the middle of each piece."""
        return bent.curvatures(self.all_bends, np.diff(self.points))

    @property
    def middle(self) -> complex:
        arc = arc_of(self.points)
        return complex(self.at(np.interp(arc[-1:] / 2, arc, np.arange(len(arc))))[0])

    def at(self, parameters: Array) -> Points:
        pieces, shares = self._pieces(parameters)
        w = shares if self.bends is None else bent.along(self.bends[pieces], shares)
        return self.points[pieces] + (self.points[pieces + 1] - self.points[pieces]) * w

    def tangent(self, parameters: Array) -> Points:
        pieces, shares = self._pieces(parameters)
        return unit(np.diff(self.points)[pieces] * bent.slope(self.all_bends[pieces], shares))

    def project(self, points: Points) -> Array:
        """The parameter of the nearest place to each of a few points that are close to it."""
        chords = np.diff(self.points)
        local = (points[:, None] - self.points[:-1]) / chords
        pieces = np.abs((local - local.real.clip(0, 1)) * chords).argmin(1)
        local = local[np.arange(len(points)), pieces]
        return pieces + bent.nearest_share(self.all_bends[pieces], local).clip(0, 1)

    @property
    def reversed(self) -> "Curve":
        bends = None if self.bends is None else bent.reversed_bends(self.bends)
        return Curve(self.kind, self.points[::-1], bends)

    def mapped(self, matrix: Array, shift: complex = 0) -> "Curve":
        """By a 2×2 matrix, and then a shift."""
        points = as_complex(as_pairs(self.points) @ matrix.T) + shift
        if self.bends is None:
            return Curve(self.kind, points)
        samples = np.diff(self.points)[:, None] * bent.along(self.bends[:, None], bent.SAMPLES)
        bends = bent.fitted(as_complex(as_pairs(samples) @ matrix.T))
        u, v = as_complex(matrix.T)
        is_round = min(abs(v - 1j * u), abs(v + 1j * u)) <= 1e-12 * abs(u)
        kind = "ellipse" if self.kind == "arc" and not is_round else self.kind
        return Curve(kind, points, bends * self.bends.any(1, keepdims=True))

    def with_ends(self, start: complex, end: complex) -> "Curve":
        """For ends that differ from its own by rounding, so that it meets its neighbours."""
        return replace(self, points=np.r_[start, self.points[1:-1], end])

    def stretched_to(self, start: complex, end: complex) -> "Curve":
        """For ends that are near its own. A smooth one moves all along, and so gets no kink."""
        if self.bends is None:
            return self.with_ends(start, end)
        arc, moves = arc_of(self.points), (start, end) - self.points[[0, -1]]
        points = self.points + np.interp(arc, arc[[0, -1]], moves)
        return replace(self, points=points).with_ends(start, end)

    def cut(self, parameters: Array, places: Points) -> list["Curve"]:
        """Into parts that meet at these rising parameters inside it, which are at these places."""
        stops, first = np.unique(np.append(np.arange(len(self) + 1), parameters), return_index=True)
        points, bends = np.append(self.points, places)[first], self.bends
        if bends is not None:
            pieces = stops[:-1].astype(np.int64)
            bends = bent.between(bends[pieces], *(np.stack([stops[:-1], stops[1:]]) - pieces))
        ends = [0, *stops.searchsorted(parameters), len(stops) - 1]
        return [
            Curve.straight(points[a : b + 1])
            if bends is None
            else Curve(self.kind, points[a : b + 1], bends[a:b])
            for a, b in pairwise(ends)
        ]

    def _pieces(self, parameters: Array) -> tuple[Indices, Array]:
        pieces = np.minimum(np.asarray(parameters).astype(np.int64), len(self) - 1)
        return pieces, parameters - pieces


def bends_of(curves: Sequence[Curve]) -> Points | None:
    """Those of all their pieces, unless none is bent."""
    if all(curve.bends is None for curve in curves):
        return None
    return np.concatenate([curve.all_bends for curve in curves])


def in_one(curves: Sequence[Curve]) -> Curve:
    """For curves of one kind that follow each other."""
    points = np.concatenate([curves[0].points[:1], *(curve.points[1:] for curve in curves)])
    bends = bends_of(curves)
    return Curve.straight(points) if bends is None else Curve(curves[0].kind, points, bends)


def _by_turning(at: Callable[[Array], Points], breaks: Array) -> Array:
    """Parameters that give about a piece for each `STEP` that the curve turns."""
    chords = np.diff(at(np.linspace(breaks[:-1], breaks[1:], 33, axis=1)))
    chords[np.abs(chords) <= 1e-9 * np.abs(chords).max(1, keepdims=True)] = np.nan
    with np.errstate(all="ignore"):
        turns = np.nan_to_num(np.abs(np.angle(chords[:, 1:] / chords[:, :-1])))
    turning = np.minimum(32 * turns.max(1), 2 * turns.sum(1))  # more where it turns unevenly
    counts = np.maximum(np.ceil(turning / STEP - 1e-3), 1).astype(np.int64)
    if counts.sum() > MAX_VERTICES:
        raise InputError(f"a curve is past the limit of {MAX_VERTICES:,} points")
    span, k = spread(counts)
    return np.append(breaks[span] + np.diff(breaks)[span] * k / counts[span], breaks[-1])
