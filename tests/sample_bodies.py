"""Bodies for the `o` and `c` layouts, as complex points."""

import numpy as np

from unamalla import Contour


def naca(points=30, thickness=0.12, camber=0.0, base=0.0):
    """A four-digit section, from its trailing edge over the top, with a `base` that wide."""
    angle = np.linspace(0, 2 * np.pi, 2 * points + 1)[: None if base else -1]
    x = (1 + np.cos(angle)) / 2
    half = 5 * thickness * np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x)
    half += 5 * thickness * 0.2969 * np.sqrt(x) + base / 2 * x
    return x + 1j * (4 * camber * x * (1 - x) + np.sign(np.pi - angle) * half)


def circle(points=64):
    return np.exp(2j * np.pi * np.arange(points) / points)


def contour(outer, *holes, **options):
    pairs = [np.c_[z.real, z.imag] for z in map(np.asarray, (outer, *holes))]
    return Contour(pairs[0], pairs[1:], **options)
