"""The pieces of OpenCASCADE's Boolean operations on plane surfaces."""

import shapely

from unamalla.domain.repair import polygons
from unamalla.formats.contours.geo_zones import Surfaces
from unamalla.formats.contours.raw import RawOutline, of_polygon

BOOLEANS = {
    "BooleanDifference": shapely.difference,
    "BooleanIntersection": shapely.intersection,
    "BooleanUnion": shapely.union,
}


def pieces_of(kind: str, objects: Surfaces, tools: Surfaces) -> tuple[Surfaces, bool]:
    """What becomes of each object, by its tag; and whether Gmsh's own tags follow from that."""
    areas = {tag: covered(own) for tag, own in objects.items()}
    tool = covered([part for own in tools.values() for part in own])
    whole = shapely.union_all([*areas.values()])
    is_tangled = sum(area.area for area in areas.values()) > whole.area * (1 + 1e-9)
    is_tangled |= kind == "BooleanIntersection" and len(tools) > 1
    if is_tangled or kind == "BooleanUnion":
        areas = dict.fromkeys(list(areas)[:1], whole)
    found = {
        tag: [of_polygon(p) for p in polygons(BOOLEANS[kind](area, tool)) if p.area > 0]
        for tag, area in areas.items()
    }
    if kind == "BooleanUnion":
        is_tangled = sum(map(len, found.values())) != 1
    # A result that is all of the tool has the tool's tag.
    is_tool = any(abs(covered(own).area - tool.area) < 1e-9 * tool.area for own in found.values())
    return found, not (is_tangled or is_tool)


def covered(outlines: list[RawOutline]) -> shapely.Geometry:
    faces = [
        shapely.Polygon(o.rings[0], o.rings[1:]) for o in outlines if min(map(len, o.rings)) > 3
    ]
    return shapely.union_all(shapely.make_valid(faces))
