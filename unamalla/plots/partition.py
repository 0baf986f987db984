"""Show how a grid is cut into blocks."""

from itertools import count

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import tessellated
from unamalla.mesh.views import grids_of, mesh_of
from unamalla.plane.rings import signed_area
from unamalla.plots import plane, style

# A block gets its number if it has this share of the picture's area, or more in a crowd.
LEAST_NUMBERED, CROWD = 6e-4, 60


def draw_blocks(axes: Axes, grid: Grid | Blocks) -> None:
    blocks = grids_of(tessellated(grid))
    rings = [block.boundary for block in blocks]
    tints = [style.TINTS[number % len(style.TINTS)] for number in colouring(grid)]
    axes.add_collection(PolyCollection(rings, facecolors=tints, linewidths=0, zorder=1))
    plane.draw_grid(axes, grid, pen=0.6)
    page = np.ptp(plane.outermost_nodes(grid), axis=0).prod()
    for number, (block, ring) in enumerate(zip(blocks, rings, strict=True)):
        if signed_area(ring) >= LEAST_NUMBERED * page * max(1, len(blocks) / CROWD):
            m, n = block.shape
            middle = block.nodes[(m - 1) // 2 : m // 2 + 1, (n - 1) // 2 : n // 2 + 1]
            x, y = middle.mean((0, 1))
            label = {"boxstyle": "round,pad=0.15", "fc": "w", "lw": 0, "alpha": 0.85}
            axes.text(x, y, str(number), ha="center", va="center", size=6, bbox=label, zorder=6)


def colouring(grid: Grid | Blocks) -> list[int]:
    """A small number for each block that differs from those of its neighbours."""
    earlier: list[set[int]] = [set() for _ in grids_of(grid)]
    for join in mesh_of(grid).joins:
        if join.block != join.other:
            earlier[max(join.block, join.other)].add(min(join.block, join.other))
    colours: list[int] = []
    for neighbours in earlier:
        taken = {colours[block] for block in neighbours}
        colours.append(next(colour for colour in count() if colour not in taken))
    return colours
