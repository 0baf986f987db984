"""The lengths against which an error in x is small or large."""

import numpy as np

from unamalla.solvers.problem import Array

FAR = 1e30
# Where rounding ends a run, x may be this far from the answer, relative to its size.
# Values place a quartic's minimum, or a fourfold root, only to about ε^¼.
ROUGH = 1e-3


class Extent:
    """How large each variable has been during a run."""

    def __init__(self, x0: Array) -> None:
        self._largest = np.abs(x0)

    def include(self, x: Array) -> None:
        np.maximum(self._largest, np.abs(x), out=self._largest)

    @property
    def unit(self) -> Array:
        """1, or less for a variable that has always been less, but never lost beside the others."""
        return np.clip(self._largest, min(1e-8 * self._largest.max(), 1), 1)

    def size(self, x: Array) -> Array:
        return np.maximum(np.abs(x), self.unit) if self._largest.any() else np.ones_like(x)


def oblique(size: Array) -> Array:
    """A move of about this size, in a direction that no usual symmetry cancels."""
    return size * np.linspace(1, 0.5, size.size) ** (1 / np.pi)
