"""The background triangulation of a region, and the size of cell that its widths call for.

In: an outline of unit area, and a cell size. Out: a conforming Delaunay triangulation, with the
linear finite-element operators on which the plans solve Laplace's and Poisson's equations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial import Delaunay, KDTree

from unamalla.domain.outline import Outline
from unamalla.jit import in_threads
from unamalla.mesh.plan import Density
from unamalla.plane.groups import components
from unamalla.plane.points import Array, Flags, Indices, Points, as_pairs, dot, spread, unit, wedge

# In cells: the detail that is kept of the outline, the length of its pieces, the spacing of the
# points inside, and how far those keep from the outline.
DETAIL = 0.1
PIECE = 0.4
SPACING = 1.5
CLEARANCE = 1.0
# In cells: farther than this from the outline, the points inside are twice as far apart.
FAR = 3.5
# Cells shrink to have ACROSS in a narrow arm and AROUND an island, but no further than FINEST,
# and grow back by GRADING of the distance.
ACROSS = 2
AROUND = 6
FINEST = 0.3
GRADING = 0.15
# In cells: the shortest way round an island that the finest cells can hold, and round an arm
# that is more than a notch in the outline.
SMALLEST_ISLAND = 0.9
SHORTEST_ARM = 2.0
# A point's share of a triangulation takes as long as so many nodes of a stencil.
POINT_WORK = 20


@dataclass(frozen=True, eq=False)
class Background:
    """Counter-clockwise `triangles` on the outline's points, which come first, and others inside.

    `chords` join points of the outline that face each other across the water.
    """

    outline: Outline
    points: Points
    triangles: Indices
    chords: Indices

    @classmethod
    def of(cls, outline: Outline, cell: float, marked: Indices) -> "Background":
        """For cells of this size, or a slender region's mean width. `marked` points are kept."""
        held = outline.perimeters > SMALLEST_ISLAND * cell
        outline = Outline.of_rings(
            [ring for k, ring in enumerate(outline.rings) if held[k] or not k]
        )
        outline = outline.subset(
            outline.significant(DETAIL * min(cell, 2 / outline.arc[-1]), marked)
        )
        # Even the smallest ring needs pieces enough for four corners.
        longest = np.minimum(PIECE * cell, outline.perimeters[outline.ring] / 8)
        outline = outline.divided(np.ceil(np.abs(outline.steps) / longest).astype(int))
        inner = _inner_points(outline, cell)
        outline, triangles, bare = triangulated(outline, inner)
        ends = np.column_stack([bare.ravel(), np.roll(bare, -1, 1).ravel()])
        chords = ends[(outline.after[ends[:, 0]] != ends[:, 1]) & (ends[:, 0] < ends[:, 1])]
        return cls(outline, np.append(outline.points, inner), triangles, chords)

    @cached_property
    def _edges(self) -> tuple[Indices, Indices]:
        ends = np.sort([np.roll(self.triangles, -1, 1), np.roll(self.triangles, 1, 1)], 0)
        keys, numbers = np.unique(ends[0] * len(self.points) + ends[1], return_inverse=True)
        return np.column_stack(np.divmod(keys, len(self.points))), numbers.reshape(-1, 3)

    @property
    def edges(self) -> Indices:
        return self._edges[0]

    @property
    def opposite(self) -> Indices:
        """The edge across from each corner of each triangle."""
        return self._edges[1]

    @cached_property
    def areas(self) -> Array:
        a, b, c = self.points[self.triangles].T
        return wedge(b - a, c - a) / 2

    @cached_property
    def weights(self) -> Array:
        """Each edge's share of the Dirichlet energy, by the cotangent rule."""
        corners = self.points[self.triangles]
        u, v = np.roll(corners, -1, 1) - corners, np.roll(corners, 1, 1) - corners
        cotangents = dot(u, v) / np.maximum(wedge(u, v), 1e-6 * np.abs(u * v))
        return np.maximum(np.bincount(self.opposite.ravel(), cotangents.ravel()) / 2, 1e-3)

    @cached_property
    def difference(self) -> sparse.csr_array:
        """Takes values at the points to their rise along each edge."""
        count = len(self.edges)
        entries = np.tile([-1.0, 1.0], count), self.edges.ravel(), 2 * np.arange(count + 1)
        return sparse.csr_array(entries, (count, len(self.points)))

    @cached_property
    def laplacian(self) -> sparse.csc_array:
        return (self.difference.T * self.weights @ self.difference).tocsc()

    @cached_property
    def interior(self) -> SuperLU:
        """Solves Poisson's equation at the points that are not on the outline."""
        count = len(self.outline.points)
        return factored(self.laplacian[count:, count:])

    @property
    def senses(self) -> Indices:
        """(T, 3): 1 where the way from a corner to the next is that of its edge, or else −1."""
        return np.where(self.triangles < np.roll(self.triangles, -1, 1), 1, -1)

    def on_half_edges(self, rises: Array) -> Array:
        """Values along the edges as (T, 3), from each corner of a triangle to the next."""
        return rises[np.roll(self.opposite, 1, 1)] * self.senses

    def divergence(self, rises: np.ndarray) -> np.ndarray:
        """The right-hand side for values that rise along each edge as nearly as can be by these."""
        return self.difference.T @ (self.weights * rises)

    def sizes(self, cell: float) -> Array:
        """The side of a cell at each point, up to a factor."""
        outline, (a, b) = self.outline, self.chords.T
        heading = unit(unit(outline.steps) + unit(outline.steps[outline.before]))
        around = np.minimum(outline.distance_along(a, b), outline.distance_along(b, a))
        deep = (outline.ring[a] != outline.ring[b]) | (around > SHORTEST_ARM * cell)
        across = self.chords[deep & (dot(heading[a], heading[b]) < -0.5)]
        widths = np.abs(np.diff(self.points[across]))
        sizes = np.full(len(self.points), cell)
        sizes[: len(outline.points)] = np.minimum(cell, outline.perimeters[outline.ring] / AROUND)
        np.minimum.at(sizes, across, widths / ACROSS)
        sizes = np.maximum(sizes, FINEST * cell)
        rises = GRADING * np.abs(np.diff(self.points[self.edges]))
        while ((beside := sizes[self.edges[:, ::-1]] + rises) < sizes[self.edges]).any():
            np.minimum.at(sizes, self.edges.ravel(), beside.ravel())
        return sizes

    def sampled(self, density: Density) -> Array:
        """At each point, the mean of its triangles'. On the outline itself it may well be zero."""
        return self.at_points(density(self.points[self.triangles].mean(1)))

    def at_points(self, values: Array) -> Array:
        """The geometric mean of these, which are on the triangles."""
        found, points = np.log(values), self.triangles.ravel()
        return np.exp(np.bincount(points, found.repeat(3)) / np.bincount(points))

    def count(self, sizes: Array) -> float:
        return float(self.areas @ (sizes**-2)[self.triangles].mean(1))


