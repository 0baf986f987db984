"""An outline, parametrised so that equal steps need equal numbers of nodes."""

from dataclasses import dataclass

import numpy as np

from unamalla.boundary.simplify import importance, most_important
from unamalla.boundary.track import chord_losses
from unamalla.geometry import Array
from unamalla.geometry.rings import arc_lengths, closed, interpolate

# Even a straight edge is charged as if even spacing lost this share of the area.
STRAIGHT_LOSS = 0.003


@dataclass(frozen=True, eq=False)
class Shore:
    """A ring of unit area. `loss` estimates the area lost by `nodes` evenly spaced positions."""

    track: Array
    nodes: int
    loss: float

    @classmethod
    def along(cls, ring: Array, nodes: int, rank: Array | None = None) -> "Shore":
        """A chord's loss grows as the cube of its length, so spacing follows its cube root."""
        rank = importance(ring) if rank is None else rank
        arc = arc_lengths(closed(ring))
        arc /= arc[-1]
        kept = most_important(rank, nodes)
        plain = cls(_track(arc, ring, rank), nodes, 0.0)
        losses = plain.losses(arc[kept])
        chords = np.diff(arc_lengths(closed(ring[kept])))
        floor = STRAIGHT_LOSS / nodes * (chords * nodes / chords.sum()) ** 3
        demand = np.concatenate([[0], np.cumsum(np.cbrt(losses + floor))])
        t = _periodic(arc, np.append(arc[kept], arc[kept[0]] + 1), demand / demand[-1])
        t -= t[0]
        t[-1] = 1
        return cls(_track(t, ring, rank), nodes, float(demand[-1] ** 3 / nodes**2))

    @property
    def knots(self) -> Array:
        return self.track[:, 0]

    @property
    def ring(self) -> Array:
        return self.track[:-1, 1:3]

    def with_nodes(self, nodes: int) -> "Shore":
        return Shore.along(self.ring, nodes, self.track[:-1, 5])

    def at(self, t: Array) -> Array:
        return interpolate(t % 1, self.knots, self.track[:, 1:3])

    def losses(self, t: Array) -> Array:
        out = np.empty(len(t))
        chord_losses(self.track, t, out)
        return out

    def carry(self, t: Array, other: "Shore") -> Array:
        """The same points as positions on another parametrisation of this ring."""
        return _periodic(t, self.knots, other.knots)


def _track(t: Array, ring: Array, rank: Array) -> Array:
    points = closed(ring)
    integral = np.zeros_like(points)
    integral[1:] = np.cumsum((points[1:] + points[:-1]) / 2 * np.diff(t)[:, None], axis=0)
    return np.column_stack([t, points, integral, closed(rank)])


def _periodic(at: Array, knots: Array, values: Array) -> Array:
    """Interpolate a function that rises by one on each lap."""
    laps = np.floor(at - knots[0])
    return laps + np.interp(at - laps, knots, values)
