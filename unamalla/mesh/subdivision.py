"""Cut each cell into a small grid of cells, with new boundary nodes on the outline.

In: a plan, and for each edge the fractions at which to cut it. Opposite edges of a cell have
equally many. Out: the finer blocks. Cells are cut by straight lines between their sides, so a
convex cell's parts are convex until they are bent to follow the outline. Inside a cell, that bend
is the transfinite interpolant of its edges'. A node that was there before keeps its bits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from unamalla.domain.outline import Outline
from unamalla.mesh.bowing import THIN, passed_inward
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.plan import NodeLimits, Plan
from unamalla.plane.points import Array, Indices, Points, spread, wedge

# An edge whose ends are this many times as far apart along the outline cuts off a corner.
DETOUR = np.pi / 2


@dataclass(frozen=True, eq=False)
class EdgeTable:
    """A plan's edges, each from its lower node to its higher."""

    plan: Plan
    # (E, K): the points that each passes through, with its last repeated; if any is not straight.
    paths: Points | None = None
    # For each block, the finer one that those are lines of.
    finer: Sequence[Points] = ()

    @cached_property
    def pieces(self) -> Indices:
        """Of each path."""
        assert self.paths is not None
        return (np.diff(self.paths) != 0).sum(1)

    @cached_property
    def lengths(self) -> Array:
        return np.abs(np.diff(self.plan.z[self.ends] if self.paths is None else self.paths)).sum(1)

    def at(self, edges: Indices, fractions: Array) -> tuple[Points, Array]:
        """On their paths; and how far along those that is, as a share of their pieces."""
        assert self.paths is not None
        lengths = np.abs(steps := np.diff(self.paths)[edges])
        gone = ((fractions * self.lengths[edges])[:, None] - lengths.cumsum(1) + lengths).clip(
            0, lengths
        ) / (lengths + 1e-300)
        return self.paths[edges, 0] + (gone * steps).sum(1), gone.sum(1) / self.pieces[edges]

    @property
    def lattice(self) -> Lattice:
        return self.plan.lattice

    @cached_property
    def keys(self) -> Indices:
        return np.unique(self._key(self.lattice.quads, np.roll(self.lattice.quads, -1, 1)))

    @cached_property
    def ends(self) -> Indices:
        return np.column_stack(np.divmod(self.keys, len(self.plan.z)))

    def between(self, first: Indices, second: Indices) -> Indices:
        return self.keys.searchsorted(self._key(first, second))

    def cells_beside(self, tails: Indices, heads: Indices) -> Indices:
        """The cell on the left of the way from each tail to its head."""
        return self._left[self.between(tails, heads), (tails > heads).astype(np.int64)]

    @cached_property
    def _left(self) -> Indices:
        tails, heads = self.lattice.quads, np.roll(self.lattice.quads, -1, 1)
        cells = np.empty((len(self.keys), 2), np.int64)
        cells[self.between(tails, heads), (tails > heads).astype(np.int64)] = np.c_[: len(tails)]
        return cells

    @cached_property
    def opposite(self) -> tuple[np.ndarray, ...]:
        """The pairs across each cell or periodic pair, and whether they run against each other."""
        p, q, r, s = self.lattice.quads.T
        return tuple(
            map(np.append, self._paired(np.hstack([[p, s, q, r], [q, p, r, s]])), self.images)
        )

    @cached_property
    def images(self) -> tuple[np.ndarray, ...]:
        """The same for periodic pairs alone."""
        ends = [np.vstack([each[:, :-1], each[:, 1:]]) for _, each in self.plan.images()]
        return self._paired(np.hstack([np.empty((4, 0), np.int64), *ends]))

    def _paired(self, ends: Indices) -> tuple[np.ndarray, ...]:
        a, c, b, d = ends
        return self.between(a, b), self.between(c, d), (a < b) != (c < d)

    @cached_property
    def chords(self) -> Indices:
        """A number for each edge, shared by all those across one row of cells."""
        from unamalla.plane.groups import components  # refining a grid needs no numba

        return components(len(self.keys), *self.opposite[:2])

    def _key(self, first: Indices, second: Indices) -> Indices:
        return np.minimum(first, second) * len(self.plan.z) + np.maximum(first, second)


def evenly(plan: Plan, outline: Outline, factor: int) -> Plan:
    """With each cell cut into factor × factor."""
    return Subdivision.even(plan, outline, factor).plan()


