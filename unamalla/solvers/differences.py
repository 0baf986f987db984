"""Derivatives by differences, for functions that come without them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from unamalla.solvers.problem import EPSILON, Array, norm

_WIDTH = EPSILON ** (1 / 3)


def derivative(
    function: Callable[[Array], ArrayLike],
    x: Array,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
) -> Array:
    """The last axis is the variable's. Differences are central, and one-sided beside a bound."""
    widths = _WIDTH * np.maximum(np.abs(x), 1)
    inward = (x - widths <= np.asarray(lower)) * 1 - (x + widths >= np.asarray(upper))

    def at(i: int, steps: int) -> Array:
        moved = x.copy()
        moved[i] += steps * widths[i]
        return np.asarray(function(moved), dtype=float)

    def change(i: int, side: int) -> Array:
        if side:
            return side * (4 * at(i, side) - at(i, 2 * side) - 3 * at(i, 0))
        return at(i, 1) - at(i, -1)

    return np.stack([change(i, side) for i, side in enumerate(inward)], axis=-1) / (2 * widths)


@dataclass(frozen=True)
class Products:
    """A Hessian known only by its products."""

    product: Callable[[Array], Array]

    def precondition(self, r: Array) -> Array:
        return r


def differenced(gradient: Callable[[Array], Array], x: Array) -> Products:
    def product(v: Array) -> Array:
        width = _WIDTH * max(norm(x), 1) / (norm(v) or 1)
        return (gradient(x + width * v) - gradient(x - width * v)) / (2 * width)

    return Products(product)
