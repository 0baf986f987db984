"""The smoothest cross field that runs along an outline, and its singularities.

Input: a background triangulation, the size of cell at each of its points, and the corners. Output:
the triangles with a new point at each singularity, and the field's angle at each of their corners.

The cross exp(4iθ) is diffused and normalised in turn, which minimises the Ginzburg-Landau energy:
Viertel and Osting, "An approach to quad meshing based on harmonic cross-valued maps and the
Ginzburg-Landau theory" (2019). Square cells of size h need ∇θ = i ∇log h, so smoothness is measured
against that turning. Singularities then stand where the size calls for them.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from unamalla.errors import NoPartition
from unamalla.layouts.background import Background, factored
from unamalla.layouts.blocks.tmesh.cancellation import (
    QUARTER,
    Rotation,
    cancelled,
    indices_of,
    jumps_across,
)
from unamalla.layouts.blocks.tmesh.corners import corner_cells
from unamalla.layouts.blocks.tmesh.wedges import in_wedges, three_five_pairs
from unamalla.mesh.lattice import twins_of
from unamalla.plane.points import Array, Indices, Points, as_pairs, dot, summed, unit

# The rounds of diffusing and normalising, for each reach in cells.
ROUNDS = 12
# In cells: how far a singularity keeps from the outline, and how far it may be moved for that.
CLEARANCE, MOST_MOVE = 1.8, 2.2
# In radians: keeps the field off the edges and points that symmetry would put in its way.
BIAS = 1e-4 * np.sqrt(2)
# The share of itself that a triangle's angle keeps in the field's axes, and the sweeps to get it.
LEAST_ANGLE, MOST_SWEEPS = 0.3, 500


class CrossField(NamedTuple):
    """A field on `triangles`. Half-edge 3·t + k runs from corner k of triangle t to the next.

    rises     (T, 3): each half-edge along θ, plus i times across it
    twins     the half-edge that runs against each, or −1
    jumps     the quarter turns by which θ falls across each half-edge
    valence   the number of cells that each point would have as a node
    singular  the points that were added for the singularities
    """

    points: Points
    sizes: Array
    triangles: Indices
    rises: Points
    twins: Indices
    jumps: Indices
    valence: Indices
    singular: Indices


def cross_field(
    background: Background,
    sizes: Array,
    corners: Indices,
    cells: Indices,
    reach: float,
    pairs: Sequence[tuple[complex, complex]] = (),
    keeps_corners: bool = False,
) -> CrossField:
    """For so many `cells` at each of the outline's `corners`. It is diffused over `reach` cells.

    It has a singularity of three cells and one of five at each of the `pairs` of places.
    Unless it `keeps_corners`, one may take in a singularity that is near it.
    """
    outline, count = background.outline, len(background.outline.points)
    valence = np.where(np.arange(len(sizes)) < count, 2, 4)
    valence[corners] = cells
    # What the outline turns by at each point and the grid lines do not, the field must.
    defects = outline.turning - (2 - valence[:count]) * QUARTER
    ideal = _conformal_turning(background, sizes)
    held = np.exp(4j * (np.angle(outline.steps) - defects / 2))
    crosses = _diffused(background, ideal, held, reach * sizes)

    tails, heads = background.edges.T
    turning = ideal + np.angle(crosses[heads] * (crosses[tails] * np.exp(4j * ideal)).conj()) / 4
    for start, end, sign in ((tails, heads, 1), (heads, tails, -1)):
        along = np.flatnonzero(np.pad(outline.after, (0, len(sizes) - count))[start] == end)
        along = along[start[along] < count]
        turning[along] = sign * (defects[start[along]] + defects[end[along]]) / 2
    field = Rotation(np.angle(crosses) / 4, turning, valence)
    # A corner that has other cells than would suit it was given them on purpose.
    movable = corners[(cells == corner_cells(outline.turning[corners])) & (not keeps_corners)]
    theta, turning, valence = cancelled(background, sizes, ideal, field, movable)
    turning = _cleared(background, sizes, turning, in_wedges(outline, corners))
    if in_tips := three_five_pairs(background, sizes, corners):
        turning = _with_pairs(background, turning, in_tips)
    if pairs:
        turning = _cleared(
            background, sizes, turning + sum(jumps_across(background, *pair) for pair in pairs), {}
        )

    # The normalised field has all its turning near the singularities. The harmonic one spreads it.
    change = np.zeros(len(sizes))
    if count < len(sizes):
        load = background.divergence(ideal - turning)[count:]
        change[count:] = background.interior.solve(load)
    rises = background.on_half_edges(turning + background.difference @ change)
    return _with_singular_points(background, sizes, theta + change, rises, valence)


def _conformal_turning(background: Background, sizes: Array) -> Array:
    """The rise of θ along each edge that square cells of these sizes would have."""
    corners, logs = background.points[background.triangles], np.log(sizes)[background.triangles]
    opposite = np.roll(corners, 1, 1) - np.roll(corners, -1, 1)
    edges, count = background.opposite, len(background.edges)
    slopes = summed(edges, (1j * opposite * logs).sum(1).repeat(3) / 2, count)
    slopes /= np.bincount(edges.ravel(), background.areas.repeat(3))
    return dot(1j * slopes, background.difference @ background.points)


def _diffused(background: Background, ideal: Array, held: Points, reach: Array) -> Points:
    """Unit crosses at all points, of which the first are `held`."""
    count, (tails, heads) = len(held), background.edges.T
    if count == len(reach):
        return held
    entries = -background.weights * np.exp(4j * ideal), (heads, tails)
    coupling = sparse.csr_array(entries, (len(reach),) * 2)
    matrix = coupling + coupling.conj().T + sparse.diags_array(background.laplacian.diagonal())
    inner, load = matrix[count:, count:], -(matrix[count:, :count] @ held)
    masses = np.bincount(background.triangles.ravel(), background.areas.repeat(3) / 3) / reach**2
    crosses = unit(factored(inner).solve(load))
    for inertia in (masses[count:] / 4, masses[count:]):
        solver = factored(inner + sparse.diags_array(inertia))
        for _ in range(ROUNDS):
            crosses = unit(solver.solve(load + inertia * crosses))
    return np.append(held, crosses)


def _cleared(
    background: Background, sizes: Array, turning: Array, wedges: dict[complex, complex]
) -> Array:
    """With each singularity moved clear of the outline, and into a triangle of its own."""
    triangles, turning = background.triangles, turning.copy()
    indices = indices_of(background, turning)
    centres, cells = background.points[triangles].mean(1), sizes[triangles].mean(1)
    clearance = KDTree(as_pairs(background.outline.points)).query(as_pairs(centres))[0] / cells
    twins, senses = twins_of(triangles).tolist(), background.senses.ravel()
    centres, cells, clearance = centres.tolist(), cells.tolist(), clearance.tolist()
    edges = np.roll(background.opposite, 1, 1).ravel()
    starts, indices = (
        np.flatnonzero(indices).repeat(np.abs(indices[indices != 0])),
        indices.tolist(),
    )
    for start in starts.tolist():
        if not (index := int(np.sign(indices[start]))):
            continue
        indices[start] -= index
        paths: dict[int, list[int]] = {start: []}
        merits, middle = {}, centres[start]
        for tip, goal in wedges.items():
            if index > 0 and abs(middle - tip) < abs(goal - tip):
                middle = goal
        reach = MOST_MOVE + abs(middle - centres[start]) / cells[start]
        queue = [(reach - MOST_MOVE, start)]
        while queue:
            distance, here = heapq.heappop(queue)
            crowded = any(
                half >= 0 and indices[half // 3] for half in twins[3 * here : 3 * here + 3]
            )
            merits[here] = min(clearance[here], CLEARANCE) - 0.01 * distance - 0.5 * crowded
            merits[here] -= 100 * index * indices[here]  # two of opposite signs cancel
            for half in range(3 * here, 3 * here + 3):
                there = twins[half] // 3
                further = abs(centres[there] - middle) / cells[start]
                if there >= 0 and there not in paths and further < reach:
                    paths[there] = [*paths[here], half]
                    heapq.heappush(queue, (further, there))
        end = max(merits, key=merits.__getitem__)
        turning[edges[paths[end]]] -= index * QUARTER * senses[paths[end]]
        indices[end] += index
    return turning


def _with_pairs(
    background: Background, turning: Array, pairs: list[tuple[complex, complex]]
) -> Array:
    """θ jumps by a quarter turn across the line between the two singularities of a pair."""
    points, turning = background.points, turning.copy()
    is_singular = indices_of(background, turning) != 0
    singular = points[background.triangles[is_singular]].mean(1)
    for three, five in pairs:
        if (np.abs(singular - (three + five) / 2) < 2 * abs(five - three)).any():
            continue
        turning += jumps_across(background, three, five)
    return turning


def _with_singular_points(
    background: Background, sizes: Array, theta: Array, turning: Array, valence: Indices
) -> CrossField:
    """Each triangle round which θ gains a quarter turn is cut in three, at its incentre."""
    triangles, count = background.triangles, len(background.outline.points)
    unwrapped = theta[triangles[:, :1]] + np.pad(turning.cumsum(1), ((0, 0), (1, 0)))
    indices = np.round(turning.sum(1) / QUARTER).astype(np.int64)
    cut, corners = indices != 0, background.points[triangles[indices != 0]]
    lengths = np.abs(np.roll(corners, 1, 1) - np.roll(corners, -1, 1))
    points = np.append(background.points, (lengths * corners).sum(1) / lengths.sum(1))
    sizes = np.append(sizes, sizes[triangles[cut]].mean(1))
    singular = np.arange(len(valence), len(points))
    special = np.append(valence != np.where(np.arange(len(valence)) < count, 2, 4), indices[cut])

    fans = [triangles[cut], np.roll(triangles[cut], -1, 1), singular[:, None].repeat(3, 1)]
    triangles = np.vstack([triangles[~cut], np.stack(fans, 2).reshape(-1, 3)])
    fans = [unwrapped[cut, :3], unwrapped[cut, 1:], unwrapped[cut, 1:]]
    at_corners = np.vstack([unwrapped[~cut, :3], np.stack(fans, 2).reshape(-1, 3)])
    # θ has no one value at a corner or a singularity, so an edge's other end decides.
    trust = np.where(special, 1e-9, 1)[triangles]
    share = trust / (trust + np.roll(trust, -1, 1))
    angles = (share * at_corners + (1 - share) * np.roll(at_corners, -1, 1)).ravel()

    twins = twins_of(triangles)
    jumps = np.round((angles - angles[twins]) / QUARTER).astype(np.int64)
    rises = _in_field_axes(points[triangles], angles + BIAS, twins)
    valence = np.append(valence, 4 - indices[cut])
    return CrossField(points, sizes, triangles, rises, twins, jumps, valence, singular)


def _in_field_axes(corners: Points, theta: Array, twins: Indices) -> Points:
    """Each triangle as one whose sides make the same angles with the axes as its own do with θ.

    θ is changed where it turns so fast that such a triangle would be flat or inverted.
    """
    sides = np.roll(corners, -1, 1) - corners
    headings, inner = np.angle(sides).ravel(), twins >= 0
    on_axis = headings - np.round((headings - theta) / QUARTER) * QUARTER
    theta, own = (
        np.where(inner, theta, on_axis).reshape(-1, 3),
        np.angle(-np.roll(sides, 1, 1) / sides),
    )
    for _ in range(MOST_SWEEPS):
        angles = own + theta - np.roll(theta, 1, 1)
        if (angles > LEAST_ANGLE * own / 2).all():
            rises = np.sin(np.roll(angles, 1, 1)).ravel() * np.exp(1j * (headings - theta.ravel()))
            for part in (rises.real, rises.imag):
                part[~inner & (np.abs(part) < np.abs(rises) / 2)] = 0
            return rises.reshape(-1, 3)
        short = np.maximum(LEAST_ANGLE * own - angles, 0)
        change = (short - np.roll(short, -1, 1)).ravel()
        theta += (inner * (change + change[twins]) / 2).reshape(-1, 3)
    raise NoPartition("the cross field turns too sharply", corners.flat[(angles / own).argmin()])
