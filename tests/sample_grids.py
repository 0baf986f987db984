"""Small grids with every feature that a file must carry."""

import numpy as np

from unamalla import Grid


def bent(m=7, n=5):
    """Curved, at map coordinates, and with no number that is short in decimal."""
    u, v = np.meshgrid(np.linspace(0, 1, m), np.linspace(0, 1, n), indexing="ij")
    return np.stack([5e5 + 3 * u + np.sin(3 * v) / 3, 2e6 + 2 * v + np.sin(4 * u) / 3], -1)


def ring(m=6, n=13):
    """Sides 1 and 3 are the cut, and side 4 is the hole."""
    turn = np.exp(2j * np.pi * (np.arange(n) % (n - 1)) / (n - 1))
    z = np.linspace(1, 2, m)[:, None] * turn
    return np.stack([z.real, z.imag], -1)


def c_grid(wake=3, body=8, n=4):
    """Side 1 walks the wake, a lens from (1, 0) and the wake back. The upper cells are taller."""
    along = np.linspace(-1, 1, body + 1)
    tail = 1 + np.arange(1, wake + 1) / 4
    s = np.r_[-tail[::-1], along, tail]
    lift = 0.1 * np.maximum(1 - s**2, 0)
    z = (s[:, None] + 1j * (lift[:, None] + np.outer(0.6 + s / 8, np.linspace(0, 1, n)))) ** 2
    return np.stack([z.real, z.imag], -1)


def mask(nodes, *gaps):
    inside = np.ones(np.subtract(nodes.shape[:2], 1), bool)
    for gap in gaps:
        inside[gap] = False
    return inside


GRIDS = {
    "plain": Grid(bent()),
    "one cell": Grid(bent(2, 2)),
    "ring 13": Grid(ring()),
    "ring 24": Grid(ring().transpose(1, 0, 2)[:, ::-1]),
    "wake": Grid(c_grid()),
    "masked": Grid(bent(9, 7), mask(bent(9, 7), np.s_[1:3, 1:4], np.s_[5, 2])),
    "masked corner": Grid(bent(), mask(bent(), np.s_[:2, :2])),
    "masked ring": Grid(ring(), mask(ring(), np.s_[1:3, 0], np.s_[1:3, -1])),
    "masked lake": Grid(
        bent(10, 9), np.pad(mask(bent(6, 6), np.s_[:2, :1], np.s_[2, 2]), ((1, 3), (2, 1)))
    ),
    "geographic": Grid((bent() - (5e5, 2e6)) / 10 + (-101, 19), geographic=True),
}


def bay(m=14, n=11, crs="EPSG:32630", side=200.0, origin=(4.2e5, 6.32e6)):
    """Turned and bent, at 57°N. It is open at one side, and has two islands and a thin spit."""
    z = np.add.outer(np.arange(m), 1j * np.arange(n))
    z = side * np.exp(0.5j) * 40 * np.expm1(z / 40)
    nodes = np.stack([z.real, z.imag], -1) + origin
    land = np.s_[:2], np.s_[:, -1], np.s_[:5, :3], np.s_[7:10, 3:6], np.s_[4, 6], np.s_[11, 7:]
    return Grid(nodes, mask(nodes, *land), crs=crs)


def inside(grid):
    return mask(grid.nodes) if grid.mask is None else grid.mask


def assert_same(found, expected):
    np.testing.assert_array_equal(found.nodes, expected.nodes)
    np.testing.assert_array_equal(inside(found), inside(expected))
    assert found.geographic == expected.geographic
