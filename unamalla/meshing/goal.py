"""The user's options as an energy, for a grid of any size on the way to the final one."""

from dataclasses import dataclass

import numpy as np

from unamalla.boundary.frame import Frame, Shape, shape_of
from unamalla.errors import InputError
from unamalla.functionals.energy import Energy
from unamalla.functionals.terms import Terms, named
from unamalla.geometry import Array
from unamalla.geometry.grid import centres
from unamalla.options import SolverOptions

# The most that a density may vary, as a ratio of cell areas either side of the mean.
DENSITY_RANGE = 1e3


@dataclass(frozen=True)
class Goal:
    options: SolverOptions
    frame: Frame
    shape: Shape
    walls: tuple[int, ...] = ()

    @property
    def terms(self) -> Terms:
        return named(self.options.functional, self.options.weight, self.options.guard)

    def stretch(self, shape: Shape) -> float:
        """The elongation of a cell at this size that splits into squares at the final one."""
        (m, n), (final_m, final_n) = shape, self.shape
        return (final_m - 1) * (n - 1) / ((final_n - 1) * (m - 1))

    def energy(self, x: Array, terms: Terms | None = None, last: Energy | None = None) -> Energy:
        """`terms` or the user's. A density is read where the cells of x are now.

        Cells overshoot as they chase it, so it is averaged with that of the `last` energy.
        """
        m, n = shape_of(x)
        terms = (terms or self.terms)._replace(stretch=self.stretch((m, n)))
        if self.options.density is None:
            return Energy(terms, skew=self._skew(m, n))
        fineness = self._density(x)
        if last is not None:
            fineness = np.sqrt(fineness * last.fineness)
        return Energy(balanced(terms), fineness * np.mean(1 / fineness), self._skew(m, n))

    def _density(self, x: Array) -> Array:
        assert self.options.density is not None
        places = centres(self.frame.nodes(x))
        with np.errstate(all="ignore"):
            found = self.options.density(places[..., 0], places[..., 1])
        density = np.broadcast_to(np.asarray(found, dtype=float), places.shape[:2])
        if not (good := np.isfinite(density) & (density > 0)).all():
            (a, b), value = places[~good][0], density[~good][0]
            raise InputError(f"the density must be positive, but is {value:g} at ({a:g}, {b:g})")
        logarithm = np.log(density)
        limit = np.log(DENSITY_RANGE)
        return np.ascontiguousarray(np.exp(np.clip(logarithm - logarithm.mean(), -limit, limit)))

    def _skew(self, m: int, n: int) -> Array | None:
        inside, outer = self.options.orthogonality, self.options.boundary_orthogonality
        if not (inside or outer or self.walls):
            return None
        skew = np.full((m - 1, n - 1), float(inside))
        for side in (1, 2, 3, 4):
            cells = np.rot90(skew, 1 - side)  # this side at j = 0
            weight = max(outer, WALL_ORTHOGONALITY * (side in self.walls))
            # One row stands against all the others, so its weight grows with their number.
            cells[:, 0] += weight * np.sqrt(cells.shape[1])
        return skew


WALL_ORTHOGONALITY = 5.0


def balanced(terms: Terms) -> Terms:
    """With the pressure that leaves a square cell of the wanted size at rest."""
    return terms._replace(pressure=2 * terms.area + terms.length - terms.inverse - 2 * terms.guard)
