"""Cancel the singularities of a cross field that gain nothing.

Input: the rise of θ along each edge of a triangulation. Output: the same with fewer singularities.
A node of three cells cancels one of five. Either may also go into a corner of the outline, which
then has one cell fewer or more, if those are no more skew than the worst cell was.

What singularities gain is cells of the wanted size. Square cells along a harmonic θ have a size h
with ∇log h = −i ∇θ: Bunin, "A continuum theory for unstructured mesh generation in two dimensions"
(2008). So a cancellation stands if that size stays near the wanted one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU
from scipy.spatial import KDTree

from unamalla.domain.features import CORNER
from unamalla.layouts.background import Background, factored
from unamalla.plane.points import Array, Flags, Indices, Points, as_pairs, wedge

QUARTER = np.pi / 2
# Cells may be this factor from the wanted size, or else the second factor farther than they were.
MOST_MISFIT, NO_WORSE = 1.6, 1.1
# The worst sine of a fitted cell at a node of three cells and of five; and the least at a corner.
AT_THREE, AT_FIVE, AT_CORNER = 0.86, 0.9, 0.8
# Each trial solves on the whole region, which among more singularities is not worth two fewer.
MOST_SINGULAR = 1000


class Rotation(NamedTuple):
    """θ at each point up to quarter turns, its rise along each edge, and each point's cells."""

    theta: Array
    rises: Array
    valence: Indices


def cancelled(
    background: Background, sizes: Array, ideal: Array, field: Rotation, movable: Indices
) -> Rotation:
    """The `ideal` rises suit the `sizes`. The corners that are `movable` may take singularities."""
    triangles = np.flatnonzero(indices := indices_of(background, field.rises))
    if not 0 < len(triangles) <= MOST_SINGULAR:
        return field
    outline, indices = background.outline, indices[triangles]
    corners = movable[np.abs(outline.turning[movable]) > CORNER]
    misfit, before = _Misfit(background, sizes, ideal), None
    centres, angles = (
        background.points[background.triangles[triangles]].mean(1),
        np.pi - outline.turning,
    )
    worst = np.sin(angles[corners] / field.valence[corners]).min(initial=AT_FIVE)
    worst = max(min(worst, AT_THREE if (indices > 0).any() else 1), AT_CORNER)
    # A line to a corner ends just beyond the edge that leaves it.
    ends = np.append(centres, outline.points[corners] + (0.5 - 1e-6j) * outline.steps[corners])
    for one, other in _nearest_pairs(centres, ends):
        index, corner = (
            np.sign(indices[one]),
            -1 if other < len(centres) else corners[other - len(centres)],
        )
        if corner < 0:
            is_able = index * indices[other] < 0
        else:
            cells = field.valence[corner] - index
            is_able = (
                index
                and cells > 0
                and angles[corner] < np.pi * cells
                and np.sin(angles[corner] / cells) >= worst
            )
        if not is_able:
            continue
        jumps = jumps_across(background, centres[one], ends[other])
        if (jumps[misfit.on_outline] != 0).sum() != (corner >= 0):
            continue
        trial = field._replace(rises=field.rises - index * jumps)
        trial = trial if corner < 0 else _into_corner(background, trial, corner, index)
        before = misfit(field.rises) if before is None else before
        after = misfit(trial.rises)
        if (after < np.maximum(np.log(MOST_MISFIT), before + np.log(NO_WORSE))).all():
            field, before = trial, after
            indices[one] -= index
            indices[other : other + (corner < 0)] += index
    return field


def indices_of(background: Background, rises: Array) -> Indices:
    """The quarter turns that θ gains round each triangle: 1 where three cells will meet."""
    return np.round(background.on_half_edges(rises).sum(1) / QUARTER).astype(np.int64)


def jumps_across(background: Background, start: complex, end: complex) -> Array:
    """Rises of a quarter turn across a line: an index more at its start, one less at its end."""
    tails, heads = ((background.points - start) / (end - start))[background.edges.T]
    sense = (heads.imag > 0).astype(int) - (tails.imag > 0)
    own = np.flatnonzero(sense)
    along = wedge(tails[own], heads[own]) / (heads[own] - tails[own]).imag
    sense[own] *= (along > 0) & (along < 1)
    return QUARTER * sense


def _into_corner(background: Background, field: Rotation, corner: int, index: int) -> Rotation:
    """The corner's two edges share the jump that one of them has been given."""
    is_corner = np.arange(len(field.theta)) == corner
    shift = -index * QUARTER / 2 * is_corner
    return Rotation(
        field.theta + shift,
        field.rises + background.difference @ shift,
        field.valence - index * is_corner,
    )


def _nearest_pairs(centres: Points, ends: Points) -> Iterator[tuple[int, int]]:
    """Each centre with the few ends that are nearest to it, the closest pairs first."""
    distances, others = KDTree(as_pairs(ends)).query(as_pairs(centres), [2, 3, 4, 5])
    for k in np.argsort(distances, axis=None, kind="stable")[: np.isfinite(distances).sum()]:
        yield k // others.shape[1], others.flat[k]


@dataclass(frozen=True, eq=False)
class _Misfit:
    background: Background
    sizes: Array
    ideal: Array

    def __call__(self, rises: Array) -> Array:
        """On each triangle, |log| of the size of squares along such a field over the wanted."""
        background, count = self.background, len(self.background.outline.points)
        rest, change = rises - self.ideal, np.zeros(len(self.sizes))
        change[count:] = background.interior.solve(background.divergence(-rest)[count:])
        rest = rest + background.difference @ change
        # The conjugate rises by this across each edge, from the triangle on one hand to the other.
        logs = np.append(0, self._dual.solve((self._across.T @ (rest * ~self.on_outline))[1:]))
        cells = background.areas / self.sizes[background.triangles].mean(1) ** 2
        return np.abs(logs - np.average(logs, weights=cells))

    @cached_property
    def on_outline(self) -> Flags:
        return np.bincount(self.background.opposite.ravel()) == 1

    @cached_property
    def _across(self) -> sparse.csr_array:
        """Takes values on the triangles to their difference across each inner edge."""
        background = self.background
        edges = np.roll(background.opposite, 1, 1).ravel()
        senses = background.senses.ravel() * ~self.on_outline[edges]
        return sparse.csr_array((senses.astype(float), (edges, np.arange(len(edges)) // 3)))

    @cached_property
    def _dual(self) -> SuperLU:
        matrix = (self._across.T * (1 / self.background.weights) @ self._across).tocsc()
        return factored(matrix[1:, 1:])
