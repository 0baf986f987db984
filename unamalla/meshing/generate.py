"""The library's ways to make and improve a grid: their arguments, checked and passed on."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from unamalla.activity import doing
from unamalla.domain import Contour
from unamalla.errors import InputError, blaming
from unamalla.formats.contours import is_bed
from unamalla.mesh.grid import Shape
from unamalla.mesh.relocation import Located
from unamalla.meshing import pipeline
from unamalla.meshing.arguments import ContourLike, GridLike, as_contour, as_grid
from unamalla.meshing.density_options import density_of
from unamalla.meshing.improve import improved
from unamalla.meshing.result import Interrupted, Result
from unamalla.optimization.step import Progress
from unamalla.options import DEFAULT_BOUNDS, PRESETS, Request
from unamalla.options.keywords import request_of, taking_options
from unamalla.options.layouts import DEFAULT_LAYOUT
from unamalla.outputs import with_own_depths


@taking_options
def generate(
    contour: ContourLike,
    size: Shape | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Put a convex grid on a region.

    The bounds, from `min_scaled_jacobian` on, hold for every cell of the region, and the boundary
    moves to meet them. For "masked", "blocks" and "auto" that one is 0.5 by default, the size ratio
    2 and the aspect ratio 10; `walls` lift those two.

    Parameters
    ----------
    contour : Contour, (N, 2) array, shapely polygon, GeoDataFrame, GeoSeries, DataArray or path
        The region's outline; or land, coastlines or a raster of elevations: see `land` and `box`.
    **options
    progress : function of a `Step` and a function that builds the grid so far, optional
        Called after each iteration. A true answer stops the run.

    Returns
    -------
    Result
        Its `problem` is None only if the grid is convex and within all that was asked.

    Examples
    --------
    >>> shape = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
    >>> result = generate(shape, layout="blocks", cells=300)
    >>> result.problem, len(result.grid.grids), round(result.mismatch, 9)
    (None, 2, 0.0)
    """
    request = request_of(with_own_depths(contour, options) | {"size": size}, "generate")
    polygon = as_contour(contour, request)
    return _run(lambda asked: pipeline.run(polygon, asked, progress), request, polygon, contour)


@taking_options
def optimize(grid: GridLike, *, progress: Progress | None = None, **options: Any) -> Result:
    """Untangle and smooth a grid. Its boundary nodes stay, and so do its holes.

    It keeps the bounds that the grid records, unless others are given. A notice says if it cannot,
    or if the worst cell ends up worse than it was.

    Parameters
    ----------
    grid : Grid, Blocks, Result, (m, n, 2) array or path
        The start.
    **options
    progress : function of a `Step` and a function that builds the grid so far, optional
        Called after each iteration. A true answer stops the run.

    Returns
    -------
    Result
        Its `problem` is None only if the grid is convex and within the bounds.

    Examples
    --------
    >>> import numpy as np
    >>> nodes = np.dstack(np.meshgrid([0.0, 1, 2], [0.0, 1, 2], indexing="ij"))
    >>> nodes[1, 1] = (5, 5)
    >>> optimize(nodes).grid.nodes[1, 1].round(3).tolist()
    [1.0, 1.0]
    """
    request = request_of(options, "optimize")
    start, bounds = as_grid(grid, request.geographic, request.crs, request.columns), request.bounds
    if request.preset:
        bounds = bounds.over(PRESETS[request.preset].over(DEFAULT_BOUNDS))

    def solve(asked: Request) -> Result:
        return improved(start, asked.options, bounds, asked.spacing, progress)

    return _run(solve, request, start, grid)


def choose_sides(
    contour: ContourLike, size: Shape | None = None, *, holes: str = "auto"
) -> Contour:
    """Find the corners that `generate` would give a single block.

    Parameters
    ----------
    contour, size, holes
        As for `generate`.

    Returns
    -------
    Contour
        The outline with those corners, or its own if it has any. A ring gets its cut.

    Examples
    --------
    >>> sorted(choose_sides([(0, 0), (3, 0), (3, 1), (0, 1)]).corners)
    [0, 1, 2, 3]
    """
    request = Request((DEFAULT_LAYOUT,), size, holes=holes)
    polygon = as_contour(contour, request)
    return pipeline.with_chosen_corners(polygon, request) if polygon.corners is None else polygon


def _run(
    solve: Callable[[Request], Result], request: Request, region: Located, source: object
) -> Result:
    """Read the density and the depths for a region, solve, and give the grid its depths."""
    options = replace(request.options, density=density_of(request, region))
    deepened = _depths(request, region, source)
    with blaming(source):
        result = solve(replace(request, options=options))
        try:
            return replace(result, grid=deepened(result.grid))
        except KeyboardInterrupt:
            raise Interrupted(result) from None


def _depths(request: Request, region: Located, source: object) -> Callable[[Any], Any]:
    if request.zoning.weir and not request.depths.depth:
        raise InputError("--weir takes its crest from the ground, so it needs --depth")
    if request.depths.are_default and getattr(region, "depth", None) is None:
        return lambda grid: grid
    from unamalla.bathymetry import depths_for  # SciPy's interpolation is slow to import

    doing("reading the depths")
    coast = (source, request.sea.coast_level or 0) if is_bed(source) else None
    sampled = depths_for(region, request.depths, request.preset == "roms", coast)

    def deepened(grid: Any) -> Any:
        doing("sampling the depths")
        return sampled(grid)

    return deepened
