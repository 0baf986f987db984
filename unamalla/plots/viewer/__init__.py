"""A grid as one web page, to pan, zoom and query. It holds all that it needs and loads nothing.

`page.html` is the frame, `raster.js` draws the cells, and `viewer.js` has the controls.
"""

import base64
import html
import json
import re
import zlib
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from numpy.typing import NDArray

from unamalla.domain import Contour
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.curved import pieces_of, tessellated
from unamalla.mesh.quality import folded, in_region, measures_and_depth
from unamalla.mesh.views import grids_of, mesh_of
from unamalla.mesh.zones import FLUID, named_points
from unamalla.options import BOUNDS
from unamalla.plane.points import Array
from unamalla.plane.projection import unit_lengths
from unamalla.plots import partition, plane, style
from unamalla.plots.maps import SCALES

# Measures that no bound names: their labels, and whether the worst value is the least.
_OTHERS = {
    "shape": ("smoothness 2α / l", True),
    "area": ("area over mean", True),
    "depth": ("depth", True),
    "jacobian": ("Jacobian over its mean", True),
}
# A range wider than this ratio is coloured by its logarithm.
_WIDE = 100


@dataclass(frozen=True, repr=False)
class Viewer:
    """A page, which a notebook shows in a frame of its own."""

    html: str
    height: int = 560

    def _repr_html_(self) -> str:
        return (
            f'<iframe sandbox="allow-scripts" width="100%" height="{self.height:d}"'
            f' style="border: 1px solid #ccc; box-sizing: border-box"'
            f' srcdoc="{html.escape(self.html)}"></iframe>'
        )


def html_of(
    grid: Grid | Blocks, contour: Contour | None, view: str, title: str, verdict: str
) -> str:
    """It opens with the colours of `view`."""
    blocks, region = grids_of(grid), in_region(grid).ravel()
    east, north = unit_lengths(plane.outermost_nodes(grid), grid.geographic)
    measures = measures_and_depth(grid)
    hidden = ~region & blocks[0].unplaced_land
    tints = plane.zone_tints(grid)
    data = {
        "title": title,
        "verdict": verdict,
        "start": SCALES[view].key
        if view in SCALES
        else "zones"
        if tints and view in ("grid", "summary")
        else view,
        "zones": [block.zone or FLUID for block in blocks] * bool(tints),
        "zoneTints": list(tints.items()),
        "geographic": grid.geographic,
        "units": [east, north],
        "shapes": [block.shape for block in blocks],
        "tints": [style.TINTS[k % len(style.TINTS)] for k in partition.colouring(grid)],
        "colours": {"masked": style.MASKED, "folded": style.FOLDED, "ink": style.INK},
        # The straight pieces on each edge, whose ends are the nodes.
        "pieces": pieces_of(grid),
        "nodes": _packed(
            np.concatenate([b.nodes.ravel() for b in grids_of(tessellated(grid))]), "<f8"
        ),
        # 0 in the region, 1 masked, 2 folded, 3 with no place.
        "states": _packed(np.select([hidden, folded(grid).ravel(), ~region], [3, 2, 1]), "u1"),
        "measures": [_measure(name, cells.ravel(), region) for name, cells in measures.items()],
        "lines": _lines(tessellated(grid), contour),
    }
    assets = files(__name__)
    parts = {name: (assets / f"{name}.js").read_text("utf-8") for name in ("raster", "viewer")}
    # With no "<", a user's text cannot end the element that holds it.
    parts["data"] = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return re.sub(
        r"\{\{(\w+)\}\}", lambda at: parts[at[1]], (assets / "page.html").read_text("utf-8")
    )


def _measure(name: str, cells: Array, region: NDArray[np.bool_]) -> dict[str, Any]:
    bound = BOUNDS.get(f"min_{name}") or BOUNDS.get(f"max_{name}")
    label, least_is_worst = (
        (bound.label, bound.name.startswith("min")) if bound else _OTHERS.get(name, (name, True))
    )
    known = cells[region & np.isfinite(cells)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    colours = "YlGnBu" if name == "depth" else "viridis" if least_is_worst else "viridis_r"
    is_ratio = name.endswith(("ratio", "area", "alpha", "shape"))
    with np.errstate(over="ignore"):
        # Five digits are shown at most, and the bits below them would not compress.
        rounded = (cells.astype("<f4").view("<u4") + 0x20 & 0xFFFFFFC0).view("<f4")
    return {
        "name": name,
        "label": label,
        "values": _packed(rounded, "<f4"),
        "range": [low, high],
        "logarithmic": bool(is_ratio and 0 < _WIDE * low < high),
        "worst": int(np.where(region, -cells if least_is_worst else cells, -np.inf).argmax()),
        "ramp": colormaps[colours](np.linspace(0, 1, 64), bytes=True)[:, :3].tolist(),
    }


def _lines(grid: Grid | Blocks, contour: Contour | None) -> list[dict[str, Any]]:
    """Each has a label, the `layer` that shows it, and points with NaN between its pieces."""
    found = [("blocks", "blocks", "#000000", 1.2, each.lines) for each in plane.joins(grid)]
    if contour is not None:
        rings = [
            *map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(contour.region)))
        ]
        found.append(("outline", "outline", "#d6008f", 1, rings))
    for number, (name, edges) in enumerate(boundaries(grid).items()):
        colour = style.NAMED[number % len(style.NAMED)]
        found.append(("boundaries", name, colour, 2.5, plane.merged(edges.places)))
    found += [
        ("interfaces", each.label, "#000000" if each.colour == "k" else each.colour, 2, each.lines)
        for each in plane.inner_walls(grid)
    ]
    for name, number in named_points(grid).items():
        found.append(("points", name, style.OPEN, 10, [mesh_of(grid).points[[number, number]]]))
    for label, colour, places in plane.singular_marks(grid):
        # A line of no length, whose round caps make a dot.
        found.append(("singular", label, colour, 8, list(np.stack([places, places], 1))))
    keys = "layer", "label", "colour", "width", "points"
    return [
        dict(zip(keys, (*look, _packed(plane.as_one(lines), "<f8")), strict=True))
        for *look, lines in found
    ]


def _packed(values: NDArray, kind: str) -> str:
    """Deflated, with all the numbers' first bytes together, then their second, and so on."""
    flat = np.ascontiguousarray(values, kind).ravel()
    planes = flat.view(np.uint8).reshape(len(flat), -1).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()
