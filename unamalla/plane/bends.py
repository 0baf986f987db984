"""Short pieces of smooth curves, each as its chord and a bend.

The piece from a to b is a + (b − a) w(t), with w(t) = t + t (1 − t) q(2t − 1) for t from 0 to 1.
Its bend is the four complex coefficients of the cubic q, which are 0 if it is straight. A bend is
the same wherever its piece is moved, turned or scaled. Interpolation at Chebyshev points gives any
smooth curve to rounding, once its pieces are short: Trefethen, "Approximation Theory and
Approximation Practice" (2013). Bends have the shape (..., 4), and `shares` are values of t.
"""

import numpy as np

from unamalla.plane.points import Array, Points

# Where a piece is sampled: its ends, and the four extrema of the fifth Chebyshev polynomial.
SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2
_INNER = SAMPLES[1:-1]
_FIT = np.linalg.inv(np.vander(2 * _INNER - 1, increasing=True) * (_INNER * (1 - _INNER))[:, None])
_NEWTON_STEPS = 5


def fitted(samples: Points) -> Points:
    """The bends of pieces that pass through these points (..., 6) at the `SAMPLES`."""
    chords = samples[..., -1:] - samples[..., :1]
    return ((samples[..., 1:-1] - samples[..., :1]) / np.where(chords, chords, 1) - _INNER) @ _FIT.T


def along(bends: Points, shares: Array) -> Points:
    """w(t)."""
    u, (a, b, c, d) = 2 * shares - 1, np.moveaxis(bends, -1, 0)
    return shares + shares * (1 - shares) * (a + u * (b + u * (c + u * d)))


def slope(bends: Points, shares: Array) -> Points:
    """w′(t)."""
    u, (a, b, c, d) = 2 * shares - 1, np.moveaxis(bends, -1, 0)
    cubic, rise = a + u * (b + u * (c + u * d)), b + u * (2 * c + 3 * u * d)
    return 1 - u * cubic + 2 * shares * (1 - shares) * rise


def length(bends: Points, shares: Array) -> Array:
    """Of w from 0 to t, by Gauss's quadrature."""
    places, weights = np.polynomial.legendre.leggauss(4)
    speeds = np.abs(slope(bends[..., None, :], shares[..., None] * (places + 1) / 2))
    return shares * (speeds @ weights) / 2


def between(bends: Points, start: Array, end: Array) -> Points:
    """The bends of the parts between two shares, which may run backwards."""
    shares = start[..., None] + (end - start)[..., None] * SAMPLES
    return fitted(along(bends[..., None, :], shares)) * bends.any(-1, keepdims=True)


def reversed_bends(bends: Points) -> Points:
    """For a run of pieces that is walked back."""
    return bends[::-1] * (-1, 1, -1, 1)


def nearest_share(bends: Points, w: Points) -> Array:
    """Of a point that is close to its piece, in the units of w. It may be beyond either end."""
    shares = w.real
    for _ in range(_NEWTON_STEPS):
        rate = slope(bends, shares)
        step = ((w - along(bends, shares)) * rate.conj()).real / (np.abs(rate) ** 2 + 1e-12)
        shares = (shares + step).clip(-0.5, 1.5)
    return shares


def curvatures(bends: Points, chords: Points) -> Array:
    """To the left, at the middle of each piece."""
    return -2 * bends[..., 0].imag / np.abs(chords)
