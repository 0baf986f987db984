"""A grid whose boundary nodes are positions on a shore."""

from dataclasses import dataclass, replace

import numpy as np

from unamalla.boundary.frame import Shape, magnification, resized, shape_of
from unamalla.boundary.shore import Shore
from unamalla.boundary.transfinite import (
    corner_indices,
    pull_to_rim,
    resample_rim,
    transfinite,
)
from unamalla.geometry import Array

LOW_PRICE = 8.0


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


def stretch_of(x: Array) -> float:
    """The geometric mean of edges along i over that of edges along j."""
    along, up = x[:, 1:] - x[:, :-1], x[:, :, 1:] - x[:, :, :-1]
    logs = [np.log(edges[0] ** 2 + edges[1] ** 2 + 1e-12).mean() for edges in (along, up)]
    return float(np.exp((logs[0] - logs[1]) / 2))


def can_slide(shape: Shape) -> bool:
    """Sliding factors a band matrix. Past this cost, the coarser size's spacing is kept."""
    return shape[0] * shape[1] * min(shape) ** 2 <= 10**8
