"""From a contour to a finished grid."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unamalla.boundary.frame import Shape
from unamalla.boundary.holes import suits_a_ring
from unamalla.errors import InputError, notice
from unamalla.geometry import Contour
from unamalla.geometry.projection import distortion
from unamalla.jit import compile_all
from unamalla.meshing.job import Job
from unamalla.meshing.result import Progress, Result
from unamalla.options import (
    HOLE_MODES,
    MISMATCH_WARNING,
    SolverOptions,
    Wall,
    check_choice,
    check_number,
    check_positive,
    checked_size,
)


def generate(
    contour: Contour,
    size: Shape | None = None,
    *,
    corners: ArrayLike | None = None,
    cell_size: float | None = None,
    holes: str = "auto",
    max_mismatch: float | None = None,
    walls: Sequence[Wall] = (),
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Put a convex grid on a contour.

    `size` counts nodes; `cell_size` is a cell's mean side, in metres for a geographic contour;
    with neither, the size follows the shape. `corners` are as for `Contour`. `holes` is "ring",
    "mask", "fill" or "auto". A mismatch above `max_mismatch` makes the result a failure. The
    other keywords are the fields of `unamalla.options.SolverOptions`.
    """
    chosen = SolverOptions(**options)
    size = None if size is None else checked_size(size)
    if cell_size is not None:
        check_positive("cell size", cell_size)
        if size:
            raise InputError("give a size or a cell size, not both")
    if max_mismatch is not None:
        check_number("the largest mismatch", max_mismatch, 0, np.inf)
    if corners is not None:
        contour = contour.with_corners(corners)
    if contour.geographic and (error := distortion(contour.points)) > 0.1:
        notice(
            f"this region is large for a local projection, whose east-west lengths are up to"
            f" {error:.0%} off; project it yourself for cells of true shape"
        )

    mode = _hole_mode(contour, holes)
    compile_all()
    result = Job(contour, mode, size, cell_size, tuple(walls), chosen, progress).run()
    if mode == "ring" and holes == "auto" and not (result.convex or result.stopped):
        mode = "mask"
        result = Job(contour, mode, size, cell_size, tuple(walls), chosen, progress).run()
    if contour.holes and holes == "auto":
        count = len(contour.holes)
        done = "made a ring around" if mode == "ring" else "masked the cells over"
        notice(f"{done} {'the hole' if count == 1 else f'{count} holes'} (--holes {mode})")
    if size is None and not result.stopped:
        notice("chose a grid of {}x{} nodes".format(*result.grid.shape))
    return _judged(result, max_mismatch)


def choose_sides(contour: Contour, size: Shape | None = None, *, holes: str = "auto") -> Contour:
    """The contour with the corners that `generate` would use; a ring gets its cut."""
    if contour.corners is not None:
        return contour
    size = None if size is None else checked_size(size)
    mode = _hole_mode(contour, holes)
    compile_all()
    return Job(contour, mode, size).sides()


def _hole_mode(contour: Contour, holes: str) -> str:
    check_choice("way with holes", holes, HOLE_MODES)
    if not contour.holes:
        return "fill"
    if holes == "auto":
        return "ring" if suits_a_ring(contour) else "mask"
    return holes


def _judged(result: Result, max_mismatch: float | None) -> Result:
    if result.mismatch is None or result.problem:
        return result
    said = f"the grid and the region differ by {result.mismatch:.2%} of the area"
    advice = "a larger --size follows the outline more closely"
    if max_mismatch is not None and result.mismatch > max_mismatch + 1e-12:
        return replace(result, problem=f"{said}, above the {max_mismatch:.2%} allowed; {advice}")
    if result.mismatch > MISMATCH_WARNING:
        notice(f"{said}; {advice}")
    return result
