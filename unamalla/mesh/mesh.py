"""One mesh behind `Grid` and `Blocks`: points, quadrilaterals, neighbours, tags and blocks.

Only the blocks and their joins are stored, since they are several times smaller than the rest,
which is worked out when it is first asked for. Cells are numbered block by block, with j running
fastest, and masked ones count too.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.domain import Domain
from unamalla.domain.names import Labels, is_default
from unamalla.domain.outline import Outline
from unamalla.mesh.edges import Edges, default_names
from unamalla.mesh.grid import Grid, Shape, cell_corners
from unamalla.mesh.joins import Borders, Join, first_alike, starts
from unamalla.mesh.stretches import Stretch
from unamalla.plane.cover import edges_round
from unamalla.plane.points import Array, Flags, Indices, as_complex
from unamalla.plane.rings import frozen

# Of an edge's length: a node this near an outline is on it, even after a file's rounding.
ON_OUTLINE = 1e-3


@dataclass(frozen=True, eq=False)
class Mesh:
    """A mesh has a `size` if it is one index space, which users see as a `Grid`."""

    blocks: tuple[Grid, ...]
    joins: tuple[Join, ...]
    size: Shape | None = None

    @property
    def mask(self) -> Flags | None:
        return self.blocks[0].mask if self.size else None

    @property
    def domain(self) -> Domain | None:
        """The one that it was made on, if that has true curves."""
        return self.blocks[0].domain

    @property
    def unplaced_land(self) -> bool:
        return self.mask is not None and self.blocks[0].unplaced_land

    @property
    def sided(self) -> Grid | None:
        """The one block whose four sides bound the region, if there is such."""
        return self.blocks[0] if self.size and not self.blocks[0].has_shore else None

    @cached_property
    def first_cells(self) -> Indices:
        """Where each block's cells start, and last the number of cells."""
        return frozen(starts(np.subtract([block.shape for block in self.blocks], 1).prod(1)))

    @property
    def cell_shape(self) -> tuple[int, ...]:
        """That of an array with a value a cell."""
        return (self.size[0] - 1, self.size[1] - 1) if self.size else (int(self.first_cells[-1]),)

    @property
    def wet(self) -> Flags:
        """True for each cell that is not masked."""
        return np.ones(self.cell_shape, bool) if self.mask is None else self.mask

    def per_block(self, cells: NDArray) -> list[NDArray]:
        """Values on the cells as an array of shape (m−1, n−1) for each block."""
        each = cells.shape[len(self.cell_shape) :]
        parts = np.split(cells.reshape(-1, *each), self.first_cells[1:-1])
        return [
            part.reshape(block.shape[0] - 1, block.shape[1] - 1, *each)
            for block, part in zip(self.blocks, parts, strict=True)
        ]

    def cell_indices(self, cells: Indices) -> dict[str, Indices]:
        """The i and j of these cells, after their block if there is more than one index space."""
        block = self.first_cells.searchsorted(cells, "right") - 1
        i, j = np.divmod(cells - self.first_cells[block], self.borders.shapes[block, 1] - 1)
        return ({} if self.size else {"block": block}) | {"i": i, "j": j}

    @cached_property
    def borders(self) -> Borders:
        return Borders([block.shape for block in self.blocks])

    @cached_property
    def border_places(self) -> Array:
        return frozen(np.concatenate([block.boundary for block in self.blocks]))

    @cached_property
    def alike(self) -> Indices:
        return first_alike(self.border_places)

    @cached_property
    def partners(self) -> Indices:
        """The edge of the `borders` that each is joined to, or −1."""
        return self.borders.partners(self.joins, self.alike)

    @property
    def is_cracked(self) -> bool:
        """Whether two edges of blocks lie back to back, and are not joined."""
        return not self.size and (self.borders.coincident(self.alike) > self.partners).any().item()

    @cached_property
    def numbers(self) -> tuple[Indices, ...]:
        """For each block, the (m, n) numbers of its nodes among the `points`."""
        shapes, numbers = self.borders.shapes, self._kept.cumsum() - 1
        numbers[self.borders.flat] = numbers[self.welded]
        return tuple(
            map(np.reshape, np.split(frozen(numbers), shapes.prod(1).cumsum()[:-1]), shapes)
        )

    @cached_property
    def points(self) -> Array:
        """(P, 2): joined nodes come once, and those of a crack twice."""
        nodes = np.concatenate([block.nodes.reshape(-1, 2) for block in self.blocks])
        return frozen(nodes[self._kept] if self.joins or not self.size else nodes)

    @cached_property
    def quads(self) -> Indices:
        """(C, 4): each cell's points, counter-clockwise from its node (i, j)."""
        return frozen(np.concatenate([cell_corners(own).reshape(-1, 4) for own in self.numbers]))

    @cached_property
    def across(self) -> Indices:
        """(J, 2): the two cells of the region at each joined edge."""
        joined = np.flatnonzero(self.partners > np.arange(len(self.partners)))
        pairs = self.borders.cells[np.stack([joined, self.partners[joined]], 1)]
        return frozen(pairs if self.mask is None else pairs[self.mask.flat[pairs].all(1)])

    @property
    def neighbours(self) -> Indices:
        """(2, N): all the pairs of cells of the region that share an edge."""
        cells = self.per_block(np.arange(self.first_cells[-1]).reshape(self.cell_shape))
        within = [[rows[:-1].ravel(), rows[1:].ravel()] for own in cells for rows in (own, own.T)]
        pairs = np.hstack([*within, self.across.T])
        return pairs if self.mask is None else pairs[:, self.mask.flat[pairs].all(0)]

    @cached_property
    def edges(self) -> Edges:
        """Those round the region."""
        sides, joined = self.sides, self.partners >= 0
        wet = np.ones_like(joined) if self.mask is None else self.mask.flat[sides.cells]
        parts = list(vars(replace(sides, sides=np.where(joined, 0, sides.sides))).values())
        parts = [part[wet & ~(joined & wet[self.partners])] for part in parts]
        if self.mask is not None:
            parts = list(map(np.concatenate, zip(parts, self._along_mask(self.mask), strict=True)))
        parts[4] = np.unique(parts[4], return_inverse=True)[1].reshape(-1, 2)
        return Edges(*map(frozen, parts))

    @cached_property
    def default_tags(self) -> Labels:
        return frozen(default_names(self.edges, self.sided))

    @cached_property
    def tags(self) -> Labels:
        """The name of each of the `edges`."""
        return _named(self.edges, [block.names for block in self.blocks], self.default_tags)

    @cached_property
    def sides(self) -> Edges:
        """The edges of the `borders`, whether they are joined or not."""
        borders = self.borders
        nodes, places, ends = (
            np.stack([tails, tails[borders.next]], 1)
            for tails in (borders.node, self.border_places, self.welded)
        )
        return Edges(borders.block, borders.side % 4 + 1, nodes, places, ends, borders.cells)

    @property
    def line_tags(self) -> Labels:
        """For each of the `sides`, the name of the line that has it on its left, or ""."""
        unnamed = np.full(len(self.sides), "", object)
        return np.where(
            self.partners < 0,
            unnamed,
            _named(self.sides, [block.lines for block in self.blocks], unnamed),
        )

    @property
    def inner_walls(self) -> Edges:
        """One of the `sides` for each edge on a line, or between two zones."""
        zones = np.array([block.zone or "" for block in self.blocks])[self.borders.block]
        is_wall = (self.line_tags != "") | (zones != zones[self.partners])
        return self.sides[
            (self.partners > np.arange(len(zones))) & (is_wall | is_wall[self.partners])
        ]

    @property
    def outer_places(self) -> Array:
        """The `places` of the edges, but for the two sides of a crack that both have names."""
        if not (any(block.names for block in self.blocks) and self.is_cracked):
            return self.edges.places
        others = self.borders.coincident(self.alike)[self.partners < 0]
        is_named = np.zeros(len(self.partners), bool)
        is_named[self.partners < 0] = [not is_default(name) for name in self.tags]
        return self.edges.places[~(is_named[self.partners < 0] & is_named[others] & (others >= 0))]

    def distances_on(self, outline: Outline) -> Array:
        """For each point, how far along the outline it is, which says on what curve or vertex.

        NaN for a point inside, and for one that is off the outline.
        """
        edges = self.sides if (outline.twins >= 0).any() else self.edges
        tails, distances = as_complex(edges.places[:, 0]), np.full(len(self.points), np.nan)
        segments, shares = outline.project(tails)
        reach = ON_OUTLINE * np.abs(as_complex(edges.places[:, 1]) - tails)
        on = np.abs(outline.place(segments, shares) - tails) < reach
        distances[self.points_of(edges)[on, 0]] = outline.distance_to(segments[on], shares[on])
        return distances

    def points_of(self, edges: Edges) -> Indices:
        """(E, 2): the numbers of their tails and heads among the `points`."""
        shapes, block = self.borders.shapes, edges.blocks[:, None]
        i, j = np.moveaxis(edges.nodes, -1, 0)
        numbers = np.concatenate([own.ravel() for own in self.numbers])
        return numbers[starts(shapes.prod(1))[block] + i * shapes[block, 1] + j]

    @cached_property
    def welded(self) -> Indices:
        """For each node of the `borders`, a number that all those joined to it share."""
        return self.borders.welded(self.partners, None if self.size else self.alike)

    @property
    def _kept(self) -> Flags:
        kept = np.ones(self.borders.shapes.prod(1).sum(), bool)
        kept[self.borders.flat] = self.borders.flat == self.welded
        return kept

    def _along_mask(self, mask: Flags) -> list[NDArray]:
        """The parts of `Edges`, for those inside the block."""
        grid, flat = self.blocks[0], self.borders.flat
        # Indexed [j, i] and turned round, so that each kind of edge comes with i running fastest.
        nodes = edges_round(np.indices(grid.shape).T, mask.T)[:, ::-1]
        nodes = nodes[~((nodes == 0).all(1) | (nodes == mask.shape).all(1)).any(1)]
        ends, none = nodes @ (grid.shape[1], 1), np.zeros(len(nodes), np.int64)
        on_border, order = np.isin(ends, flat), flat.argsort()
        ends[on_border] = self.welded[order[flat.searchsorted(ends[on_border], sorter=order)]]
        i, j = ((nodes.sum(1) + np.diff(nodes, axis=1)[:, 0, ::-1] * (-1, 1)) // 2).T
        places = grid.nodes[nodes[..., 0], nodes[..., 1]]
        return [none, none, nodes, places, ends, i * mask.shape[1] + j]


def _named(edges: Edges, stretches: list[tuple[Stretch, ...]], defaults: Labels) -> Labels:
    # An edge is known by its block and by twice the indices of its middle.
    given = {
        (number, i, j): name
        for number, own in enumerate(stretches)
        for name, start, end in own
        for i in range(2 * start[0] + 1, 2 * end[0], 2) or [2 * start[0]]
        for j in range(2 * start[1] + 1, 2 * end[1], 2) or [2 * start[1]]
    }
    if not given:
        return defaults
    middles = map(tuple, np.column_stack([edges.blocks, edges.nodes.sum(1)]).tolist())
    return frozen(np.array(list(map(given.get, middles, defaults)), object))
