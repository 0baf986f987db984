"""The outline of a grid."""

import re
from functools import partial
from pathlib import Path

import shapely

from unamalla.domain.repair import polygons
from unamalla.errors import InputError, muted
from unamalla.formats.contours.raw import RawOutline, of_polygon
from unamalla.formats.grids import read_grid
from unamalla.formats.grids.table import GRID_READERS
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.quality import covered, folded
from unamalla.mesh.views import mesh_of
from unamalla.plane.rings import closed

_TECPLOT = re.compile(rb"(?is)(\A\W{0,9}|[\r\n][ \t]*)zone\b.{0,500}?\b(j|k|n|nodes)\s*=")
# Binary, or text that opens with whole numbers alone on a line.
_PLOT3D_START = re.compile(rb"(?s).{0,11}\0|\W*\d+([ \t,]+\d+){0,2}[ \t,]*[\r\n]")


def outlines(given: Grid | Blocks) -> list[RawOutline]:
    """A grid's boundary and corners, with its masked cells as holes.

    Blocks, and a grid whose mask reaches its sides, give each piece's outline, with no corners.
    """
    outline = partial(RawOutline, geographic=given.geographic, crs=given.crs)
    if (grid := mesh_of(given).sided) is None:
        return [outline(of_polygon(piece).rings) for piece in polygons(covered(given))]
    m, n = grid.shape
    holes = []
    if grid.mask is not None and not grid.mask.all():
        gaps = covered(Grid(grid.nodes)).difference(covered(grid))
        holes = [shapely.get_coordinates(gap.exterior) for gap in shapely.get_parts(gaps)]
    corners = (0, m - 1, m + n - 2, 2 * m + n - 3)
    return [outline([closed(grid.boundary), *holes], corners=corners)]


def recognises(path: Path) -> bool:
    """Whether a file with a name that point lists have too is Tecplot or Plot3D.

    A list may fit a Plot3D header by chance, but then it makes no grid that is mostly convex.
    """
    with path.open("rb") as file:
        start = file.read(40_000)
    if GRID_READERS[path.suffix.lower()] == "tecplot":
        return bool(_TECPLOT.search(start.replace(b"\0", b"")))
    if not _PLOT3D_START.match(start):
        return False
    try:
        with muted():
            return bool(folded(read_grid(path)).mean() < 0.5)
    except InputError:
        return False