def arcs_of(plan: Plan, outline: Outline) -> tuple[Array, Array]:
    """For each of the walls, how far along the outline it starts and runs; NaN if it leaves it."""
    ends = plan.lattice.ends(plan.lattice.walls)
    return arcs_between(outline, plan.distances[ends], np.abs(np.diff(plan.z[ends]))[:, 0])


def arcs_between(
    outline: Outline, distances: Array, lengths: Array, forwards: bool = False
) -> tuple[Array, Array]:
    """The same for edges of these lengths, whose ends (E, 2) are so far along it."""
    start, end = map(outline.copies, distances.T)
    start, end = np.reshape(
        np.broadcast_arrays(start[:, :, None], end[:, None]), (2, len(lengths), -1)
    )
    rings, others = outline.ring_at(np.nan_to_num([start, end]))
    # The shorter way round, since a body's outline runs against the grid round it.
    lap = outline.perimeters[rings]
    arcs = (end - start + lap / 2) % lap - lap / 2
    follows = (
        (rings == others)
        & (np.abs(arcs) < DETOUR * lengths[:, None])
        & ((arcs > 0) | (not forwards))
    )
    best = np.arange(len(lengths)), np.where(follows, np.abs(arcs), np.inf).argmin(1)
    return start[best], np.where(follows, arcs, np.nan)[best]


