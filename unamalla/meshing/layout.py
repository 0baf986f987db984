"""A grid whose boundary nodes are positions on a shore."""

from dataclasses import dataclass

import numpy as np

from unamalla.boundary.shore import Shore
from unamalla.boundary.transfinite import corner_indices, pull_to_rim, resample_rim, transfinite
from unamalla.geometry import Array
from unamalla.meshing.frame import Shape, magnification, resized, shape_of


@dataclass(frozen=True, eq=False)
class Layout:
    """The grid x, and the rising positions t of its boundary nodes, from node (0, 0)."""

    shore: Shore
    x: Array
    t: Array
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
        return Layout(self.shore, resized(self.x, shape), spread(self.t, self.shape, shape))

    def landed(self) -> "Layout":
        """With the boundary nodes exactly on the shore."""
        x = self.x.copy()
        pull_to_rim(x, self.shore.at(self.t) * magnification(self.shape))
        return Layout(self.shore, x, self.t)

    def turned(self) -> "Layout":
        """With side 2 as side 1."""
        start = self.shape[0] - 1
        t = np.concatenate([self.t[start:], self.t[:start] + 1])
        return Layout(self.shore, np.rot90(self.x, -1, (1, 2)).copy(), t, self.value)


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
