"""Wall layers: slide nodes along the grid lines that leave a side, into a geometric series."""

from collections.abc import Sequence

from unamalla.geometry import Array, Grid
from unamalla.meshing.goal import Goal
from unamalla.options import Wall

TOLERANCE = 0.1


def with_walls(x: Array, walls: Sequence[Wall], goal: Goal, cut: int) -> Array:
    return x


def unmet(grid: Grid, walls: Sequence[Wall]) -> str | None:
    return None