@dataclass(frozen=True, eq=False)
class Subdivision:
    """Each of the `edges` has so many `parts`, and one fewer `fractions`, which follow each other.

    The new nodes on edges are numbered after the old ones, in that order.
    """

    edges: EdgeTable
    outline: Outline | None
    parts: Indices
    fractions: Array
    # The parts of every edge, if all have as many.
    factor: int | None = None
    # Whether the old cells are curved ones, whose edges may bow widely.
    is_curved: bool = False

    @classmethod
    def even(cls, plan: Plan, outline: Outline | None, factor: int) -> "Subdivision":
        count = len((edges := EdgeTable(plan)).keys)
        fractions = np.tile(np.arange(1, factor) / factor, count)
        return cls(edges, outline, np.full(count, factor), fractions, factor)

    @classmethod
    def smooth(
        cls, plan: Plan, outline: Outline | None, factor: int, periodic: Sequence[Indices]
    ) -> "Subdivision":
        """Even, but in rows of thin cells the parts grow as those rows do.

        Each of the `periodic` (2, E, 2) has the ends of some edges, and of their images.
        """
        cut, lattice = cls.even(plan, outline, factor), plan.lattice
        edges, sides = cut.edges, np.abs(lattice.edges(plan.z)).ravel()
        halves = np.arange(len(sides))
        own = edges.between(*lattice.ends(halves).T)
        if not (short := THIN * sides < sides[halves ^ 1]).any():
            return cut
        is_thin = np.isin(edges.chords, edges.chords[own[short]])
        # The logarithm of the growth at each end of each edge, toward its higher node.
        rises, (tails, heads) = np.full((len(edges.keys), 2), np.nan), lattice.ends(halves).T
        for way in (-1, 1):
            beyond = lattice.twins[(halves & ~3) + (halves + way & 3)]
            met, at_higher = beyond >= 0, (tails < heads) == (way > 0)
            logs = np.log((sides[(beyond & ~3) + (beyond + way & 3)] + 1e-300) / (sides + 1e-300))
            rises[own[met], at_higher[met].astype(np.int64)] = np.where(at_higher, logs, -logs)[met]
        low, high = np.nan_to_num(np.where(np.isnan(rises), rises[:, ::-1], rises)).T
        # Van Leer's limiter: no growth at a row that is thinner or thicker than both its
        # neighbours.
        rates = (
            is_thin
            * (low * np.abs(high) + high * np.abs(low))
            / (np.abs(low) + np.abs(high) + 1e-300)
        )
        for ends in periodic:
            own, signs = edges.between(ends[..., 0], ends[..., 1]), np.sign(np.diff(ends)[..., 0])
            rates[own] = signs * (signs * rates[own]).mean(0)
        rates = np.where(np.abs(rates) < 1e-9, 0, rates.clip(-2, 2)).repeat(factor - 1)
        graded = np.expm1(rates * cut.fractions) / np.where(rates, np.expm1(rates), 1)
        return replace(cut, fractions=np.where(rates, graded, cut.fractions))

    def nodes(self) -> list[Points]:
        """Those of each finer block."""
        return [self._block(k)[1] for k in range(len(self.edges.plan.blocks))]

    def plan(self) -> Plan:
        coarse, (tails, heads) = self.edges.plan, self.edges.ends[self._owners].T
        points, blocks, parent, count = [self._z], [], self.parents, len(self._z)
        for k in range(len(coarse.blocks)):
            numbers, z = self._block(k)
            points.append(z[inside := numbers < 0])
            numbers[inside] = np.arange(count, count := count + len(points[-1]))
            blocks.append(numbers)
        lattice = Lattice.of_blocks(blocks).with_lines(self._inner_walls)
        plan = replace(
            coarse,
            lattice=lattice,
            z=np.concatenate(points),
            free=np.pad(coarse.free, (0, count - len(coarse.z)), constant_values=True),
            areas=coarse.areas[parent],
            blocks=tuple(blocks),
            distances=np.append(coarse.distances, self._along[0]),
        )
        if coarse.sliding is None:
            return plan
        plan.free[np.setdiff1d(lattice.ends(lattice.boundary), plan.on_outline)] = False
        (most_turn, exempt), limits = coarse.sliding, NodeLimits.none(count)
        turns = np.minimum(most_turn[tails], most_turn[heads])
        limits.most_turn[: len(self._z)] = np.r_[
            most_turn, np.where(np.isnan(self._along[0]), np.inf, turns)
        ]
        limits.exempt[lattice.quads] = exempt[coarse.lattice.quads].max(1)[parent, None]
        limits.exempt[: len(self._z)] = np.r_[exempt, np.maximum(exempt[tails], exempt[heads])]
        return replace(plan, sliding=limits)

    @cached_property
    def parents(self) -> Indices:
        """The old cell that each new one is a part of."""
        found = []
        for nodes in self.edges.plan.blocks:
            cells = self.edges.cells_beside(nodes[:-1, :-1], nodes[1:, :-1])
            for axis, line in enumerate((nodes[:, 0], nodes[0])):
                cells = cells.repeat(self.parts[self.edges.between(line[:-1], line[1:])], axis)
            found.append(cells.ravel())
        return np.concatenate(found)

    @property
    def _inner_walls(self) -> Indices:
        """The tails and heads of the parts of the edges on interfaces and lines."""
        tails, heads = self.edges.lattice.ends(self.edges.lattice.inner_walls).T
        own = self.edges.between(tails, heads)
        edge, k = spread(self.parts[own])
        tails, heads, parts, k = (
            tails[edge, None],
            heads[edge, None],
            self.parts[own[edge], None],
            k[:, None] + (0, 1),
        )
        new = self.firsts[own[edge], None] + np.where(tails < heads, k - 1, parts - 1 - k)
        return np.where(k == 0, tails, np.where(k == parts, heads, new))

    @cached_property
    def firsts(self) -> Indices:
        """The number of each edge's first new node."""
        return len(self.edges.plan.z) + (self.parts - 1).cumsum() - (self.parts - 1)

    @cached_property
    def _owners(self) -> Indices:
        return np.arange(len(self.parts)).repeat(self.parts - 1)

    @cached_property
    def _on_paths(self) -> tuple[Points, Array]:
        return self.edges.at(self._owners, self.fractions)

    @cached_property
    def _straight(self) -> Points:
        """The nodes, if none were moved onto the outline."""
        z = self.edges.plan.z
        tails, heads = z[self.edges.ends[self._owners].T]
        return np.append(z, tails + self.fractions * (heads - tails))

    @cached_property
    def _along(self) -> tuple[Array, Points]:
        """For each new node: its distance along the outline or NaN, and the way there."""
        plan, outline = self.edges.plan, self.outline
        distances, moves = (
            np.full(len(self.fractions), np.nan),
            np.zeros(len(self.fractions), complex),
        )
        if self.edges.paths is not None:
            moves = self._on_paths[0] - self._straight[len(plan.z) :]
        if outline is None or not len(plan.on_outline):
            return distances, moves
        start, arcs = arcs_of(plan, outline)
        on = np.flatnonzero(~np.isnan(arcs))
        tails, heads = plan.lattice.ends(plan.lattice.walls[on]).T
        own = self.edges.between(tails, heads)
        edge, k = spread(self.parts[own] - 1)
        new = self.firsts[own[edge]] + k - len(plan.z)
        shares = np.where(tails[edge] < heads[edge], self.fractions[new], 1 - self.fractions[new])
        start, arcs = start[on[edge]], arcs[on[edge]]
        distances[new] = outline.dividing(start, arcs, shares)
        first, last = (outline.at(plan.distances[ends[edge]]) for ends in (tails, heads))
        moves[new] = outline.at(distances[new]) - (first + shares * (last - first))
        # A straight wall keeps its bits.
        moves[new] *= np.abs(moves[new]) > 16 * np.spacing(np.abs(first) + outline.arc[-1])
        return distances, moves

    @cached_property
    def _z(self) -> Points:
        if not (moves := self._along[1]).any():
            return self._straight
        if self.factor:
            edges, rows = self.edges, moves.reshape(-1, self.factor - 1)
            moves = passed_inward(
                rows, edges.lattice, edges.plan.z, edges.between, self.is_curved
            ).ravel()
        return self._straight + np.pad(moves, (len(self.edges.plan.z), 0))

    def _block(self, block: int) -> tuple[Indices, Points]:
        """Its finer nodes' numbers, −1 inside the old cells; and their places."""
        nodes = self.edges.plan.blocks[block]
        (rows, i, on_i), (columns, j, on_j) = self._lines(nodes), self._lines(nodes.T)
        numbers = np.full((len(i), len(j)), -1)
        numbers[:, on_j], numbers[on_i] = rows, columns.T
        south, north = (rows[~on_i][:, j[~on_j] + k] for k in (0, 1))
        west, east = (columns[~on_j][:, i[~on_i] + k].T for k in (0, 1))
        c, d = self._straight[west], self._straight[east]
        if self.factor or self.edges.paths is not None:  # which holds in a folded cell too
            (a, b), (p, q) = (
                (self._share(one, first[cell]), self._share(other, second[cell]))
                for one, other, (first, second), cell in (
                    (south, north, (nodes[:, :-1], nodes[:, 1:]), np.ix_(i[~on_i], j[~on_j])),
                    (west, east, (nodes[:-1], nodes[1:]), np.ix_(i[~on_i], j[~on_j])),
                )
            )
            along = (a + p * (b - a)) / (1 - (b - a) * (q - p))
            up = p + along * (q - p)
        else:
            a, b = self._straight[south], self._straight[north]
            up, along = (wedge(c - a, way) / wedge(b - a, d - c) for way in (d - c, b - a))
        z = self._z
        inner = z[south] + up * (z[north] - z[south])
        inner += (1 - along) * (z[west] - c) + along * (z[east] - d)
        if self.edges.finer and inner.size:
            lines = (
                np.append(0, self.edges.pieces[self.edges.between(own[:-1], own[1:])].cumsum())
                for own in (nodes[:, 0], nodes[0])
            )
            at = [
                np.interp(old, np.arange(len(own)), own)
                for old, own in zip((i[~on_i, None] + along, j[~on_j] + up), lines, strict=True)
            ]
            inner = _bilinear(self.edges.finer[block], *at)
            # The outline bows from the paths on it, and thin layers must bow with it.
            for side, weight in ((south, 1 - up), (north, up), (west, 1 - along), (east, along)):
                inner += weight * (z[side] - self._on_paths[0][side - len(self.edges.plan.z)])
        places = z[numbers]
        places[np.ix_(~on_i, ~on_j)] = inner
        return numbers, places

    def _share(self, new: Indices, old: Indices) -> Array:
        """Of the way along its edge to each new node, from that edge's `old` one."""
        own = new - len(self.edges.plan.z)
        is_lower = self.edges.ends[self._owners[own], 0] == old
        shares = (self._on_paths[1] if self.edges.finer else self.fractions)[own]
        return np.where(is_lower, shares, 1 - shares)

    def _lines(self, nodes: Indices) -> tuple[Indices, Indices, np.ndarray]:
        """The old lines along the first axis, with their new nodes; and for each place along them,
        the old node before it and whether it is that one.
        """
        tails, heads = nodes[:-1], nodes[1:]
        edges = self.edges.between(tails, heads)
        cell, k = spread(self.parts[edges[:, 0]])
        own, k = edges[cell], k[:, None]
        new = self.firsts[own] + np.where(tails[cell] < heads[cell], k - 1, self.parts[own] - 1 - k)
        lines = np.vstack([np.where(k == 0, tails[cell], new), nodes[-1]])
        return lines, np.append(cell, len(tails)), np.append(k == 0, True)


def _bilinear(z: Points, i: Array, j: Array) -> Points:
    """At these fractional indices."""
    p, q = (
        np.minimum(at.astype(np.int64), size - 2) for at, size in zip((i, j), z.shape, strict=True)
    )
    low, high = (z[p, q + k] + (i - p) * (z[p + 1, q + k] - z[p, q + k]) for k in (0, 1))
    return low + (j - q) * (high - low)
