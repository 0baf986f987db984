"""Draw a grid in the plane. Each function labels what belongs in a legend."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from unamalla.geometry import Array, Contour, Grid
from unamalla.geometry.projection import units
from unamalla.geometry.repair import polygons
from unamalla.plots import style
from unamalla.plots.blocks import Blocks
from unamalla.quality import covered, folded, masked_area

# A few folded cells are often too small to see, so they are circled.
MOST_CIRCLED = 12
# More shapes than this make a vector file heavy.
MOST_VECTORS = 5000
# Proportions past which a region needs a layout of its own.
WIDE, TALL = 0.4, 2.2


def proportions(points: Array, geographic: bool) -> float:
    """Height over width, in true lengths."""
    width, height = np.ptp(points, axis=0) * units(points, geographic)
    return float(height / width) if width > 0 else 1.0


def frame(axes: Axes, grid: Grid, *, ticks: bool = True) -> None:
    """Show all that is drawn, with true lengths equal in x and y."""
    east, north = units(grid.boundary, grid.geographic)
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.set_aspect(north / east, adjustable="datalim")
    axes.autoscale_view()
    if not ticks:
        axes.set_axis_off()
        return
    axes.locator_params(nbins=5)
    if proportions(grid.boundary, grid.geographic) > TALL:
        axes.locator_params("x", nbins=3)
        axes.tick_params("x", labelrotation=90)
    axes.set_xlabel("longitude (°)" if grid.geographic else "$x$")
    axes.set_ylabel("latitude (°)" if grid.geographic else "$y$")


def draw_grid(axes: Axes, grid: Grid, most: int = 130, pen: float = 1.0) -> None:
    """Everything about a grid, with about `most` lines each way and widths scaled by `pen`."""
    draw_lines(axes, grid, most, pen)
    draw_mask(axes, grid)
    draw_folds(axes, folds(grid))
    draw_sides(axes, grid.sides, 1.3 * pen, grid.cut)


def draw_lines(axes: Axes, grid: Grid, most: int = 130, pen: float = 1.0) -> None:
    blocks = Blocks(grid, most)
    width = pen * np.clip(16 / max(len(blocks.i), len(blocks.j)), 0.18, 0.6)
    lines = LineCollection(blocks.lines, colors=style.INK, linewidths=width, zorder=2)
    if blocks.stride > 1:
        lines.set_label(f"1 line in {blocks.stride}")
    axes.add_collection(lines)


def draw_sides(axes: Axes, sides: list[Array], width: float, cut: int = 0) -> None:
    for number, (side, colour) in enumerate(zip(sides, style.SIDES, strict=True), 1):
        dashes = (2, 2) if number == cut % 10 else ()  # lets the cut's other side show through
        axes.plot(*side.T, color=colour, lw=width, dashes=dashes, label=f"side {number}", zorder=4)


def folds(grid: Grid) -> Array:
    """The corners of the folded cells or, in a fine grid, of the blocks that hold any."""
    return Blocks(grid).holding(folded(grid))


def draw_folds(axes: Axes, quads: Array) -> None:
    if not len(quads):
        return
    shapes = PolyCollection(list(quads), color=style.FOLDED, lw=0.4, alpha=0.65, zorder=5)
    shapes.set(label="folded", rasterized=len(quads) > MOST_VECTORS)
    axes.add_collection(shapes)
    if len(quads) <= MOST_CIRCLED:
        axes.plot(*quads.mean(1).T, "o", ms=11, mfc="none", mec=style.FOLDED, zorder=5)


def draw_mask(axes: Axes, grid: Grid) -> None:
    if (area := masked_area(grid)) is not None:
        fill(axes, area, color=style.MASKED, alpha=0.9, label="masked", zorder=2.5)


def draw_fit(axes: Axes, grid: Grid, contour: Contour) -> None:
    """The contour, the part of its region that the grid misses, and the part that it adds."""
    region, cover = contour.region, covered(grid)
    for name, colour, layer, part in (
        ("lost", style.LOST, 2.6, region.difference(cover)),  # over the mask
        ("gained", style.GAINED, 1.5, cover.difference(region)),  # under the lines
    ):
        if (share := part.area / region.area) >= 5e-5:
            fill(axes, part, color=colour, label=f"{name} {share:.2%}", zorder=layer)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(region)]
    axes.add_collection(LineCollection(rings, colors="k", lw=0.4, label="contour", zorder=3))


def fill(axes: Axes, area: shapely.Geometry, **look: object) -> None:
    rings = shapely.get_rings(shapely.orient_polygons(np.array(polygons(area), dtype=object)))
    if len(rings):
        paths = (Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
        patch = PathPatch(Path.make_compound_path(*paths), linewidth=0)
        patch.set(**look)
        axes.add_artist(patch)  # add_patch would walk the vertices one by one
        axes.update_datalim(np.reshape(area.bounds, (2, 2)))


def erase(axes: Axes) -> None:
    """Remove what these functions drew, and keep the axes as they are."""
    for artist in (*axes.collections, *axes.lines, *axes.patches, *axes.images, *axes.texts):
        artist.remove()
