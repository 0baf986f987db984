"""Draw a grid in the plane. Each function labels what belongs in a legend."""

from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from unamalla.domain import Contour
from unamalla.domain.repair import polygons
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import DAM, LINE, WEIR, edges_of
from unamalla.mesh.boundaries import open_boundaries
from unamalla.mesh.curved import tessellated
from unamalla.mesh.deviation import deviation
from unamalla.mesh.quality import boundary_edges, covered, folded, masked_area, singular_nodes
from unamalla.mesh.relocation import border_of
from unamalla.mesh.views import grids_of, mesh_of
from unamalla.mesh.zones import FLUID, has_zones, interfaces, named_points, zones
from unamalla.mesh.zones import lines as named_lines
from unamalla.plane.points import Array
from unamalla.plane.projection import true_area, unit_lengths
from unamalla.plane.rings import closed, signed_area
from unamalla.plots import style
from unamalla.plots.patches import Patches

# A few folded cells are often too small to see, so they are circled.
MOST_CIRCLED = 12
MOST_LISTED = 18
# More shapes than this make a vector file heavy.
MOST_VECTORS = 5000
# Proportions past which a region needs a layout of its own.
WIDE, TALL = 0.4, 2.2


class Border(NamedTuple):
    """Lines that stand out from the grid's own. Their `width` is relative to a side's."""

    label: str
    lines: list[Array]
    colour: str
    width: float = 1.0
    dashed: bool = False


def outermost_nodes(grid: Grid | Blocks) -> Array:
    """The boundary nodes of every block, or the region's where masked cells have no place."""
    grid = tessellated(grid)
    return boundary_edges(grid)[:, 0] if mesh_of(grid).unplaced_land else border_of(grid)


def proportions(points: Array, geographic: bool) -> float:
    """Height over width, in true lengths."""
    width, height = np.ptp(points, axis=0) * unit_lengths(points, geographic)
    return float(height / width) if width > 0 else 1.0


def frame(axes: Axes, grid: Grid | Blocks, *, ticks: bool = True) -> None:
    """Show all that is drawn, with true lengths equal in x and y."""
    east, north = unit_lengths(outermost_nodes(grid), grid.geographic)
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.set_aspect(north / east, adjustable="datalim")
    axes.autoscale_view()
    if not ticks:
        axes.set_axis_off()
        return
    axes.locator_params(nbins=5)
    if proportions(outermost_nodes(grid), grid.geographic) > TALL:
        axes.locator_params("x", nbins=3)
        axes.tick_params("x", labelrotation=90)
    axes.set_xlabel("longitude (°)" if grid.geographic else "$x$")
    axes.set_ylabel("latitude (°)" if grid.geographic else "$y$")


def draw_grid(axes: Axes, grid: Grid | Blocks, most: int = 130, pen: float = 1.0) -> None:
    """Everything about a grid, with about `most` lines each way and widths scaled by `pen`."""
    draw_zones(axes, grid)
    draw_lines(axes, grid, most, pen)
    draw_mask(axes, grid)
    draw_folds(axes, folds(grid))
    draw_borders(axes, borders(grid) + open_sea(grid) + inner_walls(grid), 1.3 * pen)
    draw_singular_nodes(axes, grid)


def zone_tints(grid: Grid | Blocks) -> dict[str, str]:
    return {name: style.tint(k) for k, name in enumerate(zones(grid)[0])}


def draw_zones(axes: Axes, grid: Grid | Blocks) -> None:
    """With the named points."""
    mesh = mesh_of(grid := tessellated(grid))
    for k, (name, tint) in enumerate(zone_tints(grid).items()):
        own = [block.boundary for block in mesh.blocks if (block.zone or FLUID) == name]
        # A legend passes over a label that begins with an underscore.
        label = style.literal(" " * name.startswith("_") + name[:24]) if k < MOST_LISTED else ""
        axes.add_collection(PolyCollection(own, color=tint, lw=0.2, label=label, zorder=1))
    for name, number in named_points(grid).items():
        axes.plot(*mesh.points[number], "*", ms=8, mfc=style.OPEN, mec="w", mew=0.4, zorder=4.6)
        axes.annotate(
            name, mesh.points[number], (4, 4), textcoords="offset points", color=style.OPEN
        )


def inner_walls(grid: Grid | Blocks) -> list[Border]:
    block, colours = grids_of(grid)[0], {LINE: "tab:blue", DAM: "k", WEIR: "tab:brown"}
    if block.barriers:
        edges = {kind: edges_of(block.barriers, kind) for kind in colours}
        return [
            Border(f"{kind}s", merged(block.nodes[own[..., 0], own[..., 1]]), colours[kind], 2.0)
            for kind, own in edges.items()
            if len(own)
        ]
    if not has_zones(grid := tessellated(grid)):
        return []
    between = [line for edges in interfaces(grid).values() for line in merged(edges.places)]
    named = [
        Border(name, merged(edges.places), style.NAMED[-1 - k % len(style.NAMED)], 1.3)
        for k, (name, edges) in enumerate(named_lines(grid).items())
    ]
    return [Border("interfaces", between, "k", 0.7)] * bool(between) + named


def draw_lines(
    axes: Axes, grid: Grid | Blocks, most: int = 130, pen: float = 1.0
) -> LineCollection:
    patches = Patches(grid, most)
    width = pen * line_width(patches)
    lines = LineCollection(patches.lines, colors=style.INK, linewidths=width, zorder=2)
    if patches.stride > 1:
        lines.set_label(f"1 line in {patches.stride}")
    axes.add_collection(lines)
    return lines


