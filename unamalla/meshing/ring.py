"""Smooth a ring across its cut."""

import numpy as np

from unamalla.geometry import Array
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import Goal
from unamalla.meshing.polish import converge

ROUNDS = 3


def smoothed_across_cut(x: Array, cut: int, goal: Goal, descent: Descent) -> Array:
    """Optimise in turn with the cut on the far side and back, so that no line stays fixed."""
    axis = 2 if cut == 13 else 1
    around = x.shape[axis] - 1
    for shift in (around // 2, -(around // 2)) * ROUNDS:
        x = converge(x.take((np.arange(around + 1) + shift) % around, axis), goal, descent)
    return x
