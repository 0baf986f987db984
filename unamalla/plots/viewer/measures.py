"""The values that the page has for each cell: the measures of quality, lengths and depth."""

from typing import Any

import numpy as np
from matplotlib import colormaps

from unamalla.mesh import Blocks, Grid
from unamalla.mesh.quality import (
    cell_centres,
    cell_measures,
    folded,
    in_region,
    mid_lines,
    projection_of,
)
from unamalla.mesh.views import mesh_of
from unamalla.options import BOUNDS
from unamalla.plane.points import Array, Flags
from unamalla.plane.rings import cross, norm
from unamalla.plots.viewer.packing import packed

# Measures that no bound names. The worst value of each is its least.
_LABELS = {
    "shape": "smoothness 2α / l",
    "area": "area over mean",
    "jacobian": "Jacobian over its mean",
}
_LENGTHS = {
    "length_i": "length along i",
    "length_j": "length along j",
    "height": "first cell's height",
}
_RATIOS = "size_ratio", "aspect_ratio", "area", "alpha", "shape", "edge"
# A range of ratios or of lengths that is wider than this is coloured by its logarithm.
_WIDE = 100
# The page's values are rounded, so it is told the order of so many of the worst.
_RANKED = 100


def measures_of(grid: Grid | Blocks) -> list[dict[str, Any]]:
    found = cell_measures(grid, ("edge", "link_cosine")) | _lengths(grid)
    if grid.depth is not None:
        found["depth"] = grid.depth
    counted, unit = (in_region(grid) | folded(grid)).ravel(), " (m)" * grid.geographic
    return [_measure(name, cells.ravel(), counted, unit) for name, cells in found.items()]


def _lengths(grid: Grid | Blocks) -> dict[str, Array]:
    """Those of the mid-lines, and the height over a boundary edge, which other cells lack."""
    mesh, projection = mesh_of(grid), projection_of(grid)
    corners = projection.forward(mesh.points)[mesh.quads.T[[[0, 3], [1, 2]]]]
    along, up = (line[0, 0] for line in mid_lines(corners))

    cells, ends = mesh.edges.cells, projection.forward(mesh.edges.places)
    base, to_centre = ends[:, 1] - ends[:, 0], corners[:, :, cells].mean((0, 1)) - ends[:, 0]
    height = np.full(len(along), np.nan)
    with np.errstate(invalid="ignore"):
        np.fmin.at(height, cells, 2 * abs(cross(base, to_centre)) / norm(base))

    scale = projection.scale(cell_centres(grid)).ravel()
    lengths = {"length_i": norm(along), "length_j": norm(up), "height": height}
    return {name: values / scale for name, values in lengths.items()}


def _measure(name: str, cells: Array, counted: Flags, unit: str) -> dict[str, Any]:
    bound = BOUNDS.get(f"min_{name}") or BOUNDS.get(f"max_{name}")
    least_is_worst = not bound or bound.name.startswith("min")
    label = _LENGTHS[name] + unit if name in _LENGTHS else _LABELS.get(name, name)
    known = cells[counted & np.isfinite(cells)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    numbers = np.flatnonzero(counted & ~np.isnan(cells))
    order = np.argsort(cells[numbers] if least_is_worst else -cells[numbers], kind="stable")
    colours = "YlGnBu" if name == "depth" else "viridis" if least_is_worst else "viridis_r"
    with np.errstate(over="ignore"):
        # Five digits are shown at most, and the bits below them would not compress.
        rounded = (cells.astype("<f4").view("<u4") + 0x20 & 0xFFFFFFC0).view("<f4")
    return {
        "name": name,
        "label": bound.label if bound else label,
        "values": packed(rounded, "<f4"),
        "range": [low, high],
        "logarithmic": bool(name in (*_RATIOS, *_LENGTHS) and 0 < _WIDE * low < high),
        "leastIsWorst": least_is_worst,
        "worst": numbers[order[:_RANKED]].tolist(),
        "ramp": colormaps[colours](np.linspace(0, 1, 64), bytes=True)[:, :3].tolist(),
    }
