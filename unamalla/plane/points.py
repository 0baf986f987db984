"""Points as complex numbers, for code that turns and projects many of them."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Points = NDArray[np.complex128]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

NOWHERE: Points = np.empty(0, complex)


def as_complex(pairs: Array) -> Points:
    return pairs[..., 0] + 1j * pairs[..., 1]


def as_pairs(points: Points) -> Array:
    return np.stack([points.real, points.imag], -1)


def dot(a: Points, b: Points | complex) -> Array:
    return a.real * b.real + a.imag * b.imag


def wedge(a: Points, b: Points) -> Array:
    return a.real * b.imag - a.imag * b.real


def unit(vectors: Points) -> Points:
    return vectors / np.maximum(np.abs(vectors), 1e-300)


def arc_of(path: Points) -> Array:
    """The distance along a path to each of its points."""
    arc = np.zeros(max(len(path), 1))
    np.abs(path[1:] - path[:-1]).cumsum(out=arc[1:])
    return arc


def summed(slots: Indices, values: Points, count: int) -> Points:
    """The sum of the values that fall in each of `count` slots."""
    slots, values = slots.ravel(), values.ravel()
    return np.bincount(slots, values.real, count) + 1j * np.bincount(slots, values.imag, count)


def spread(counts: Indices) -> tuple[Indices, Indices]:
    """Each k, counts[k] times; and beside it 0, 1, … counts[k] − 1."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


def sunflower(count: int) -> Points:
    """Spread evenly over the unit disc, with no symmetry."""
    k = np.arange(count) + 0.5
    return np.sqrt(k / count) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * k)
