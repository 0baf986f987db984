"""Move a grid's inner nodes with its boundary, as an elastic sheet would.

In: cells, their nodes, and new places for some of those. Out: new places for all, which depend
smoothly on the given ones. Small cells are stiffer, so they keep their shapes and large ones take
the strain: Stein, Tezduyar and Benney, "Mesh moving techniques for fluid-structure interactions
with large displacements" (2003).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from unamalla.plane.points import Flags, Indices, Points, as_complex, as_pairs, wedge

# Linear elasticity holds for a strain of about this at a time, in so many steps at most.
STRAIN, MOST_STEPS = 0.2, 8
_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])


def deformed(quads: Indices, z: Points, held: Flags, targets: Points) -> Points:
    """What one affine map can do of the motion is done first."""
    centre = z[held].mean()
    terms = np.c_[as_pairs(z - centre), np.ones(len(z))]
    z = z + terms @ np.linalg.lstsq(terms[held], targets - z[held])[0]
    goal, ends = z.copy(), np.c_[quads.ravel(), np.roll(quads, -1, 1).ravel()]
    goal[held], ends = targets, ends[held[ends].all(1)]
    strain = np.abs(np.diff((goal - z)[ends]) / np.diff(z[ends])).max(initial=0)
    free = (~held & np.isin(np.arange(len(z)), quads)).repeat(2)
    for left in range(int(np.clip(np.ceil(strain / STRAIN), 1, MOST_STEPS)) * free.any(), 0, -1):
        moves, matrix = (
            as_pairs(held * (goal - z) / left).ravel(),
            _stiffness(z[quads], quads, len(z))[free],
        )
        factors = splu(
            sparse.csc_array(matrix[:, free]),
            "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        moves[free] = factors.solve(-(matrix @ moves))
        z = z + as_complex(moves.reshape(-1, 2))
    z[held] = targets
    return z


def _stiffness(cells: Points, quads: Indices, count: int) -> sparse.csr_array:
    """Of bilinear elements with no Poisson's ratio, by Gauss's rule of 2 × 2 points."""
    local, moduli = (
        np.zeros((len(cells), 8, 8)),
        np.abs(cells - np.roll(cells, 1, 1)).max(1) ** -2.0,
    )
    for point in _CORNERS / np.sqrt(3):
        along = _CORNERS.real * (1 + _CORNERS.imag * point.imag) / 4
        up = _CORNERS.imag * (1 + _CORNERS.real * point.real) / 4
        u, v = (cells - cells[:, :1]) @ along, (cells - cells[:, :1]) @ up
        # A cell that a large step has folded must still be stiff.
        areas = np.maximum(np.abs(wedge(u, v)), 1e-3 * np.abs(u * v))
        slopes = 1j * (u[:, None] * up - v[:, None] * along) / areas[:, None]
        strains: Points = np.stack(
            [slopes.real + 0j, 1j * slopes.imag, 1j * slopes.conj() / 2**0.5], 1
        )
        rows = as_pairs(strains).reshape(-1, 3, 8)
        local += (moduli * areas)[:, None, None] * (rows.swapaxes(1, 2) @ rows)
    numbers = (2 * quads[..., None] + (0, 1)).reshape(-1, 8)
    places = numbers.repeat(8, 1).ravel(), np.tile(numbers, 8).ravel()
    return sparse.csr_array((local.ravel(), places), (2 * count, 2 * count))
