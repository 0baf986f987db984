"""Keep a run's history and its best grid, and tell the caller as it goes."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from unamalla.boundary.frame import shape_of
from unamalla.functionals.energy import Energy, least_alpha
from unamalla.geometry import Array, Grid
from unamalla.meshing.result import Progress, Step


class Stopped(Exception):
    """The progress callback asked to stop."""


class Monitor:
    """`export` turns a working grid of any size into the user's grid."""

    def __init__(self, progress: Progress | None, export: Callable[[Array], Grid]) -> None:
        self.progress, self.export = progress, export
        self.history: list[Step] = []
        self.latest: Array | None = None
        self._began = perf_counter()
        self._folded = self._convex = 0

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    def record(
        self, stage: str, x: Array, energy: Energy, weight: float, value: float, gradient: Array
    ) -> Step:
        alpha = least_alpha(x)
        lowest = float(alpha.min())
        self._folded += stage == "untangle"
        self._convex += stage == "optimize"
        step = Step(
            stage=stage,
            size=shape_of(x),
            k=float(energy.terms.k + energy.terms.softness),
            weight=float(weight),
            min_alpha=lowest,
            folded_cells=0 if lowest > 0 else int(np.count_nonzero(alpha <= 0)),
            value=float(value + energy.terms.pressure),
            gradient_norm=float(np.sqrt(np.einsum("i,i", gradient.ravel(), gradient.ravel()))),
            iterations_folded=self._folded,
            iterations_convex=self._convex,
            seconds=self.seconds,
        )
        self.history.append(step)
        self.latest = x
        if self.progress and self.progress(step, lambda: self.export(x)):
            raise Stopped
        return step
