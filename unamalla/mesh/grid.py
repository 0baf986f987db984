"""A structured grid.

                side 3
    (0, n-1) ◄────────── (m-1, n-1)        S ───── R
       │                     ▲             │ cell  │
side 4 │                     │ side 2      │ i, j  │
       ▼                     │             P ───── Q
    (0, 0) ────────────► (m-1, 0)
                side 1
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unamalla.domain.domain import Domain
from unamalla.domain.names import checked_name, checked_pairs, checked_zone
from unamalla.errors import InputError, notice
from unamalla.limits import MAX_ORDER, check_size
from unamalla.mesh.barriers import MaskBarrier, Parent, checked_barriers
from unamalla.mesh.stretches import NamedNode, Stretch, checked_nodes, checked_stretches
from unamalla.notebook import Interactive
from unamalla.plane.points import Array
from unamalla.plane.rings import coordinates, cross, frozen, signed_area
from unamalla.plane.systems import declared

Shape = tuple[int, int]


class Wake(NamedTuple):
    """The first `edges` of a C-grid's `side`, from 1 to 4, are also its last, walked back."""

    side: int
    edges: int


class DepthLimits(NamedTuple):
    """The least depth and the rx0 that were chosen, or None for each.

    With an rx0 alone, `smoothing` has the depths before and after it, since a least depth that
    comes later must still be applied first.
    """

    min_depth: float | None = None
    max_rx0: float | None = None
    smoothing: tuple[Array, Array] | None = None


