"""A bound on the Jacobian all over a curved cell.

In: the evenly spaced nodes of polynomial quadrilaterals. Out: for each, a number that its Jacobian
is nowhere under. The Jacobian is a polynomial too, and lies between the least and the greatest of
its Bézier coefficients, which close in on it as the cell is cut into quarters: Johnen, Remacle and
Geuzaine, "Geometrical validity of curvilinear finite elements" (2013).
"""

from functools import cache
from math import comb

import numpy as np

from unamalla.plane.points import Array, Points, wedge

# Of a cell's mean Jacobian: how far the bound may be under the true least value.
TOLERANCE = 0.005
# A cell whose sign is still open after so many cuts is taken as folded.
MOST_CUTS = 6
# The coefficients that are worked on at once.
_SLAB = 200_000


def least_jacobians(cells: Points) -> Array:
    """For nodes (C, N + 1, N + 1), as a share of each cell's mean Jacobian."""
    step = max(_SLAB // (2 * cells.shape[1]) ** 2, 1)
    parts = (coefficients(cells[k : k + step]) for k in range(0, len(cells), step))
    return np.concatenate(list(map(_least, parts)))


def coefficients(cells: Points) -> Array:
    """(C, 2N, 2N): those of the Jacobian in Bernstein's basis. Their mean is the cell's area."""
    order = cells.shape[1] - 1
    controls = to_bezier(order) @ (cells - cells[:, :1, :1]) @ to_bezier(order).T
    lower, own, twice = map(_binomials, (order - 1, order, 2 * order - 1))
    along = order * np.diff(controls, axis=1) * np.outer(lower, own)
    up = order * np.diff(controls, axis=2) * np.outer(own, lower)
    product = np.zeros((len(cells), 2 * order, 2 * order))
    for i, j in np.ndindex(along.shape[1:]):
        product[:, i : i + order + 1, j : j + order] += wedge(along[:, i, j, None, None], up)
    return product / np.outer(twice, twice)


def bernstein(degree: int, places: Array) -> Array:
    """A row of the basis for each place."""
    powers, t = np.arange(degree + 1), places[:, None]
    return np.asarray(_binomials(degree) * t**powers * (1 - t) ** (degree - powers), np.float64)


@cache
def to_bezier(order: int) -> Array:
    """Takes evenly spaced nodes to control points."""
    return np.linalg.inv(bernstein(order, np.linspace(0, 1, order + 1))).astype(np.float64)


def _least(patches: Array) -> Array:
    patches = patches / (np.abs(patches.mean((1, 2), keepdims=True)) + 1e-300)
    owners, (bounds, seen) = np.arange(len(patches)), np.full((2, len(patches)), np.inf)
    halves = _halves(patches.shape[1] - 1)
    for cuts in range(MOST_CUTS + 1):
        # The coefficients at a patch's corners are values.
        np.minimum.at(seen, owners, patches[:, [0, 0, -1, -1], [0, -1, 0, -1]].min(1))
        lows, values = patches.min((1, 2)), seen[owners]
        is_open = (values > 0) & ((lows <= 0) | (lows < values - TOLERANCE)) & (cuts < MOST_CUTS)
        np.minimum.at(bounds, owners[~is_open], lows[~is_open])
        patches = np.concatenate([a @ patches[is_open] @ b.T for a in halves for b in halves])
        owners = np.tile(owners[is_open], 4)
    return bounds


@cache
def _halves(degree: int) -> tuple[Array, Array]:
    """De Casteljau's algorithm, as a matrix for each half."""
    first = np.array([[comb(i, j) / 2**i for j in range(degree + 1)] for i in range(degree + 1)])
    return first, first[::-1, ::-1]


def _binomials(degree: int) -> Array:
    return np.array([comb(degree, k) for k in range(degree + 1)], float)
