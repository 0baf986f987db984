"""An outline, parametrised so that equal steps need equal numbers of nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unamalla.boundary.frame import Frame
from unamalla.boundary.simplify import importance, most_important
from unamalla.boundary.track import chord_losses
from unamalla.geometry import Array
from unamalla.geometry.rings import arc_lengths, closed, cross, interpolate

# Even a straight edge is charged as if even spacing lost this share of the area.
STRAIGHT_LOSS = 0.003
# Losses are sampled with fewer nodes than there are, since some sides will be short of them.
SPARSE = 0.5


@dataclass(frozen=True, eq=False)
class Shore:
    """The ring `points` as a track of unit area, on which a lap is 1.

    `loss` estimates the area that `nodes` evenly spaced positions lose, and `least_loss` is
    what the same number of well-chosen vertices do lose.
    """

    points: Array
    frame: Frame
    track: Array
    nodes: int = 0
    loss: float = 0.0
    least_loss: float = 0.0

    @classmethod
    def along(cls, points: Array, frame: Frame) -> "Shore":
        """Parametrised by arc length."""
        ring = frame.inward(points)
        arc = arc_lengths(closed(ring))
        return cls(points, frame, _track(arc / arc[-1], ring, importance(ring)))

    def for_nodes(self, nodes: int) -> "Shore":
        """A chord's loss grows as the cube of its length, so spacing follows its cube root."""
        least = float(self.losses(self.knots[most_important(self.rank, nodes)]).sum())
        kept = most_important(self.rank, max(round(SPARSE * nodes), 3))
        losses = self.losses(self.knots[kept])
        chords = np.diff(arc_lengths(closed(self.ring[kept])))
        floor = STRAIGHT_LOSS * nodes**2 * (chords / chords.sum()) ** 3
        demand = np.concatenate([[0], np.cumsum(np.cbrt(losses + floor))])
        arc = arc_lengths(closed(self.ring))
        arc /= arc[-1]
        t = periodic(arc, np.append(arc[kept], arc[kept[0]] + 1), demand / demand[-1])
        t -= t[0]
        t[-1] = 1
        track, loss = _track(t, self.ring, self.rank), float(demand[-1] ** 3 / nodes**2)
        return Shore(self.points, self.frame, track, nodes, max(loss, least), least)

    @property
    def knots(self) -> Array:
        return self.track[:, 0]

    @property
    def ring(self) -> Array:
        return self.track[:-1, 1:3]

    @property
    def rank(self) -> Array:
        return self.track[:-1, 5]

    @cached_property
    def turning(self) -> Array:
        """The angle, either way, by which the shore turns at each vertex."""
        after = np.diff(self.track[:, 1:3], axis=0)
        before = np.roll(after, 1, 0)
        return np.abs(np.arctan2(cross(before, after), (before * after).sum(1)))

    def at(self, t: Array) -> Array:
        return interpolate(t % 1, self.knots, self.track[:, 1:3])

    def world(self, t: Array) -> Array:
        """Positions in the user's coordinates; those on a vertex are that vertex, bit for bit."""
        between = interpolate(t % 1, self.knots, closed(self.points))
        return np.where(self.is_vertex(t)[:, None], self.points[self.nearest_vertex(t)], between)

    def is_vertex(self, t: Array) -> np.ndarray:
        return np.abs((self.knots[self.nearest_vertex(t)] - t + 0.5) % 1 - 0.5) < 1e-14

    def nearest_vertex(self, t: Array) -> np.ndarray:
        index = np.interp(t % 1, self.knots, np.arange(len(self.knots)))
        return np.round(index).astype(int) % len(self.points)

    def losses(self, t: Array) -> Array:
        """The area between the shore and the chord from each position to the next."""
        out = np.empty(len(t))
        chord_losses(self.track, np.ascontiguousarray(t), out)
        return out

    def carry(self, t: Array, other: "Shore") -> Array:
        """Positions on another shore, matched at the vertices that the two share."""
        if other.points is self.points:
            return periodic(t, self.knots, other.knots)
        as_numbers = (shore.points @ np.array([1, 1j]) for shore in (self, other))
        _, mine, theirs = np.intersect1d(*as_numbers, return_indices=True)
        if not len(mine):
            return t
        old, new = self.knots[np.sort(mine)], other.knots[theirs[np.argsort(mine)]]
        new = np.sort(new + (new < new[0]))
        return periodic(t, np.append(old, old[0] + 1), np.append(new, new[0] + 1))


def periodic(at: Array, knots: Array, values: Array) -> Array:
    """Interpolate a function that rises by one on each lap."""
    laps = np.floor(at - knots[0])
    return laps + np.interp(at - laps, knots, values)


def _track(t: Array, ring: Array, rank: Array) -> Array:
    points = closed(ring)
    integral = np.zeros_like(points)
    integral[1:] = np.cumsum((points[1:] + points[:-1]) / 2 * np.diff(t)[:, None], axis=0)
    return np.column_stack([t, points, integral, closed(rank)])
