"""What a grid gets wrong of its region: by edge, and as islands and arms that it does not hold."""

from typing import NamedTuple

import numpy as np
import shapely

from unamalla.domain.repair import polygons
from unamalla.plane.points import Array, Points, as_pairs

# A piece of water is an arm if it reaches this many cells from the grid; less is roughness.
ARM_REACH = 2.0


class Loss(NamedTuple):
    """An "island" or an "arm", a point in it, and the width that cells would have to span.

    An island that the grid joins to the next boundary has a point in the `strait` between them.
    """

    kind: str
    place: complex
    area: float
    width: float
    strait: complex | None = None


def by_edge(ring: Points, region: shapely.Polygon) -> Array:
    """The area between a simple ring and the region's outline, shared among the edges beside it."""
    cover = shapely.make_valid(shapely.Polygon(as_pairs(ring)))
    pieces = np.array(
        polygons(cover.difference(region)) + polygons(region.difference(cover)), object
    )
    # Shortened, so that an edge does not touch a piece by its end alone.
    steps = np.roll(ring, -1) - ring
    edges = shapely.linestrings(as_pairs(ring[:, None] + np.outer(steps, (0.01, 0.99))))
    piece, edge = shapely.STRtree(edges).query(pieces, "dwithin", 1e-9)
    shares = shapely.area(pieces)[piece] / np.bincount(piece)[piece]
    return np.bincount(edge, shares, len(ring)).astype(float)


def losses(cover: shapely.Geometry, region: shapely.Polygon, cell: float) -> list[Loss]:
    """The islands that have no hole in the `cover`, and the arms beyond it; the largest first."""
    found = []
    holes = [shapely.Polygon(ring) for part in polygons(cover) for ring in part.interiors]
    rings = shapely.get_rings(region)
    islands, coasts = shapely.polygons(rings[1:]), shapely.STRtree(rings)
    tree, outline = shapely.STRtree(holes), shapely.boundary(cover)
    shapely.prepare(outline)
    shapely.prepare(cover)
    taken: set[int] = set()
    for island in sorted(islands, key=lambda island: -island.area):
        shared = {
            k: holes[k].intersection(island).area for k in tree.query(island) if k not in taken
        }
        if shared and max(shared.values()) > 0:
            taken.add(max(shared, key=shared.__getitem__))
        # The overlay takes as long as the whole cover is large, so it comes last.
        elif cover.contains(island) or _covered_share(island, cover) > 0.5:
            found.append(_loss("island", island, island.length / 4))
        else:
            # The water that parts it from the next boundary is what the cells could not hold.
            nearest = rings[coasts.query_nearest(island.exterior, exclusive=True)[0]]
            gap = shapely.shortest_line(island.exterior, nearest)
            strait = complex(*np.mean(gap.coords, 0))
            found.append(_loss("island", island, gap.length)._replace(strait=strait))
    for piece in polygons(region.difference(cover)):
        if piece.length > 2 * ARM_REACH * cell:
            tips = shapely.points(piece.exterior.coords)
            if not shapely.dwithin(outline, tips, ARM_REACH * cell).all():
                found.append(_loss("arm", piece, 2 * piece.area / piece.length))
    return sorted(found, key=lambda loss: -loss.area)


def dropped_land(cover: shapely.Geometry, rings: list[Points], cell: float) -> Points:
    """The points of these rings that lie far inside the `cover`, as a breakwater's do."""
    points, edge = np.concatenate(rings), shapely.boundary(cover)
    shapely.prepare(cover)
    shapely.prepare(edge)
    points = points[shapely.contains_xy(cover, points.real, points.imag)]
    return points[~shapely.dwithin(edge, shapely.points(as_pairs(points)), ARM_REACH * cell)]


def _covered_share(island: shapely.Polygon, cover: shapely.Geometry) -> float:
    return island.intersection(cover).area / island.area if cover.intersects(island) else 0.0


def _loss(kind: str, polygon: shapely.Polygon, width: float) -> Loss:
    return Loss(kind, complex(*polygon.point_on_surface().coords[0]), polygon.area, width)
