"""Circular arcs as points."""

import numpy as np

from unamalla.geometry import Array

# Chords of one degree stay within 0.004% of the radius.
STEP = np.radians(1)


def arc(start: Array, end: Array, angle: float) -> Array:
    """The points from `start` to just before `end`, turning counter-clockwise by `angle`."""
    count = int(np.ceil(abs(angle) / STEP - 1e-9))
    if count < 2:
        return start[None]
    turns = angle * np.arange(count) / count
    offsets = complex(*(end - start)) * np.expm1(1j * turns) / np.expm1(1j * angle)
    return start + np.column_stack([offsets.real, offsets.imag])
