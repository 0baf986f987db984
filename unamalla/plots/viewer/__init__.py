"""A grid as one web page, to pan, zoom and query. It holds all that it needs and loads nothing.

`page.html` is the frame. Each of the scripts begins by saying what it does.
"""

import html
import json
import re
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from unamalla.domain import Contour
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curved import pieces_of, tessellated
from unamalla.mesh.quality import folded, in_region
from unamalla.mesh.views import grids_of
from unamalla.mesh.zones import FLUID
from unamalla.plane.projection import ECCENTRICITY, EQUATORIAL_RADIUS
from unamalla.plots import partition, plane, style
from unamalla.plots.maps import SCALES
from unamalla.plots.viewer.features import features_of
from unamalla.plots.viewer.measures import measures_of
from unamalla.plots.viewer.packing import packed

# They share one scope, and run in this order.
_SCRIPTS = "page grid raster view colours drawing names key ranking readout gestures viewer"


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
    blocks, region, tints = grids_of(grid), in_region(grid).ravel(), plane.zone_tints(grid)
    hidden = ~region & blocks[0].unplaced_land
    start = "zones" if tints and view in ("grid", "summary") else view
    data = {
        "title": title,
        "verdict": verdict,
        "start": SCALES[view].key if view in SCALES else start,
        "zones": [{"label": name, "colour": tint} for name, tint in tints.items()],
        "blockZones": [block.zone or FLUID for block in blocks],
        "ellipsoid": [EQUATORIAL_RADIUS, ECCENTRICITY] if grid.geographic else None,
        "shapes": [block.shape for block in blocks],
        "tints": [style.TINTS[k % len(style.TINTS)] for k in partition.colouring(grid)],
        "colours": {"masked": style.MASKED, "folded": style.FOLDED, "ink": style.INK},
        # The straight pieces on each edge, whose ends are the nodes.
        "pieces": pieces_of(grid),
        "nodes": packed(
            np.concatenate([b.nodes.ravel() for b in grids_of(tessellated(grid))]), "<f8"
        ),
        # 0 in the region, 1 masked, 2 folded, 3 with no place.
        "states": packed(np.select([hidden, folded(grid).ravel(), ~region], [3, 2, 1]), "u1"),
        "measures": measures_of(grid),
        "features": features_of(grid, contour),
    }
    parts = {
        "scripts": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS.split()),
        # With no "<", a user's text cannot end the element that holds it.
        "data": json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda at: parts[at[1]], _asset("page.html"))


def _asset(name: str) -> str:
    return (files(__name__) / name).read_text("utf-8")
