"""Backtracking until the value falls enough."""

import math
from dataclasses import dataclass

from unamalla.solvers.line import MAX_TRIALS, Line, clamp, quadratic_minimum


@dataclass(frozen=True)
class Armijo:
    decrease: float = 1e-4

    def search(self, line: Line, step: float = 1.0) -> float:
        for _ in range(MAX_TRIALS):
            trial = line(step)
            if line.decreases(trial, self.decrease):
                return step
            if trial.value == math.inf:
                step /= 2
            else:
                step = clamp(quadratic_minimum(line.start, trial), step / 10, step / 2)
            if line.negligible(step):
                break
        return 0.0
