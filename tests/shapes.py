"""Outlines for the meshing tests, and checks that share no code with the package."""

from pathlib import Path

import numpy as np
import shapely
import twins

import unamalla

CONTOURS = Path(__file__).parents[1] / "contours"


def example(name):
    return unamalla.read_contour(CONTOURS / name)


def circle(count=120, radius=1.0, centre=(0, 0)):
    angle = np.arange(count) * 2 * np.pi / count
    return centre + radius * np.column_stack([np.cos(angle), np.sin(angle)])


def band(path, width):
    """The outline of a channel along a path."""
    return np.array(shapely.LineString(path).buffer(width / 2, cap_style="flat").exterior.coords)


def horseshoe(count=21):
    """A boundary of count × count nodes on which the transfinite grid folds."""
    angle, radius = np.linspace(0, 1.7 * np.pi, count), np.linspace(1, 2, count)
    z = np.outer(radius, np.exp(1j * angle)) * (1 + 0.12 * np.sin(5 * angle))
    u = np.linspace(0, 1, count)
    z[1:-1, 1:-1] = (np.outer(z[:, 0], 1 - u) + np.outer(z[:, -1], u))[1:-1, 1:-1]
    return unamalla.Grid(np.stack([z.real, z.imag], -1))


def truly_convex(grid):
    """Every corner turns left, and the cells cover their outline once."""
    alpha = twins.invariants(grid.nodes.transpose(2, 0, 1))[0]
    outline = shapely.make_valid(shapely.Polygon(grid.boundary - grid.nodes[0, 0]))
    return bool(alpha.min() > 0 and np.isclose(alpha.mean(0).sum(), outline.area, 1e-6, 0))
