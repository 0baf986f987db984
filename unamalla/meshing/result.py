"""What a run reports, while it goes and when it ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from unamalla.geometry import Blocks, Contour, Grid
from unamalla.notebook import Pictured
from unamalla.quality import Quality, measure


@dataclass(frozen=True)
class Step:
    """The state after one iteration, in coordinates scaled so that the mean α is 1.

    `stage` is "boundary", "presmooth", "untangle" or "optimize". `size` is that of the grid being
    worked on, which is coarser than the result during a multilevel solve. `k` is the barrier's
    shift; with the `auto` method, the width over which the barrier is softened.
    """

    stage: str
    size: tuple[int, int]
    k: float
    weight: float
    min_alpha: float
    folded_cells: int
    value: float
    gradient_norm: float
    iterations_folded: int
    iterations_convex: int
    seconds: float


# Called after each iteration with the step and a function that builds the current grid.
# A true answer stops the run, which then returns the grid so far.
Progress = Callable[[Step, Callable[[], Grid | Blocks]], bool | None]


@dataclass(frozen=True, eq=False)
class Result(Pictured):
    """A grid and how it came about.

    `value` is the functional with its guard. `problem` is None on success, and otherwise says
    what is wrong, where, and what to try. From `generate`, `contour` is the outline with the
    corners that were used, and `mismatch` the share of its area that the grid gets wrong.
    `layout` is "single", "masked", "blocks", "o" or "c", unless the run was stopped.
    """

    grid: Grid | Blocks
    convex: bool
    value: float
    seconds: float
    history: tuple[Step, ...] = field(repr=False)
    problem: str | None = None
    stopped: bool = False
    contour: Contour | None = field(default=None, repr=False)
    mismatch: float | None = None
    layout: str | None = None

    @cached_property
    def quality(self) -> Quality:
        return measure(self.grid)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the best grid so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
