"""The lines and points that the page draws over the cells, each with a row in its key."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.colors import to_hex

from unamalla.domain import Contour
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import DAM, LINE, WEIR
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.curved import tessellated
from unamalla.mesh.views import grids_of, mesh_of
from unamalla.mesh.zones import lines, named_points
from unamalla.plane.points import Array
from unamalla.plots import plane, style
from unamalla.plots.viewer.packing import packed

_BARRIER_GROUPS = {DAM: "thin dams", WEIR: "weirs", LINE: "lines"}
_OUTLINE = "#d6008f"


class MapItem(NamedTuple):
    """Its `width` is in pixels. If it is `named`, its label is written on the map too."""

    group: str
    label: str
    colour: str
    width: float
    lines: list[Array]
    named: bool = False


def features_of(grid: Grid | Blocks, contour: Contour | None) -> list[dict[str, Any]]:
    """In the order of drawing. Each has `points`, with NaN between its lines."""
    grid = tessellated(grid)
    found = [MapItem("", "blocks", "k", 1.2, each.lines) for each in plane.joins(grid)]
    if contour is not None:
        rings = shapely.get_rings(shapely.get_parts(contour.region))
        found.append(MapItem("", "outline", _OUTLINE, 1, [*map(shapely.get_coordinates, rings)]))
    inner = _barriers(grid) if grids_of(grid)[0].barriers else _inner_lines(grid)
    return [*map(_record, [*found, *_boundaries(grid), *inner, *_points(grid)])]


def _boundaries(grid: Grid | Blocks) -> Iterator[MapItem]:
    colours = cycle(colour for colour in style.NAMED if colour != style.OPEN)
    for name, edges in boundaries(grid).items():
        own = plane.merged(edges.places)
        if name in grid.open:
            yield MapItem("open boundaries", f"{name} (open)", style.OPEN, 6, own, named=True)
        else:
            yield MapItem("boundaries", name, next(colours), 2.5, own, named=True)


def _barriers(grid: Grid | Blocks) -> Iterator[MapItem]:
    block = grids_of(grid)[0]
    colours = {wall.label: wall.colour for wall in plane.inner_walls(grid)}
    runs: dict[tuple[str, str], list[Array]] = defaultdict(list)
    for barrier in block.barriers:
        crest = "" if barrier.crest is None else f" (crest {barrier.crest:g})"
        runs[barrier.kind, barrier.name + crest].append(block.nodes[*barrier.nodes.T])
    for (kind, label), own in runs.items():
        yield MapItem(_BARRIER_GROUPS[kind], label, colours[f"{kind}s"], 4, own, named=True)


def _inner_lines(grid: Grid | Blocks) -> Iterator[MapItem]:
    names = lines(grid)
    for label, own, colour, *_ in plane.inner_walls(grid):
        named = label in names
        yield MapItem("lines" * named, label, colour, 3 if named else 2, own, named)


def _points(grid: Grid | Blocks) -> Iterator[MapItem]:
    """As lines of no length, whose round caps make dots."""
    for label, colour, places in plane.singular_marks(grid):
        yield MapItem("singular nodes", label, colour, 8, list(np.stack([places, places], 1)))
    for name, number in named_points(grid).items():
        place = mesh_of(grid).points[[number, number]]
        yield MapItem("points", name, style.OPEN, 10, [place], named=True)


def _record(feature: MapItem) -> dict[str, Any]:
    look = {name: value for name, value in feature._asdict().items() if name != "lines"}
    points = packed(plane.as_one(feature.lines), "<f8")
    return look | {"colour": to_hex(feature.colour), "points": points}
