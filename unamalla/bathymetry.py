"""Give a grid its depths, and say what was assumed and changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unamalla.errors import InputError, notice
from unamalla.formats.columns import advising, asked_in
from unamalla.formats.objects import is_labelled
from unamalla.formats.soundings import read_bed
from unamalla.formats.soundings.samples import Samples, direction, of_grid
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import WEIR, edges_of
from unamalla.mesh.grid import DepthLimits, cell_corners
from unamalla.mesh.quality import in_region, projection_of
from unamalla.mesh.relocation import Located, samples_over
from unamalla.mesh.views import SameKind, changed, grids_of
from unamalla.ocean.depth.crests import with_crests
from unamalla.ocean.depth.layers import Layer, stacked
from unamalla.ocean.depth.rules import limited
from unamalla.ocean.depth.sampling import Cells
from unamalla.options import Depths
from unamalla.plane.points import Array
from unamalla.plane.rings import coordinates

Source = str | PathLike[str] | ArrayLike | Grid | Blocks


def with_depth(
    grid: SameKind,
    source: Source | Sequence[Source] | None = None,
    *,
    crs: str | None = None,
    positive: str | None = None,
    columns: str | Sequence[str | None] | None = None,
    min_depth: float | None = None,
    max_rx0: float | None = None,
) -> SameKind:
    """The grid with a `depth` for each cell, positive downwards.

    Parameters
    ----------
    grid : Grid or Blocks
    source : path, xarray DataArray, (N, 3) array, Grid or Blocks, or a list of them, optional
        A file of soundings or a raster; rows of x, y and a value; or another grid with depths.
        A later one lies on top, where it has data. Without one, the grid's own depths are
        limited and smoothed.
    crs : str, optional
        The source's reference system, if it is not the grid's and the source does not say.
    positive : "down" or "up", optional
        Whether the values are depths or elevations. By default, most of the region is under water.
    columns : str, or one for each source, optional
        "DEPTH" or "X,Y,DEPTH": a table's columns by name or number, or a raster's variable or band.
    min_depth : float, optional
        Shallower cells are deepened to this. It may be negative, for wetting and drying.
    max_rx0 : float, optional
        Smooth until neighbours' depths have `|a − b| / (a + b)` at most this. Where either limit is
        not given, a ROMS file gets ROMS's own: 1 and 0.2.

    Returns
    -------
    Grid or Blocks

    Examples
    --------
    >>> pair = Grid([[[0, 0], [0, 2]], [[2, 0], [2, 2]], [[4, 0], [4, 2]]])
    >>> with_depth(pair, [[0, 0, -1], [0, 2, -1], [4, 0, -5], [4, 2, -5]]).depth.tolist()
    [[2.0], [4.0]]
    """
    depths = Depths(() if source is None else source, columns, crs, positive, min_depth, max_rx0)
    if source is None:
        return limited(grid, min_depth, max_rx0)
    return depths_for(grid, depths)(grid)


def depths_for(
    region: Located,
    depths: Depths,
    roms: bool = False,
    coast: tuple[object, float] | None = None,
) -> Callable[[SameKind], SameKind]:
    """What gives its depths to a grid of this region, with ROMS's limits if `roms`.

    A file is read now, so that a fault in it is found before any meshing. Without a source, the
    depths that the region has as a grid are carried to wherever its cells have moved.
    `coast` is a raster that gave the region, with the level of its coast.
    """
    sources: Any = depths.depth or ((region,) if getattr(region, "depth", None) is not None else ())
    if not sources:
        if depths.min_depth is not None or depths.max_rx0:
            raise InputError("--min-depth and --max-rx0 need --depth")
        return lambda grid: grid
    alone, level = len(sources) == 1, max(coast[1], 0) if coast else 0
    layers = [
        _layer(source, region, depths, alone, columns, is_own)._replace(
            mostly_under=level if coast and source is coast[0] else 0
        )
        for source, columns, is_own in (
            depths.of_each() if depths.depth else [(sources[0], None, True)]
        )
    ]
    own = sources[0] if alone and isinstance(sources[0], Grid | Blocks) else None
    chosen = DepthLimits() if own is None else grids_of(own)[0].depth_limits
    limits = depths.for_roms() if roms else depths

    def deepened(grid: SameKind) -> SameKind:
        if grid is not own:
            grid = changed(grid, **_on_cells(grid, layers, level, not own), depth_limits=chosen)
        return limited(grid, limits.min_depth, limits.max_rx0)

    return deepened


def _layer(
    source: Source, region: Located, depths: Depths, alone: bool, asked: str | None, is_own: bool
) -> Layer:
    """In the region's coordinates. The options overrule a source only if it is `alone`."""
    name, crs, positive = "the array", depths.depth_crs, depths.depth_positive
    if isinstance(source, str | PathLike) or is_labelled(source):
        form = "--depth-columns takes the depth's column, or those of x, y and it"
        columns = asked_in(asked, [1, 3], form)
        name = name if is_labelled(source) else str(source)
        with advising("--depth-columns [X,Y,]DEPTH picks them, if this is a file of depths"):
            found = read_bed(source, region, crs, columns, forced=alone, needs_columns=is_own)
    else:
        if isinstance(source, Grid | Blocks):
            name, found, positive = "the grid", of_grid(source), None
        else:
            found = Samples(*_known(source))
        system = (crs if alone else None) or found.crs or crs
        found = replace(found, points=samples_over(found.points, system, region))
    positive = (positive if alone else None) or direction(found.label) or positive
    return Layer(found.points, found.values, found.gaps, positive, name)


def _on_cells(
    grid: Grid | Blocks, layers: list[Layer], level: float, is_ground: bool
) -> dict[str, Any]:
    """The depths; and the weirs' crests, unless the layers are only a grid's own depths."""
    projection, wet = projection_of(grid), in_region(grid)
    corners = [cell_corners(projection.forward(b.nodes)).reshape(-1, 4, 2) for b in grids_of(grid)]

    def in_plane(layer: Layer) -> Layer:
        with np.errstate(all="ignore"):  # the far side of the globe may have no place
            points, gaps = projection.forward(layer.points), projection.forward(layer.gaps)
        placed = np.isfinite(points).all(1)
        return layer._replace(points=points[placed], values=layer.values[placed], gaps=gaps)

    depth = np.full(wet.shape, np.nan)
    cells = Cells(np.concatenate(corners)[wet.ravel()])
    depth[wet], ground = stacked(cells, map(in_plane, layers), level)
    if not (is_ground and isinstance(grid, Grid) and len(edges_of(grid.barriers, WEIR))):
        return {"depth": depth}
    barriers = with_crests(grid.barriers, projection.forward(grid.nodes), depth, ground)
    return {"depth": depth, "barriers": barriers}


def _known(rows: ArrayLike) -> tuple[Array, Array]:
    try:
        table = np.asarray(rows, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] != 3:
        raise InputError("depths come from a file, a grid, or rows of x, y and a value")
    known = np.isfinite(table[:, 2])
    if not known.any():
        raise InputError("no sounding has a value")
    if gaps := int((~known).sum()):
        notice(f"skipped {gaps:,} sounding{'s' * (gaps > 1)} with no value")
    return coordinates(table[known, :2], "(N, 2)", "the soundings' places"), table[known, 2]
