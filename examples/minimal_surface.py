"""The surface of least area over the unit square, by the partitioned quasi-Newton method.

Each cell's area depends on four heights, so each cell keeps its own 4×4 matrix. The boundary
lies on Scherk's surface, which is minimal and so gives the exact answer.
"""

import numpy as np

from unamalla import solvers


class MinimalSurface:
    """A `solvers.Separable` objective whose variables are the heights at the interior nodes."""

    def __init__(self, cells):
        x, y = np.meshgrid(*2 * [np.linspace(-0.5, 0.5, cells + 1)])
        heights = np.log(np.cos(2.5 * y) / np.cos(2.5 * x)) / 2.5
        self.cells, self.exact = cells, heights[1:-1, 1:-1].ravel()
        numbers = np.full(heights.shape, -1)
        numbers[1:-1, 1:-1] = np.arange(self.exact.size).reshape(cells - 1, cells - 1)
        self.elements, self.fixed = corners(numbers), corners(heights)

    def evaluate(self, x):
        areas, gradients = self.areas(x)
        free = self.elements >= 0
        return areas.sum(), np.bincount(self.elements[free], gradients[free])

    def element_gradients(self, x):
        return self.areas(x)[1]

    def areas(self, x):
        """Each cell's area, from the rise along its two diagonals, and its gradient."""
        heights = np.where(self.elements >= 0, x[self.elements], self.fixed)
        rises = heights - np.roll(heights, 2, axis=1)
        stretch = np.sqrt(1 + self.cells**2 / 4 * (rises**2).sum(axis=1))
        return stretch / self.cells**2, rises / (2 * stretch[:, None])


def corners(nodes):
    around = nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]
    return np.stack(around, axis=-1).reshape(-1, 4)


def main():
    print("cells  method       iterations      area  largest error")
    for cells in (10, 20, 40):
        surface = MinimalSurface(cells)
        for name in ("partitioned", "lbfgs"):
            flat = np.zeros_like(surface.exact)
            outcome = solvers.minimize(surface, flat, solvers.named(name), tolerance=1e-7)
            if not outcome.success:
                raise SystemExit(outcome.message)
            state = outcome.state
            error = np.abs(state.x - surface.exact).max()
            print(f"{cells:5}  {name:11}  {state.iteration:10}  {state.value:.6f}  {error:13.2e}")


if __name__ == "__main__":
    main()
