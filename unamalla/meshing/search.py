"""Choose corners by the grids they lead to: many on a coarse grid, the best few on finer ones."""

from collections.abc import Iterator

import numpy as np

from unamalla.boundary.corners import guesses, separation
from unamalla.boundary.shore import Shore
from unamalla.geometry import Array
from unamalla.meshing.fitter import FROM_COARSER, FROM_SCRATCH, Fitter
from unamalla.meshing.frame import Shape
from unamalla.meshing.layout import Layout, gaps, spread

GUESSES = 16
FINALISTS = 4
COARSE_CELLS = 150
SEMIFINAL_CELLS = 450


def ranked_layouts(shore: Shore, fitter: Fitter, proportion) -> list[Layout]:
    """Distinct layouts of moderate size, best first."""
    starts = [first_layout(shore, corners, fitter) for corners in guesses(shore, GUESSES)]
    coarse = [fitter.slid(layout, FROM_SCRATCH) for layout in starts]
    finalists = _distinct(coarse)[:FINALISTS]
    finer = [
        layout.resized(level(layout.elongation, SEMIFINAL_CELLS, fitter.goal.shape))
        for layout in finalists
    ]
    return _distinct([fitter.slid(layout, FROM_COARSER) for layout in finer])


def first_layout(shore: Shore, corners: Array, fitter: Fitter) -> Layout:
    sides = gaps(corners)
    elongation = (sides[0] + sides[2]) / (sides[1] + sides[3])
    m, n = fitter.goal.shape
    if fitter.corners_slide and (elongation > 1) != (m >= n):
        corners, elongation = np.append(corners[1:], corners[0] + 1), 1 / elongation
    shape = level(elongation, COARSE_CELLS, (m, n))
    return Layout.spanning(shore, spread(corners, (2, 2), shape), shape)


def level(elongation: float, cells: float, final: Shape) -> Shape:
    """A size with about this many cells, near square, and within the final size."""
    elongation = float(np.clip(elongation, 16 / cells, cells / 16))
    m, n = (round(np.sqrt(cells * ratio)) + 1 for ratio in (elongation, 1 / elongation))
    return min(m, final[0]), min(n, final[1])


def _distinct(layouts: list[Layout]) -> list[Layout]:
    kept: list[Layout] = []
    for layout in sorted(layouts, key=lambda layout: round(layout.value, 7)):
        if all(separation(layout.corners, other.corners) > 0.03 for other in kept):
            kept.append(layout)
    return kept
