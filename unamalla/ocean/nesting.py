"""The part of a grid that a nested child refines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import Parent, within
from unamalla.mesh.boundaries import facing, labelled, with_labels
from unamalla.mesh.grid import centres
from unamalla.mesh.pairs import pairs_of
from unamalla.mesh.quality import in_region
from unamalla.mesh.views import grids_of, mesh_of
from unamalla.ocean.water import box_polygon
from unamalla.plane.points import as_complex
from unamalla.plane.rings import describe


def parent_cells(grid: Grid | Blocks, box: Sequence[float]) -> tuple[slice, slice]:
    """The least rectangle of cells, along i and along j, that has all those centred in the box."""
    if not mesh_of(grid).size:
        raise InputError("--box needs a grid with one index space, and this has blocks")
    grid = grids_of(grid)[0]
    low, high = np.reshape(box_polygon(box, grid.geographic).bounds, (2, 2))
    places = centres(grid.nodes)
    if grid.geographic:
        places[..., 0] = low[0] + (places[..., 0] - low[0]) % 360
    inside = ((low <= places) & (places <= high)).all(-1)
    said = f"the box from {describe(low)} to {describe(high)}"
    if not inside.any():
        first, last = describe(grid.nodes.min((0, 1))), describe(grid.nodes.max((0, 1)))
        raise InputError(f"{said} holds no cell's centre; the grid runs from {first} to {last}")
    if grid.mask is not None and not grid.mask[inside].any():
        raise InputError(f"{said} is all land")
    i, j = np.nonzero(inside)
    return slice(int(i.min()), int(i.max()) + 1), slice(int(j.min()), int(j.max()) + 1)


def cut_out(grid: Grid, cells: tuple[slice, slice]) -> Grid:
    """Those cells, with their names. Where the cut passes through water, it is an open boundary."""
    i, j = cells
    mask = None if grid.mask is None else grid.mask[cells]
    depth = None if grid.depth is None else grid.depth[cells]
    nodes = grid.nodes[i.start : i.stop + 1, j.start : j.stop + 1]
    parent = Parent((i.start, j.start), (i.stop, j.stop), 1)
    barriers = within(grid.barriers, in_region(grid)[cells], parent.first)
    part = replace(
        grid,
        nodes=nodes,
        mask=mask,
        depth=depth,
        names=(),
        periodic=(),
        open=(),
        barriers=barriers,
        parent=parent,
    )
    (old, names), (edges, labels) = labelled(grid), labelled(part)
    known = dict(zip(as_complex(old.nodes.sum(1)).tolist(), names, strict=True))
    found = [
        known.get(at, "")
        for at in (as_complex(edges.nodes.sum(1)) + 2 * complex(i.start, j.start)).tolist()
    ]
    own = {stretch.name for stretch in grid.names} | {*grid.open}
    is_cut, is_named = np.array([(not name, name in own) for name in found]).T
    labels[is_named] = np.array(found, object)[is_named]
    first = np.diff(as_complex(part.sides[0][[0, -1]]))
    labels[is_cut] = facing(first * 1j ** (edges.sides[is_cut] - 1))
    part = with_labels(part, edges, labels, is_cut | np.isin(found, grid.open))
    for pair in grid.periodic:
        try:
            pairs_of(paired := replace(part, periodic=(*part.periodic, pair)))
            part = paired
        except InputError:
            notice("the child does not span the periodic pair {}={}, so it has none".format(*pair))
    return part
