"""Bow the edges behind a curved wall with it, so that thin cells there do not fold.

In: a lattice, and how far the new nodes on its walls' edges are from their chords. Out: the same
for all its edges. Each row of cells takes up a share of the bow, and passes on the rest.
"""

from collections.abc import Callable

import numpy as np

from unamalla.mesh.lattice import Lattice
from unamalla.plane.points import Indices, Points

# Thin rows take up a bow over so many lengths of its edge.
DEPTH = 2.0
# A row with a cell so many times as long as it is thick is a wall layer.
THIN = 3.0
# The share of a cell's thickness that a bow may take.
MOST_SQUEEZED = 0.4


def passed_inward(
    moves: Points,
    lattice: Lattice,
    z: Points,
    between: Callable[[Indices, Indices], Indices],
    is_brief: bool,
) -> Points:
    """`moves` has a row for the edge `between` each two nodes, from the lower one.

    With `is_brief`, a row that is not thin takes up all that it can. Wide bows need that, or they
    would flatten the corners at a node of three cells.
    """

    def rows(half_edges: Indices) -> tuple[Indices, Indices]:
        """Indexes the moves of each, from its tail to its head."""
        tails, heads = lattice.ends(half_edges).T[..., None]
        order = np.arange(moves.shape[1])
        return between(tails, heads), np.where(tails < heads, order, order[::-1])

    def chords(half_edges: Indices) -> Points:
        return np.diff(z[lattice.ends(half_edges)])

    half, moves = np.append(lattice.walls, lattice.twins[lattice.inner_walls]), moves.copy()
    is_wall = np.isin(np.arange(len(lattice.twins)), half)
    half = half[moves[rows(half)].any(1)]
    # In units of the chord, so that the imaginary part is into the cell.
    bows, lengths = moves[rows(half)] / chords(half), np.abs(chords(half)[:, 0])
    inward = bows.imag.max(1, initial=1e-12)
    sources, taken, whole, passed = np.arange(len(half)), 0 * lengths, np.ones(len(half)), []
    while len(half):
        across = half ^ 2
        thick = np.abs((z[lattice.ends(across)] - z[lattice.ends(half)]).mean(1)) / lengths[sources]
        quick = np.minimum((THIN * thick) ** 2, MOST_SQUEEZED * thick / inward[sources])
        taken = taken + thick / DEPTH + is_brief * quick
        is_last = is_wall[across] | ~lattice.is_inner[across]
        np.minimum.at(whole, sources[is_last], taken[is_last])
        kept = taken < whole[sources]
        half, sources, taken = lattice.twins[across[kept]], sources[kept], taken[kept]
        passed.append((half, sources, taken))
    for half, sources, taken in passed:
        left = 1 - taken / whole[sources]
        np.add.at(moves, rows(half), left[:, None] * bows[sources] * chords(half))
    return moves
