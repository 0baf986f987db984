"""Judge whether a grid's boundary is true to the walls of its region, as it will be written."""

import numpy as np
import shapely

from unamalla.domain.domain import Domain
from unamalla.layouts.region import Region
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import labelled
from unamalla.mesh.curved import end_tangents
from unamalla.mesh.edges import Edges
from unamalla.plane.points import Array, Flags, Points, as_complex, as_pairs
from unamalla.plane.rings import describe

# Of the region's width: a node this near a wall or a vertex is on it.
ON = 1e-9


def departure(grid: Grid | Blocks, region: Region, walls: Flags, max_turn: float) -> str | None:
    """The first way in which the boundary leaves these segments of the outline, and where."""
    if not walls.any():
        return None
    given, edges = region.given, labelled(grid)[0]
    near = ON * np.ptp(as_pairs(given.points), axis=0).max() + 8 * np.spacing(
        np.abs(given.points).max()
    )
    tails = edges.places[:, 0]
    segments, shares = given.project(as_complex(tails), end_tangents(grid, edges)[:, 0])
    off = np.abs(given.place(segments, shares) - as_complex(tails)) * walls[segments]
    if count := int((off > near).sum()):
        nodes = "1 boundary node is" if count == 1 else f"{count} boundary nodes are"
        return f"{nodes} off the wall, by up to {off.max():.3g} at {describe(tails[off.argmax()])}"

    pinned = region.pinned[(walls | walls[given.before])[region.pinned]]
    places = shapely.points(as_pairs(given.points[pinned]))
    vertices, nodes = shapely.STRtree(shapely.points(tails)).query(places, "dwithin", near)
    if len(missed := np.delete(pinned, vertices)):
        more = f", nor have {len(missed) - 1} more" * (len(missed) > 1)
        return (
            f"the wall's vertex at {describe(as_pairs(given.points[missed[0]]))} has no node{more}"
        )
    if len(bare := np.setdiff1d(given.ring[walls], given.ring[segments])):
        return f"no cell touches the wall at {describe(as_pairs(given.rings[bare[0]][0]))}"

    ends, ways = edges.ends, headings(grid, edges, region)
    arriving = np.zeros(ends.max() + 1, complex)
    arriving[ends[:, 1]] = ways[:, 1]
    turns = np.abs(np.angle(ways[:, 0] * arriving[ends[:, 0]].conj(), deg=True)) * walls[segments]
    turns[nodes[np.abs(np.degrees(region.outline.kinks[pinned[vertices]])) > max_turn / 2]] = 0
    if turns.max() <= max_turn:
        return None
    place = tails[turns.argmax()]
    own = np.abs(region.outline.kinks[np.abs(given.points - as_complex(place)).argmin()])
    cause = f", where the outline itself turns by {np.degrees(own):.3g}°"
    return (
        f"the boundary turns by {turns.max():.3g}° at {describe(place)}"
        f"{cause * bool(np.degrees(own) > max_turn)}, which is more than --max-turn {max_turn:g}"
    )


def headings(grid: Grid | Blocks, edges: Edges, region: Region) -> Points:
    """(E, 2): in the region's frame, how each edge leaves its tail and reaches its head."""
    ahead = edges.places + as_pairs(end_tangents(grid, edges)) * (1e-3 if grid.geographic else 1)
    return region.frame.inward(ahead) - region.frame.inward(edges.places)


def located(domain: Domain, place: Array | None, face: int | None = None) -> str:
    """Words that say where, to follow what is wrong."""
    if face is None and place is not None:
        face = int(shapely.distance(domain.polygons, shapely.Point(place)).argmin())
    zone = "" if face is None else domain.faces[face].name
    if place is None and face is not None and not zone:
        return ""
    return f" in {zone}" * bool(zone) + ("" if place is None else f" near {describe(place)}")
