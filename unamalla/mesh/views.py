"""`Grid` and `Blocks` are two views of a `Mesh`. These functions take either, and keep its kind."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from unamalla.errors import InputError
from unamalla.mesh.blocks import Blocks, checked_blocks
from unamalla.mesh.grid import FrozenDict, Grid
from unamalla.mesh.joins import self_joins
from unamalla.mesh.mesh import Mesh
from unamalla.mesh.stretches import Stretch
from unamalla.plane.points import Array
from unamalla.plane.systems import announce_override, known

SameKind = TypeVar("SameKind", bound=Grid | Blocks)


class HasGrid(Protocol):
    """A `Result`, to the packages below it."""

    @property
    def grid(self) -> Grid | Blocks: ...


GridOrResult = Grid | Blocks | HasGrid


def grid_of(subject: GridOrResult) -> Grid | Blocks:
    if not isinstance(grid := getattr(subject, "grid", subject), Grid | Blocks):
        raise InputError(f"expected a Grid, Blocks or a Result, not {type(subject).__name__}")
    return grid


def mesh_of(grid: Grid | Blocks) -> Mesh:
    if isinstance(grid, Grid) and "_mesh" not in vars(grid):
        # With a copy, or the two would keep each other in memory.
        joins = self_joins(grid.shape, grid.cut, grid.wake)
        vars(grid)["_mesh"] = Mesh((copy(grid),), joins, grid.shape)
    return vars(grid)["_mesh"]


def grids_of(grid: Grid | Blocks) -> tuple[Grid, ...]:
    return mesh_of(grid).blocks


def changed(grid: SameKind, **fields: Any) -> SameKind:
    """The grid with these fields replaced, in every block. Its `depth` has a value a cell."""
    mesh = mesh_of(grid)
    if fields.keys() <= {"bounds", "domain"}:  # which need no checking against the nodes
        own = fields | ({"bounds": FrozenDict(fields["bounds"])} if "bounds" in fields else {})
        return with_grids(grid, [_with(block, own) for block in mesh.blocks])
    each = [fields] * len(mesh.blocks)
    if fields.get("depth") is not None:
        each = [fields | {"depth": part} for part in mesh.per_block(fields["depth"])]
    return with_grids(grid, [replace(a, **own) for a, own in zip(mesh.blocks, each, strict=True)])


def _with(block: Grid, fields: dict[str, Any]) -> Grid:
    new = object.__new__(Grid)
    vars(new).update({name: vars(block)[name] for name in Grid.__dataclass_fields__} | fields)
    return new


def with_points(grid: SameKind, points: Array) -> SameKind:
    """With its mesh's points moved, and without the old cells' depths and curved edges."""
    return with_nodes(grid, [points[numbers] for numbers in mesh_of(grid).numbers])


def with_nodes(grid: SameKind, blocks: Iterable[Array]) -> SameKind:
    """The same, by the nodes of each block."""
    pairs = zip(grids_of(grid), blocks, strict=True)
    return with_grids(
        grid, [replace(old, nodes=nodes, depth=None, curved=None) for old, nodes in pairs]
    )


def with_stretches(grid: SameKind, names: Iterable[Iterable[Stretch]]) -> SameKind:
    """The grid with these `names` for each of its blocks."""
    pairs = zip(grids_of(grid), map(tuple, names), strict=True)
    return with_grids(
        grid, [old if old.names == new else replace(old, names=new) for old, new in pairs]
    )


def with_grids(
    grid: SameKind, grids: Sequence[Grid], joins: Sequence[Sequence] | None = None
) -> SameKind:
    """These in place of its blocks, joined as they were unless other `joins` are given."""
    mesh = mesh_of(grid)
    if mesh.size:
        return cast(SameKind, grids[0])
    pairs = zip(mesh.blocks, grids, strict=True)
    if joins is not None or not all(_have_same_nodes(a, b) for a, b in pairs):
        return cast(SameKind, Blocks(grids, mesh.joins if joins is None else joins))
    # The joins need not be checked again, nor the blocks welded.
    same, mesh = copy(grid), copy(mesh)
    vars(mesh).update(blocks=checked_blocks(grids))
    vars(mesh).pop("tags", None)
    vars(same).update(grids=mesh.blocks, geographic=grids[0].geographic, _mesh=mesh)
    vars(same).pop("depth", None)
    return same


def _have_same_nodes(a: Grid, b: Grid) -> bool:
    if a.curved is None or b.curved is None:
        return a.curved is b.curved and (a.nodes is b.nodes or np.array_equal(a.nodes, b.nodes))
    return np.array_equal(a.curved, b.curved)


def in_system(grid: SameKind, geographic: bool, crs: str | None) -> SameKind:
    """The same numbers, declared to be degrees or in a reference system, if either is given."""
    if crs is None and (grid.geographic or not geographic):
        return grid
    if crs is not None:
        known(crs)
    announce_override(grid.crs, crs)
    return changed(grid, geographic=geographic, crs=crs)