def line_width(patches: Patches) -> float:
    """Thinner as more lines cross the picture."""
    across = max(len(lines) for block in patches.kept for lines in block)
    if len(patches.blocks) > 1:
        area = sum(signed_area(block.boundary) for block in patches.blocks)
        cell = np.sqrt(area / mesh_of(patches.grid).first_cells[-1]) * patches.stride
        across = np.ptp(outermost_nodes(patches.grid), axis=0).max() / cell if cell > 0 else across
    return float(np.clip(16 / across, 0.18, 0.6))


def borders(grid: Grid | Blocks) -> list[Border]:
    """A grid's sides or the joins of blocks, and the boundary where it is not the sides."""
    if not (mesh := mesh_of(grid := tessellated(grid))).size or mesh.unplaced_land:
        return [*([] if has_zones(grid) else joins(grid)), _boundary(grid)]
    grid = mesh.blocks[0]
    # Dashes let a cut's other side show through.
    return [
        Border(f"side {number}", [side.copy()], colour, dashed=number == grid.cut % 10)
        for number, (side, colour) in enumerate(zip(grid.sides, style.SIDES, strict=True), 1)
    ] + ([_boundary(grid, style.INK, 0.5)] if grid.has_shore else [])


def joins(grid: Grid | Blocks) -> list[Border]:
    """The outlines of blocks that are joined, if there are any."""
    mesh = mesh_of(tessellated(grid))
    if mesh.size or not mesh.joins:
        return []
    return [Border("joins", [closed(block.boundary) for block in mesh.blocks], style.SIDES[1], 0.6)]


def open_sea(grid: Grid | Blocks) -> list[Border]:
    lines = [
        line
        for edges in open_boundaries(tessellated(grid)).values()
        for line in merged(edges.places)
    ]
    return [Border("open", lines, style.OPEN, 2.5)] * bool(lines)


def _boundary(grid: Grid | Blocks, colour: str = style.SIDES[0], width: float = 0.7) -> Border:
    return Border("boundary", boundary_lines(grid), colour, width)


def boundary_lines(grid: Grid | Blocks) -> list[Array]:
    """The boundary of the region, in as few lines as will do."""
    return merged(boundary_edges(tessellated(grid)))


def merged(edges: Array) -> list[Array]:
    lines = shapely.line_merge(shapely.multilinestrings(edges))
    return [shapely.get_coordinates(line) for line in shapely.get_parts(lines)]


def draw_borders(axes: Axes, borders: list[Border], pen: float) -> None:
    for label, lines, colour, width, dashed in borders:
        dashes = (2, 2) if dashed else ()
        axes.plot(*as_one(lines).T, c=colour, lw=pen * width, dashes=dashes, label=label, zorder=4)


def as_one(lines: list[Array]) -> Array:
    """A path that lifts the pen between the lines."""
    parts = [part for line in lines for part in (line, np.full((1, 2), np.nan))]
    return np.concatenate(parts[:-1] or [np.empty((0, 2))])


def folds(grid: Grid | Blocks) -> Array:
    """The corners of the folded cells or, in a fine grid, of the patches that hold any."""
    return Patches(grid).holding(folded(grid))


def draw_folds(axes: Axes, quads: Array) -> None:
    if not len(quads):
        return
    shapes = PolyCollection(list(quads), color=style.FOLDED, lw=0.4, alpha=0.65, zorder=5)
    shapes.set(label="folded", rasterized=len(quads) > MOST_VECTORS)
    axes.add_collection(shapes)
    if len(quads) <= MOST_CIRCLED:
        axes.plot(*quads.mean(1).T, "o", ms=11, mfc="none", mec=style.FOLDED, zorder=5)


def singular_marks(grid: Grid | Blocks) -> list[tuple[str, str, Array]]:
    """A label, a colour and the places, for each number of cells that a singular node has."""
    places, valences = singular_nodes(grid)
    return [
        (f"{count}-cell node", style.SINGULAR[bool(count > 4)], places[valences == count])
        for count in np.unique(valences)
    ]


def draw_singular_nodes(axes: Axes, grid: Grid | Blocks) -> None:
    for label, colour, places in singular_marks(grid):
        size = 4 if len(places) < MOST_CIRCLED else 2.5
        axes.plot(*places.T, "o", ms=size, mfc=colour, mec="w", mew=0.4, label=label, zorder=4.5)


def draw_mask(axes: Axes, grid: Grid | Blocks) -> None:
    if not mesh_of(grid).unplaced_land:
        draw_land(axes, masked_area(grid))


def draw_land(axes: Axes, area: shapely.Geometry | None) -> None:
    if area is not None:
        fill(axes, area, color=style.MASKED, alpha=0.9, label="masked", zorder=2.5)


def draw_fit(axes: Axes, grid: Grid | Blocks, contour: Contour) -> None:
    """The contour, the part of its region that the grid misses, and the part that it adds."""
    region, cover = contour.region, covered(grid)
    for name, colour, layer, part in (
        ("lost", style.LOST, 2.6, region.difference(cover)),  # over the mask
        ("gained", style.GAINED, 1.5, cover.difference(region)),  # under the lines
    ):
        if (share := true_area(part, grid.geographic) / true_area(region, grid.geographic)) >= 5e-5:
            fill(axes, part, color=colour, label=f"{name} {share:.2%}", zorder=layer)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]
    axes.add_collection(LineCollection(rings, colors="k", lw=0.4, label="contour", zorder=3))
    distance, place, _ = deviation(grid, contour)
    # Less is rounding.
    if distance > 1e-9 * np.sqrt(true_area(region, grid.geographic)):
        label = f"deviation {distance:.3g}" + " m" * grid.geographic
        axes.plot(*place, "o", ms=11, mfc="none", mec="k", label=label, zorder=5)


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
