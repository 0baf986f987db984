"""The filter of Wächter and Biegler: a trial must lower either the violation or the value."""

import math
from typing import NamedTuple

from unamalla.solvers.problem import EPSILON

_MARGIN = 1e-5


class Merit(NamedTuple):
    violation: float
    value: float


class Filter:
    def __init__(self, violation: float) -> None:
        self._nearly_feasible = 1e-4 * max(violation, 1)
        self._barred = [Merit(1e4 * max(violation, 1), -math.inf)]

    def clear(self) -> None:
        del self._barred[1:]

    def accepts(self, old: Merit, new: Merit, promised: float) -> bool:
        """`promised` is the fall in the value that the step's slope predicts."""
        value = new.value - 10 * EPSILON * abs(old.value)
        if not all(new.violation < bar.violation or value < bar.value for bar in self._barred):
            return False
        if old.violation <= self._nearly_feasible and promised > old.violation:
            return value <= old.value - 1e-4 * promised
        bar = Merit((1 - _MARGIN) * old.violation, old.value - _MARGIN * old.violation)
        if not (new.violation < bar.violation or value <= bar.value):
            return False
        if old.violation:
            self._barred.append(bar)
        return True
