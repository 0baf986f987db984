"""A finer grid nested in an existing one."""

from numbers import Integral

from unamalla.boundary.transfinite import resample
from unamalla.errors import InputError
from unamalla.geometry import Grid
from unamalla.limits import check_size


def refine(grid: Grid, factor: int = 2) -> Grid:
    """Split each cell into factor × factor, bilinearly, which keeps a convex grid convex.

    Node (i, j) becomes node (factor·i, factor·j), bit for bit.
    """
    if not isinstance(factor, Integral) or factor < 1:
        raise InputError(f"the factor must be a whole number, 1 or more, not {factor!r}")
    m, n = (int(factor) * (count - 1) + 1 for count in grid.shape)
    check_size(m, n)
    mask = None if grid.mask is None else grid.mask.repeat(factor, 0).repeat(factor, 1)
    return Grid(resample(resample(grid.nodes, n, 1), m, 0), mask, geographic=grid.geographic)
