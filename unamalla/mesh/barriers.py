"""Lines inside a mask: plain ones, thin dams and weirs. And a nested grid's place in its parent."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from unamalla.errors import InputError
from unamalla.mesh.stretches import Node, checked_stretches
from unamalla.plane.points import Indices

LINE, DAM, WEIR = KINDS = "line", "dam", "weir"
# The name of the dams that stand for land.
THIN_LAND = "thin_land"


class MaskBarrier(NamedTuple):
    """The edges on a grid line from node `start` (i, j) to node `end`, each between two cells.

    Its `kind` is "line", "dam" or "weir". A weir has the elevation of its `crest`, positive up.
    """

    name: str
    start: Node
    end: Node
    kind: str = DAM
    crest: float | None = None

    @property
    def nodes(self) -> Indices:
        count = sum(self.end) - sum(self.start)
        return np.linspace(self.start, self.end, count + 1).round().astype(np.int64)

    def finer(self, factor: int) -> "MaskBarrier":
        (i, j), (p, q) = self.start, self.end
        return self._replace(start=(factor * i, factor * j), end=(factor * p, factor * q))

    @property
    def is_along_j(self) -> bool:
        return self.start[0] == self.end[0]


class Parent(NamedTuple):
    """A child's `first` and `last` nodes (i, j) in its parent, whose cells it cut by a `factor`."""

    first: Node
    last: Node
    factor: int
    file: str = ""


def checked_barriers(
    given: Iterable[Sequence], shape: tuple[int, int], flipped: bool
) -> tuple[MaskBarrier, ...]:
    try:
        parts = [MaskBarrier(*each) for each in given]
        crests = [None if each.crest is None else float(each.crest) for each in parts]
    except (TypeError, ValueError):
        raise InputError("a barrier is (name, (i, j), (i, j), kind, crest)") from None
    if any(each.kind not in KINDS for each in parts):
        raise InputError(f"a barrier's kind is one of {', '.join(KINDS)}")
    if not all(math.isfinite(crest or 0) for crest in crests):
        raise InputError("a weir's crest must be finite")
    stretches = checked_stretches([each[:3] for each in parts], shape, flipped)
    return tuple(
        MaskBarrier(*stretch, each.kind, crest)
        for stretch, each, crest in zip(stretches, parts, crests, strict=True)
    )


def edges_of(barriers: Iterable[MaskBarrier], *kinds: str) -> Indices:
    """(E, 2, 2): the lower and the higher node of each edge of these kinds."""
    paths = [each.nodes for each in barriers if each.kind in kinds]
    pairs = [np.stack([path[:-1], path[1:]], 1) for path in paths]
    return np.concatenate([np.empty((0, 2, 2), np.int64), *pairs])


def cells_beside(edges: Indices) -> Indices:
    """(E, 2, 2): the lower and the higher cell of each."""
    return np.stack([edges[:, 0] - (edges[:, 1] - edges[:, 0])[:, ::-1], edges[:, 0]], 1)


def between_wet_cells(edges: Indices, wet: np.ndarray) -> np.ndarray:
    i, j = np.moveaxis(cells_beside(edges) + 1, -1, 0)
    return np.pad(wet, 1)[i, j].all(1)


def as_barriers(name: str, kind: str, edges: Indices) -> list[MaskBarrier]:
    """The edges in the fewest straight runs."""
    found: list[MaskBarrier] = []
    along_j = edges[:, 0, 0] == edges[:, 1, 0]
    line = np.where(along_j, edges[:, 0, 0], edges[:, 0, 1])
    for k in np.lexsort((edges[:, 0].sum(1), line, along_j)):
        start, end = map(tuple, edges[k].tolist())
        if found and found[-1].end == start and found[-1].is_along_j == along_j[k]:
            start = found.pop().start
        found.append(MaskBarrier(name, start, end, kind))
    return found


def within(
    barriers: Iterable[MaskBarrier], wet: np.ndarray, first: Node = (0, 0)
) -> tuple[MaskBarrier, ...]:
    """What is left of them between these wet cells, of which the lowest has that `first` node."""
    found = []
    for each in barriers:
        edges = edges_of([each], each.kind) - first
        edges = edges[((edges >= 0) & (edges <= wet.shape)).all((1, 2))]
        runs = as_barriers(each.name, each.kind, edges[between_wet_cells(edges, wet)])
        found += [run._replace(crest=each.crest) for run in runs]
    return tuple(found)
