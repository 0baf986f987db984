"""What other programs' files and libraries hand over, brought to our terms."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unamalla.errors import InputError, notice
from unamalla.geometry import Array


def from_arrays(x: ArrayLike, y: ArrayLike) -> Array:
    """Nodes from two matrices."""
    x, y = np.asarray(x), np.asarray(y)
    if x.ndim != 2 or x.shape != y.shape:
        raise InputError(f"x and y must be matrices of one shape, not {x.shape} and {y.shape}")
    if not {x.dtype.kind, y.dtype.kind} <= set("fiu"):
        raise InputError("x and y must hold real numbers")
    return np.stack([x, y], -1, dtype=np.float64)


def from_block(points: NDArray, dimensions: tuple[int, ...]) -> Array:
    """Nodes from the points, i fastest, of a block that is flat or one cell thick."""
    block = points.reshape(*dimensions[::-1], -1).T  # coordinate, i, j, k
    if len(dimensions) == 3:
        thin = 2 - int(np.argmin(dimensions[::-1]))
        if dimensions[thin] > 2:
            raise InputError(f"the grid is three-dimensional ({'x'.join(map(str, dimensions))})")
        if dimensions[thin] == 2:
            notice("the grid is one cell thick; took its first layer")
        block = block.take(0, axis=thin + 1)
    return planar(np.moveaxis(block, 0, -1))


def planar(points: NDArray) -> Array:
    """Points less their constant coordinate, or else less z."""
    if points.shape[-1] == 2:
        return points
    with np.errstate(invalid="ignore", over="ignore"):
        extent = np.ptp(points.reshape(-1, 3), axis=0)
    flat = extent <= 1e-9 * extent.max()
    if not flat.any():
        notice("the grid is not flat; ignored its z")
    elif not flat[2]:
        notice(f"the grid lies in the {'yz' if flat[0] else 'xz'} plane; took that as xy")
        return points[..., 1:] if flat[0] else points[..., ::2]
    return points[..., :2]


def cell_mask(values: NDArray, nodes: Array) -> NDArray[np.bool_]:
    """A mask from a value for each cell, i fastest."""
    m, n, _ = nodes.shape
    if values.size != (m - 1) * (n - 1):
        raise InputError(f"the mask has {values.size} values for {(m - 1) * (n - 1)} cells")
    return values.reshape(n - 1, m - 1).T != 0
