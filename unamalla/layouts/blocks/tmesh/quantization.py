"""Give each arc of a T-mesh a whole number of edges, so that opposite sides of a face are equal.

Input: a T-mesh, with the number of edges that each arc should have. Output: the numbers, and the
nodes of each face. The problem is that of Campen, Bommes and Kobbelt, "Quantized global
parametrization" (2015). Its linear relaxation is a bi-directed flow, whose solutions are whole but
for a few cycles of halves: Heistermann, Warnett and Bommes, "Min-deviation-flow in bi-directed
graphs for T-mesh quantization" (2023). One count in each cycle is rounded up, which leaves the
program feasible, and it is solved again.

An arc may get no edge, and then a thin face vanishes. Wherever that merges two nodes that must stay
apart, the arcs between them are required to have an edge.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from unamalla.errors import Contradiction, NoPartition
from unamalla.layouts.blocks.tmesh.graph import TMesh
from unamalla.plane.groups import components
from unamalla.plane.points import Array, Indices

# The cost of an arc is linear between these multiples of its ideal, and the whole numbers by it.
BREAKS = (0, 0.4, 0.6, 0.75, 0.87, 0.95, 1.05, 1.15, 1.33, 1.7, 2.5, 4)
MOST_ROUNDS = 200


class Limit(NamedTuple):
    """The fewest edges that some arcs may have between them, and the most."""

    arcs: list[int]
    fewest: float
    most: float = np.inf


class Numbering(NamedTuple):
    """The nodes along each arc, and along each side of each face.

    Nodes with the same one of `merged` are one.
    """

    arcs: list[Indices]
    faces: list[list[Indices]]
    merged: Indices
    # The T-mesh's number for each of the faces, since one with no cells is left out.
    kept: list[int]


class Unbalanced(NoPartition):
    """Rows of cells spiral into some rectangles. Each of the `sides` is a face, and its side that
    would have more edges than the opposite one.
    """

    def __init__(self, sides: list[tuple[int, int]]) -> None:
        super().__init__("no numbers of cells suit all the rectangles at once")
        self.sides = sides


def quantized(
    mesh: TMesh, ideal: Array, limits: list[Limit], equal: list[list[list[int]]]
) -> Numbering:
    """Each of `equal` is two lists of arcs that must have equally many edges."""
    try:
        return _rounded(mesh, _Program(mesh, ideal, equal), list(limits), False)
    except Unbalanced:
        if not any(np.isfinite(limit.most) for limit in limits):
            raise
    # With a most, rounding up may leave no solution where there is one.
    return _rounded(mesh, _Program(mesh, ideal, equal), list(limits), True)


def _rounded(mesh: TMesh, program: "_Program", limits: list[Limit], whole: bool) -> Numbering:
    for _ in range(MOST_ROUNDS):
        counts = program.solved(limits, whole)
        if len(fractional := program.to_round(counts)):
            limits += [Limit([k], np.ceil(counts[k])) for k in fractional.tolist()]
            continue
        numbering, too_close = _numbered(mesh, counts.round().astype(np.int64))
        if not too_close:
            return numbering
        limits += [Limit(arcs, 1) for arcs in too_close]
    raise NoPartition("no whole numbers of cells were found for the rectangles")


def contradiction(said: list[str], can_be_met: Callable[[list[int]], bool]) -> Contradiction:
    """For counts that cannot all be met: one that names the fewest of them that cannot."""
    kept = list(range(len(said)))
    for k in kept[::-1]:
        if (rest := [n for n in kept if n != k]) and not can_be_met(rest):
            kept = rest
    if len(kept) == 1:
        return Contradiction(
            f"{said[kept[0]]} cannot be met: its corners and curves need more edges,"
            " or the rows of cells come back to it and need an even number"
        )
    return Contradiction(
        f"{' and '.join(said[k] for k in kept)} contradict each other:"
        " the same rows of cells end on them"
    )


class _Program:
    """The unknowns are the parts of each count between two breaks. The last has no end."""

    def __init__(self, mesh: TMesh, ideal: Array, equal: list[list[list[int]]]) -> None:
        sides = _sums([side for face in mesh.faces for side in face], len(ideal))
        pairs = [face[k::2] for face in mesh.faces for k in (0, 1)] + equal
        first, second = (_sums(each, len(ideal)) for each in zip(*pairs, strict=True))
        self.balance = first - second
        # A wrong count strains the faces on both hands, over their whole width.
        lengths = (sides @ ideal).reshape(-1, 2, 2).mean(1)
        self.weights = 1 + sides.T @ np.tile(lengths[:, ::-1], 2).ravel()
        self.roominess = lengths.min(1).repeat(2) + 0.1
        near = np.round(ideal)[:, None] + (-1, 0, 1, 2)
        breaks = np.sort(np.hstack([np.outer(ideal, BREAKS).round(), near.clip(0)]))
        arc, k = np.nonzero(np.diff(breaks))
        self.ideal, self.widths = ideal, np.diff(breaks)[arc, k]
        self.slopes = np.diff(self._costs(breaks))[arc, k] / self.widths
        self.widths[np.diff(arc, append=-1) != 0] = np.inf
        self.parts = sparse.csr_array((np.ones(len(arc)), (arc, np.arange(len(arc)))))

    def solved(self, limits: list[Limit], whole: bool) -> Array:
        groups, fewest, most = zip(*limits, strict=True)
        constraints = [
            LinearConstraint(self.balance @ self.parts, 0, 0),
            LinearConstraint(_sums(groups, len(self.ideal)) @ self.parts, fewest, most),
        ]
        bounds = Bounds(0, self.widths)
        found = milp(
            self.slopes,
            integrality=int(whole),
            bounds=bounds,
            constraints=constraints,
            options={"mip_rel_gap": 0.1},
        ).x
        if found is None:
            raise Unbalanced(self._overfull(limits))
        return self.parts @ found

    def _overfull(self, limits: list[Limit]) -> list[tuple[int, int]]:
        """The sides that would have more edges than their opposites, if the roomiest may differ."""
        (groups, fewest, _), count = zip(*limits, strict=True), len(self.roominess)
        slack, sums = sparse.eye_array(self.balance.shape[0], count), _sums(groups, len(self.ideal))
        constraints = [
            LinearConstraint(sparse.hstack([self.balance, -slack, slack]), 0, 0),
            LinearConstraint(
                sparse.hstack([sums, sparse.csr_array((len(groups), 2 * count))]), fewest
            ),
        ]
        found = milp(
            np.r_[np.full(len(self.ideal), 1e-6), np.tile(1 / self.roominess, 2)],
            constraints=constraints,
        ).x
        sense, rows = np.divmod(
            np.flatnonzero([] if found is None else found[len(self.ideal) :] > 1e-6), count
        )
        return list(zip((rows // 2).tolist(), (rows % 2 + 2 * sense).tolist(), strict=True))

    def to_round(self, counts: Array) -> Indices:
        """Of each group of fractional counts that balance each other, the cheapest to raise."""
        fractional = np.flatnonzero(np.abs(counts - counts.round()) > 1e-6)
        rows, columns = self.balance[:, fractional].nonzero()
        count = len(fractional)
        groups = components(count + self.balance.shape[0], columns, count + rows)[:count]
        costs = np.diff(self._costs(np.column_stack([np.floor(counts), np.ceil(counts)])))[:, 0]
        order = np.argsort(costs[fractional], kind="stable")
        return fractional[order[np.unique(groups[order], return_index=True)[1]]]

    def _costs(self, counts: Array) -> Array:
        ideal = self.ideal[:, None]
        return self.weights[:, None] * (counts - ideal) ** 2 / np.sqrt((counts + 1) * (ideal + 1))


def _sums(groups: Sequence[list[int]], count: int) -> sparse.csr_array:
    """A row for each group, which adds up its arcs."""
    arcs = np.concatenate(groups).astype(np.int64)
    rows = np.arange(len(groups)).repeat([len(group) for group in groups])
    entries = np.ones(len(arcs)), (rows, np.maximum(arcs, ~arcs))
    return sparse.csr_array(entries, (len(groups), count))


def _numbered(mesh: TMesh, counts: Indices) -> tuple[Numbering, list[list[int]]]:
    """And for each two nodes that are merged but must not be, the arcs that could part them."""
    firsts = len(mesh.fixed) + np.append(0, np.maximum(counts - 1, 0).cumsum())
    arcs = [
        np.array([arc.tail, *range(first, first + count - 1), arc.head][: count + 1])
        for arc, first, count in zip(mesh.arcs, firsts.tolist(), counts.tolist(), strict=False)
    ]
    links = [(arc.tail, arc.head, [k]) for k, arc in enumerate(mesh.arcs) if not counts[k]]
    along_outline = [link for link in links if mesh.rings[link[2][0]] >= 0]
    faces, kept = [], []
    for number, face in enumerate(mesh.faces):
        walked = [[arcs[k] if k >= 0 else arcs[~k][::-1] for k in side] for side in face]
        sides = [np.concatenate([own[0][:1], *(nodes[1:] for nodes in own)]) for own in walked]
        if min(map(len, sides)) > 1:
            faces.append(sides)
            kept.append(number)
        else:
            k = int(len(sides[0]) == 1)
            links += [
                (a, b, face[k + 1]) for a, b in zip(sides[k], sides[k + 2][::-1], strict=True)
            ]

    fixed, on_outline = np.zeros((2, firsts[-1]), bool)
    fixed[: len(mesh.fixed)] = mesh.fixed
    for k in np.flatnonzero(mesh.rings >= 0).tolist():
        on_outline[[mesh.arcs[k].head, *arcs[k]]] = True
    too_close = _paths(along_outline, np.where(fixed, np.arange(len(fixed)), -1))
    too_close += _paths(links, np.where(fixed | on_outline, _merged(along_outline, len(fixed)), -1))
    return Numbering(arcs, faces, _merged(links, len(fixed)), kept), too_close


def _merged(links: list[tuple[int, int, list[int]]], count: int) -> Indices:
    return components(count, *np.array([link[:2] for link in links], np.int64).reshape(-1, 2).T)


def _paths(links: list[tuple[int, int, list[int]]], owners: Indices) -> list[list[int]]:
    """The arcs on each shortest way over the links between two owners' nodes; −1 is no owner."""
    beside = defaultdict(list)
    for a, b, arcs in links:
        beside[a].append((b, arcs))
        beside[b].append((a, arcs))
    reached: dict[int, tuple[int, list[int]]] = {
        node: (owners[node], []) for node in beside if owners[node] >= 0
    }
    queue = deque(reached)
    found: dict[tuple[int, int], list[int]] = {}
    while queue:
        owner, path = reached[node := queue.popleft()]
        for other, arcs in beside[node]:
            if other not in reached:
                reached[other] = owner, path + arcs
                queue.append(other)
            elif owner < reached[other][0]:
                found.setdefault((owner, reached[other][0]), path + arcs + reached[other][1])
    return list(found.values())