class FrozenDict(dict[str, float]):
    """Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a grid's bounds cannot be changed; give others to `refine` or `optimize`")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


@dataclass(frozen=True, eq=False, init=False)
class Grid(Interactive):
    """`nodes` of shape (m, n, 2), and a `mask` of the cells inside the region, if some are not.

    A clockwise grid is reversed along j, with a notice. `geographic` nodes are longitude and
    latitude in degrees, which a `crs` in degrees implies. `depth` has a value a cell, positive
    downwards, and NaN under the mask. With `unplaced_land`, the nodes that only masked cells use
    are stand-ins, as from a file that leaves them out, and masked cells may be folded.
    `names` are stretches of the boundary, each (name, (i, j), (i, j)); `with_boundaries` finds
    them, and `mesh.boundaries.boundaries` gives every boundary's edges. `periodic` has the
    two names of each periodic pair, whose edges and motion `mesh.pairs.pairs_of` gives.
    The boundaries that are named in `open` are open sea.
    A block of `Blocks` may have the name of its `zone`; `lines`, which are as `names` but on its
    joined sides; and named `points`, each (name, (i, j)).
    Cells of an `order` N over 1 are `curved`: that array has all their nodes, with the shape
    (N(m − 1) + 1, N(n − 1) + 1, 2), and every Nth of them is one of the `nodes`.
    A mask's `barriers` are its dams, weirs and lines, each (name, (i, j), (i, j), kind, crest).
    """

    nodes: Array = field(repr=False)
    mask: NDArray[np.bool_] | None = field(repr=False)
    geographic: bool
    shape: tuple[int, int] = field(init=False)
    crs: str | None = field(repr=False)
    depth: Array | None = field(repr=False)
    unplaced_land: bool = field(repr=False)
    names: tuple[Stretch, ...] = field(repr=False)
    periodic: tuple[tuple[str, str], ...] = field(repr=False)
    open: tuple[str, ...] = field(repr=False)
    # Only for depths from soundings.
    depth_limits: DepthLimits | None = field(repr=False)
    # Those that it was made with, by their keywords. `refine` and `optimize` keep them.
    bounds: Mapping[str, float] = field(repr=False)
    # What it was made on, if that has true curves. `refine` puts new nodes on them.
    domain: Domain | None = field(repr=False)
    zone: str | None = field(repr=False)
    lines: tuple[Stretch, ...] = field(repr=False)
    points: tuple[NamedNode, ...] = field(repr=False)
    curved: Array | None = field(repr=False)
    barriers: tuple[MaskBarrier, ...] = field(repr=False)
    # For a nested child.
    parent: Parent | None = field(repr=False)

    def __init__(
        self,
        nodes: ArrayLike,
        mask: ArrayLike | None = None,
        *,
        geographic: bool = False,
        crs: str | None = None,
        depth: ArrayLike | None = None,
        unplaced_land: bool = False,
        names: Iterable[Sequence] = (),
        periodic: Iterable[Sequence[str]] = (),
        open: Iterable[str] = (),
        depth_limits: DepthLimits | None = None,
        bounds: Mapping[str, float] | None = None,
        domain: Domain | None = None,
        zone: str | None = None,
        lines: Iterable[Sequence] = (),
        points: Iterable[Sequence] = (),
        curved: ArrayLike | None = None,
        barriers: Iterable[Sequence] = (),
        parent: Parent | None = None,
    ) -> None:
        places = coordinates(nodes, "(m, n, 2)", "nodes")
        m, n, _ = places.shape
        if min(m, n) < 2:
            raise InputError(f"a grid needs 2x2 nodes or more, not {m}x{n}")
        check_size(m, n, bytes_per_node=16)
        crs, geographic = declared(crs, geographic, places)
        if geographic and np.abs(places[..., 1]).max() > 90:
            raise InputError("the nodes are not longitudes and latitudes in degrees")
        inside = _on_cells(mask, bool, "mask", (m - 1, n - 1))
        deep = _on_cells(depth, float, "depth", (m - 1, n - 1))
        if deep is not None:
            wet = np.ones(deep.shape, bool) if inside is None else inside
            if not np.isfinite(deep[wet]).all():
                raise InputError("every cell of the region needs a finite depth")
            deep[~wet] = np.nan
        if inside is not None and not inside.any():
            raise InputError("the mask leaves no cell")
        unplaced_land = bool(unplaced_land) and inside is not None
        area = (
            cell_areas(places)[inside].sum() if unplaced_land else signed_area(places[border(m, n)])
        )
        bent = None if curved is None else _checked_curved(curved, places)
        if area < 0:
            notice("the grid runs clockwise; reversed its j direction")
            places = places[:, ::-1].copy()
            inside, deep, bent = (
                None if a is None else a[:, ::-1].copy() for a in (inside, deep, bent)
            )
        vars(self).update(
            nodes=frozen(places),
            mask=None if inside is None else frozen(inside),
            geographic=geographic,
            shape=(m, n),
            crs=crs,
            depth=None if deep is None else frozen(deep),
            unplaced_land=unplaced_land,
            names=checked_stretches(names, (m, n), flipped=bool(area < 0)),
            periodic=checked_pairs(periodic),
            open=tuple(map(checked_name, [open] if isinstance(open, str) else open)),
            depth_limits=None if deep is None else depth_limits,
            bounds=FrozenDict(bounds or {}),
            domain=domain,
            zone=None if zone is None else checked_zone(zone),
            lines=checked_stretches(lines, (m, n), flipped=bool(area < 0)),
            points=checked_nodes(points, (m, n), flipped=bool(area < 0)),
            curved=None if bent is None else frozen(bent),
            barriers=checked_barriers(barriers, (m, n), flipped=bool(area < 0)),
            parent=parent,
        )

    @property
    def order(self) -> int:
        return 1 if self.curved is None else (len(self.curved) - 1) // (self.shape[0] - 1)

    @property
    def sides(self) -> list[Array]:
        """The four sides, counter-clockwise, each with both its ends."""
        return [self.nodes[:, 0], self.nodes[-1], self.nodes[::-1, -1], self.nodes[0, ::-1]]

    @property
    def boundary(self) -> Array:
        """The boundary nodes as one ring, from node (0, 0)."""
        return self.nodes[border(*self.shape)]

    @property
    def cut(self) -> int:
        """13 or 24 if those two sides coincide, closing the grid into a ring; otherwise 0."""
        if np.array_equal(self.nodes[:, 0], self.nodes[:, -1]):
            return 13
        return 24 if np.array_equal(self.nodes[0], self.nodes[-1]) else 0

    @property
    def wake(self) -> Wake | None:
        """Where a side runs along a wake, round a body, and back through exactly the same nodes."""
        for number, side in enumerate([] if self.cut else self.sides, 1):
            edges = int((side == side[::-1]).all(1).argmin()) - 1
            if edges > 0:
                return Wake(number, edges)
        return None

    @property
    def has_shore(self) -> bool:
        """Whether masked cells reach the sides, which then do not bound the region."""
        if self.mask is None:
            return False
        sides = {13: self.mask[[0, -1]], 24: self.mask[:, [0, -1]]}
        return not all(side.all() for cut, side in sides.items() if self.cut in (0, cut))


def _checked_curved(given: ArrayLike, corners: Array) -> Array:
    nodes, cells = coordinates(given, "(m, n, 2)", "curved nodes"), np.subtract(corners.shape, 1)
    order = (len(nodes) - 1) // cells[0]
    if not (2 <= order <= MAX_ORDER and nodes.shape[:2] == tuple(order * cells[:2] + 1)):
        raise InputError(f"the curved nodes are not those of an order from 2 to {MAX_ORDER}")
    if not np.array_equal(nodes[::order, ::order], corners):
        raise InputError("the curved cells do not have the grid's nodes as their corners")
    return nodes


def _on_cells(
    values: ArrayLike | None, kind: type, name: str, shape: tuple[int, int]
) -> NDArray | None:
    if values is None:
        return None
    try:
        array: NDArray = np.array(values, dtype=kind)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be an array of numbers of shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"the {name} must have shape {shape}, not {array.shape}")
    return array


@lru_cache(4096)
def border(m: int, n: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices (i, j) of the boundary nodes, counter-clockwise from (0, 0)."""
    along, up = np.arange(m - 1), np.arange(n - 1)
    i = np.concatenate([along, np.full(n - 1, m - 1), m - 1 - along, np.full(n - 1, 0)])
    j = np.concatenate([np.full(m - 1, 0), up, np.full(m - 1, n - 1), n - 1 - up])
    return frozen(i), frozen(j)


def cell_corners(nodes: NDArray) -> NDArray:
    """The values at P, Q, R and S of each cell, along a new third axis."""
    return np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], 2)


def cell_areas(nodes: Array) -> Array:
    return cross(nodes[1:, 1:] - nodes[:-1, :-1], nodes[:-1, 1:] - nodes[1:, :-1]) / 2


def nodes_of(cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """True for each node of a marked cell."""
    return np.logical_or.reduce(cell_corners(np.pad(cells, 1)), 2)


def cells_among(nodes: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """True for each cell whose four nodes are marked."""
    return np.logical_and.reduce(cell_corners(nodes), 2)


def centres(nodes: NDArray) -> NDArray:
    """The mean of each cell's corners."""
    return (nodes[:-1, :-1] + nodes[1:, :-1] + nodes[1:, 1:] + nodes[:-1, 1:]) / 4