def triangulated(outline: Outline, inner: Points) -> tuple[Outline, Indices, Indices]:
    """With the inner points and without. Each piece that either crosses is halved until none is.

    Where four points lie on a circle, one may cross a piece that the other does not.
    """
    for _ in range(60):  # by then a piece is lost in rounding
        both, work = [(outline, inner), (outline, inner[:0])], POINT_WORK * len(outline.points)
        (crossed, triangles), (also_crossed, bare) = in_threads(delaunay, both, work)
        if not (crossed := crossed | also_crossed).any():
            break
        outline = outline.divided(1 + crossed)
    return outline, triangles, bare


def delaunay(outline: Outline, inner: Points) -> tuple[Flags, Indices]:
    """Which pieces of the outline are not edges, and the triangles in the water."""
    points = np.append(outline.points, inner)
    # Four far points keep the outline off the hull, where collinear points make slivers.
    far = points.mean() + 4 * np.abs(points - points.mean()).max() * 1j ** np.arange(4)
    places = np.append(points, far)
    distinct = np.r_[np.unique(outline.alike), len(outline.points) : len(places)]
    mesh = Delaunay(as_pairs(places[distinct]))
    triangles = _by_wedge(outline, places, distinct[mesh.simplices])
    tails, heads = np.roll(triangles, -1, 1), np.roll(triangles, 1, 1)
    following = np.append(outline.after, np.full(len(inner) + 4, -1))
    on_boundary = following[tails] == heads
    passable = ~on_boundary & (following[heads] != tails) & (mesh.neighbors >= 0)
    passable &= (
        ~(
            on_boundary[mesh.neighbors]
            & (mesh.neighbors[mesh.neighbors] == np.c_[: len(tails)][..., None])
        ).any(2)
        if len(distinct) < len(places)
        else True
    )
    group = components(len(tails), np.nonzero(passable)[0], mesh.neighbors[passable])
    inside = group == group[on_boundary.any(1).argmax()]
    crossed = np.bincount(tails[on_boundary], minlength=len(outline.points)) == 0
    return crossed, triangles[inside].astype(np.int64)


