"""A grid whose boundary nodes are positions on a shore."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from unamalla.boundary.frame import Shape, magnification, resized, shape_of
from unamalla.boundary.shore import Shore
from unamalla.boundary.transfinite import (
    corner_indices,
    pull_to_rim,
    resample_rim,
    transfinite,
)
from unamalla.boundary.vertices import through_vertices
from unamalla.geometry import Array
from unamalla.geometry.rings import cross, norm
from unamalla.quality import corner_edges

LOW_PRICE = 8.0
SHARP = np.radians(15)
# A vertex is a feature if it is SHARP and both its edges are this many cells long.
FEATURE_CELLS = 1.3
CROWDED = 0.3


@dataclass(frozen=True, eq=False)
class Layout:
    """The grid x, and the rising positions t of its boundary nodes, from node (0, 0).

    `price` is what losing all of the area costs this layout, in units of the energy `value`.
    """

    shore: Shore
    x: Array
    t: Array
    price: float = LOW_PRICE
    value: float = np.inf

    @classmethod
    def spanning(cls, shore: Shore, t: Array, shape: Shape) -> "Layout":
        return cls(shore, transfinite(shore.at(t) * magnification(shape), shape), t)

    @property
    def shape(self) -> Shape:
        return shape_of(self.x)

    @property
    def corners(self) -> Array:
        return self.t[corner_indices(self.shape)[:4]]

    @property
    def elongation(self) -> float:
        """How many times longer the region is along i than along j, in the typical cell."""
        return stretch_of(self.x) * (self.shape[0] - 1) / (self.shape[1] - 1)

    @property
    def squareness(self) -> float:
        """The mean scaled Jacobian: the sine of each cell's worst angle."""
        sines = [
            cross(u, v) / (norm(u) * norm(v) + 1e-300)
            for u, v in corner_edges(self.x.transpose(1, 2, 0))
        ]
        return float(np.min(sines, axis=0).mean())

    def resized(self, shape: Shape) -> "Layout":
        return replace(self, x=resized(self.x, shape), t=spread(self.t, self.shape, shape))

    def landed(self) -> "Layout":
        """With the boundary nodes exactly on the shore."""
        x = self.x.copy()
        pull_to_rim(x, self.shore.at(self.t) * magnification(self.shape))
        return replace(self, x=x)

    def with_corners(self, corners: Array) -> "Layout":
        old, new = np.append(self.corners, self.t[0] + 1), np.append(corners, corners[0] + 1)
        return replace(self, t=np.interp(self.t, old, new)).landed()

    def through(self, vertices: dict[int, Array]) -> tuple["Layout", np.ndarray]:
        """With a node on each of these positions, given by side with its ends; and which nodes."""
        t, starts = np.append(self.t, self.t[0] + 1), corner_indices(self.shape)
        pinned = np.zeros(len(self.t), bool)
        for k, positions in vertices.items():
            span = slice(starts[k], starts[k + 1] + 1)
            t[span], nodes = through_vertices(t[span], positions)
            pinned[starts[k] + nodes[1:-1]] = True
        return replace(self, t=t[:-1]), pinned

    def features(self) -> dict[int, Array]:
        """By side, its ends and the sharp vertices between edges that are cells long."""
        ends, edges = np.append(self.corners, self.t[0] + 1), np.diff(self.shore.knots)
        at = self.t[0] + (self.shore.knots[:-1] - self.t[0]) % 1
        room = np.minimum(edges, np.roll(edges, 1)) / np.interp(at, self.t, gaps(self.t))
        at = np.sort(at[(self.shore.turning > SHARP) & (room > FEATURE_CELLS)])
        sides = [at[(at > a + 1e-12) & (at < b - 1e-12)] for a, b in pairwise(ends)]
        return {
            k: np.concatenate([ends[k : k + 1], inner, ends[k + 1 : k + 2]])
            for k, inner in enumerate(sides)
            if len(inner) + 2 <= self.shape[k % 2]
        }

    def on(self, shore: Shore) -> "Layout":
        return replace(self, shore=shore, t=self.shore.carry(self.t, shore))

    @property
    def loss(self) -> float:
        """The share of the area between the boundary and the shore."""
        return float(self.shore.losses(self.t).sum())

    def expected_loss(self, final: Shape) -> float:
        """The loss to expect once the layout is refined to its final size."""
        return float(loss_factors(self.shore, self.shape, final) @ gaps(self.t) ** 3)


def loss_factors(shore: Shore, shape: Shape, final: Shape) -> Array:
    """Times the cube of its gap, the area lost under each edge when it is split to `final`."""
    counts = np.array(shape * 2) - 1
    splits = np.repeat((np.array(final * 2) - 1) / counts, counts)
    return shore.loss * (shore.nodes / splits) ** 2


def spread(t: Array, old: Shape, new: Shape) -> Array:
    """Boundary positions for another size; four corners are the boundary of a 2×2 grid."""
    return resample_rim(np.append(t, t[0] + 1), old, new)


def gaps(t: Array) -> Array:
    """From each position to the next."""
    return np.concatenate([t[1:], t[:1] + 1]) - t


def uncrowded(t: Array, free: np.ndarray) -> Array:
    """A soft barrier lets nodes pile up; spread those with one gap far shorter than the other."""
    for _ in range(6):
        ahead = gaps(t)
        back = np.roll(ahead, 1)
        crowded = free & (np.minimum(ahead, back) < CROWDED * np.maximum(ahead, back))
        t = t + crowded * (ahead - back) / 4
    return t


def stretch_of(x: Array) -> float:
    """The geometric mean of edges along i over that of edges along j."""
    along, up = x[:, 1:] - x[:, :-1], x[:, :, 1:] - x[:, :, :-1]
    logs = [np.log(edges[0] ** 2 + edges[1] ** 2 + 1e-12).mean() for edges in (along, up)]
    return float(np.exp((logs[0] - logs[1]) / 2))


def can_slide(shape: Shape) -> bool:
    """Sliding factors a band matrix. Past this cost, the coarser size's spacing is kept."""
    return shape[0] * shape[1] * min(shape) ** 2 <= 10**8
