"""A stencil with a fixed boundary as a solver's `Curvature`, under three preconditioners."""

import numpy as np

from unamalla.geometry import Array
from unamalla.lattice.stencil.banded import Banded
from unamalla.lattice.stencil.relaxation import factor_lines, multiply, relax_lines
from unamalla.lattice.stencil.transfer import coarsen, prolong, restrict

# Up to this many nodes across, Cholesky costs less than a few multigrid cycles.
DIRECT_WIDTH = 24
# Direction and parity. The way back up reverses it, which keeps the cycle symmetric.
_SWEEPS = ((0, 0), (0, 1), (1, 0), (1, 1))


class Matrix:
    """Preconditioned by the 2×2 blocks of its diagonal. Takes the stencil over."""

    def __init__(self, stencil: Array) -> None:
        stencil[0] = stencil[-1] = stencil[:, 0] = stencil[:, -1] = 0
        stencil[-2, :, 2:] = stencil[:, 1, 2] = stencil[:, -2, 1] = stencil[:, -2, 4] = 0
        self.stencil = stencil
        self.m, self.n = stencil.shape[:2]
        self.shape, self.nodes = (2, self.m, self.n), self.m * self.n

    def product(self, vector: Array) -> Array:
        out = np.zeros(self.shape)
        multiply.over_rows(1, self.m - 1, self.nodes, self.stencil, vector.reshape(self.shape), out)
        return out.reshape(vector.shape)

    def precondition(self, residual: Array) -> Array:
        xx, xy, _, yy = np.moveaxis(self.stencil[:, :, 0], -1, 0)
        x, y = residual.reshape(self.shape)
        determinant = xx * yy - xy * xy
        scale = 1 / np.where(determinant > 0, determinant, np.inf)
        return (scale * np.stack([yy * x - xy * y, xx * y - xy * x])).reshape(residual.shape)


class Factored(Matrix):
    """Preconditioned by its own Cholesky factor."""

    exact_inverse = True

    def __init__(self, stencil: Array) -> None:
        super().__init__(stencil)
        self.factor = Banded(stencil[1:-1, 1:-1])

    def precondition(self, residual: Array) -> Array:
        out = np.zeros(self.shape)
        out[:, 1:-1, 1:-1] = self.factor.solve(residual.reshape(self.shape)[:, 1:-1, 1:-1])
        return out.reshape(residual.shape)


class Multigrid(Matrix):
    """Preconditioned by one V-cycle, with Galerkin coarse matrices and line relaxation."""

    def __init__(self, stencil: Array) -> None:
        super().__init__(stencil)
        self.pivots = np.zeros((2, self.m, self.n, 3))
        for di, lines in enumerate((self.m, self.n)):
            factor_lines.over_rows(1, lines - 1, self.nodes, stencil, di, self.pivots[di])
        coarse = np.zeros((self.m // 2 + 1, self.n // 2 + 1, 5, 4))
        coarsen.over_rows(1, len(coarse) - 1, self.nodes, stencil, coarse)
        self.coarse = invertible(coarse)

    def precondition(self, residual: Array) -> Array:
        b, x = residual.reshape(self.shape), np.zeros(self.shape)
        self._relax(_SWEEPS, b, x)
        rest = np.zeros(self.coarse.shape)
        restrict.over_rows(1, self.coarse.m - 1, self.nodes, b, self.product(x), rest)
        prolong.over_rows(1, self.m - 1, self.nodes, self.coarse.precondition(rest), x)
        self._relax(_SWEEPS[::-1], b, x)
        return x.reshape(residual.shape)

    def _relax(self, sweeps: tuple[tuple[int, int], ...], b: Array, x: Array) -> None:
        for di, parity in sweeps:
            stop = (self.n if di else self.m) - 1
            relax_lines.over_rows(
                1, stop, self.nodes, self.stencil, di, parity, self.pivots[di], b, x
            )


def invertible(stencil: Array) -> Matrix:
    """The positive definite stencil with the preconditioner that suits its size."""
    return (Factored if min(stencil.shape[:2]) <= DIRECT_WIDTH else Multigrid)(stencil)