def _by_wedge(outline: Outline, places: Points, triangles: Indices) -> Indices:
    """Where the outline passes a place more than once, a triangle takes the point that faces it."""
    again = np.flatnonzero(outline.alike != np.arange(len(outline.alike)))
    order = np.argsort(triangles, None)
    first, stop = (
        triangles.flat[order].searchsorted(outline.alike[again], side) for side in ("left", "right")
    )
    own, k = spread(stop - first)
    points, corners = again[own], order[first[own] + k]
    inward = places[triangles[corners // 3]].mean(1) - places[points]
    faces_it = (
        np.angle(inward / outline.steps[points]) % (2 * np.pi) < np.pi - outline.turning[points]
    )
    triangles.flat[corners[faces_it]] = points[faces_it]
    return triangles


def _inner_points(outline: Outline, cell: float) -> Points:
    """Staggered rows, which turn with the region so that the plan does too.

    Far from the outline, where the map is smooth, only every other row and column is kept.
    """
    origin, heading = outline.points[0], SPACING * cell * unit(outline.steps[0] + 0j)
    turned = (outline.points - origin) / heading
    rows = np.arange(turned.imag.min() + 0.12, turned.imag.max())
    # Each row only between the places where it meets the outline, since a river may run aslant.
    own, k = spread(
        np.abs(np.diff(rows.searchsorted(np.c_[turned, turned[outline.after]].imag)))[:, 0]
    )
    tails, heads = turned[own], turned[outline.after[own]]
    row = rows.searchsorted(np.minimum(tails.imag, heads.imag)) + k
    met = (tails + (heads - tails) * (rows[row] - tails.imag) / (heads - tails).imag).real
    order = np.lexsort((met, row))
    row, met = row[order][::2], met[order].reshape(-1, 2) - turned.real.min() - 0.21
    first, stop = np.ceil(met - row[:, None] / 2).astype(np.int64).T
    own, k = spread(stop - first)
    row, column = row[own], first[own] + k
    points = origin + heading * (turned.real.min() + 0.21 + column + row / 2 + 1j * rows[row])
    tree = KDTree(as_pairs(outline.points))
    away = tree.query(as_pairs(points), distance_upper_bound=FAR * cell)[0] / cell
    return points[(away > CLEARANCE) & ((away < FAR) | ((row | column) % 2 == 0))]


def factored(matrix: sparse.sparray) -> SuperLU:
    """For a matrix that is symmetric and positive definite."""
    # A plane mesh's supernodes are small, and SuperLU's padding of them doubles the time.
    sizes = {"relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, **sizes)
