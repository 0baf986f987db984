"""Fill a boundary by transfinite interpolation.

In: the boundary nodes, as an (N, 2) ring. Out: a grid of shape (2, m, n), which may be folded. See
Gordon and Hall, "Construction of curvilinear co-ordinate systems and applications to mesh
generation" (1973).
"""

import numpy as np

from unamalla.mesh.grid import border
from unamalla.plane.points import Array, Points, arc_of


def border_of(x: Array) -> Array:
    i, j = border(*x.shape[1:])
    return np.ascontiguousarray(x[:, i, j].T)


def set_border(x: Array, ring: Array) -> None:
    i, j = border(*x.shape[1:])
    x[:, i, j] = ring.T


def transfinite(ring: Array, shape: tuple[int, int]) -> Array:
    """The grid that blends its four sides linearly."""
    x = np.zeros((2, *shape))
    set_border(x, ring)
    u, v = np.linspace(0, 1, shape[0])[:, None], np.linspace(0, 1, shape[1])
    across = (1 - u) * x[:, :1] + u * x[:, -1:]
    rest = x - across
    x = across + (1 - v) * rest[:, :, :1] + v * rest[:, :, -1:]
    set_border(x, ring)
    return x


def graded(bottom: Points, right: Points, top: Points, left: Points) -> Points:
    """The same for uneven sides, whose spacing it keeps inside. Opposite ones run the same way."""
    u0, v1, u1, v0 = (arc / (arc[-1] or 1) for arc in map(arc_of, (bottom, right, top, left)))
    u0, u1 = u0[:, None], u1[:, None]
    u = (u0 + v0 * (u1 - u0)) / np.maximum(1 - (u1 - u0) * (v1 - v0), 1e-9)
    v = v0 + u * (v1 - v0)
    ends = (1 - v) * ((1 - u) * bottom[0] + u * bottom[-1]) + v * ((1 - u) * top[0] + u * top[-1])
    return (1 - v) * bottom[:, None] + v * top[:, None] + (1 - u) * left + u * right - ends


def move_border(x: Array, ring: Array, depth: int = 4) -> None:
    """Move the boundary to `ring`, and the next `depth` − 1 layers of nodes part of the way."""
    i, j = border(*x.shape[1:])
    target = np.zeros((2, 2 * sum(x.shape[1:]) - 3))
    target[:, :-1], target[:, -1] = ring.T, ring[0]
    start = 0
    for turn in range(4):
        view = np.rot90(x, -turn, (1, 2))  # this side at j = 0
        count, layers = view.shape[1], min(depth, view.shape[2] - 1)
        shift = target[:, start : start + count] - view[:, :, 0]
        view[:, :, :layers] += shift[:, :, None] * (1 - np.arange(layers) / layers)
        start += count - 1
    x[:, i, j] = ring.T


def resample(values: np.ndarray, count: int, axis: int) -> np.ndarray:
    """Interpolate linearly to `count` evenly spaced indices along an axis."""
    old = values.shape[axis]
    at = np.arange(count) * (old - 1) / (count - 1)
    below = np.minimum(at.astype(int), old - 2)
    share = (at - below).reshape(-1, *(1,) * (values.ndim - 1 - axis))
    result = values.take(below, axis) * (1 - share)
    result += values.take(below + 1, axis) * share
    return result


def resized(z: Points, shape: tuple[int, int]) -> Points:
    """The same map from the square, sampled at another size."""
    return z if z.shape == shape else resample(resample(z, shape[0], 0), shape[1], 1)


def resample_border(ring: Array, old: tuple[int, int], new: tuple[int, int]) -> Array:
    """Values around the boundary of an `old` grid, the first repeated last, for a `new` grid."""
    starts = corner_indices(old)
    sides = [ring[starts[k] : starts[k + 1] + 1] for k in range(4)]
    return np.concatenate([resample(side, new[k % 2], 0)[:-1] for k, side in enumerate(sides)])


def corner_indices(shape: tuple[int, int]) -> np.ndarray:
    """Where each side starts along the boundary, and last the boundary's length."""
    return np.cumsum([0, *(count - 1 for count in shape * 2)])
