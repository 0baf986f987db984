"""A file's outlines on the globe: their reference system, the 180th meridian and the poles."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from unamalla.domain import Contour
from unamalla.domain.contour import circles_a_pole
from unamalla.domain.repair import polygons
from unamalla.errors import notice
from unamalla.formats import arcinfo
from unamalla.formats.contours.banks import between_banks
from unamalla.formats.contours.raw import RawOutline, chosen, of_polygon
from unamalla.formats.text import quoted
from unamalla.plane.points import Array
from unamalla.plane.systems import (
    WGS84,
    announce_override,
    could_be_degrees,
    is_in_degrees,
    known,
    transformed,
)

_LOCAL = re.compile(r"(?i)\s*(LOCAL_CS|ENGCRS)")
_POLAR = {True: "EPSG:3413", False: "EPSG:3031"}


def contour_among(
    outlines: Sequence[RawOutline], feature: int | str | None, geographic: bool, crs: str | None
) -> Contour:
    """The chosen outline. What the user declares outranks what the file does."""
    if geographic or crs is not None:
        outlines = [replace(o, geographic=_says_degrees(geographic, crs)) for o in outlines]
    outline = chosen(_rejoined(between_banks(outlines) if feature is None else outlines), feature)
    return _off_the_pole(declared_for(outline, geographic, crs)).contour()


def declared_for(outline: RawOutline, geographic: bool, crs: str | None) -> RawOutline:
    """With the reference system that the user declares, or else the file."""
    own, degrees = _portable(outline.crs), _says_degrees(geographic, crs)
    if crs is not None or (own and degrees and is_in_degrees(own, True) is False):
        announce_override(own, crs)
        return replace(outline, crs=crs, geographic=degrees)
    degrees |= outline.geographic
    if not (degrees or outline.crs) and _looks_like_degrees(outline.rings[0]):
        notice("took the points as planar; if they are longitude and latitude, use --geographic")
    return replace(outline, crs=own, geographic=degrees)


def _says_degrees(geographic: bool, crs: str | None) -> bool:
    return geographic or (crs is not None and known(crs).is_geographic)


def _looks_like_degrees(ring: Array) -> bool:
    """A place on a map is small for its distance from (0, 0), and has no round coordinates."""
    if len(ring) < 3 or not np.isfinite(ring).all():
        return False
    apart = np.abs(ring).min(0) > 2 * np.ptp(ring, axis=0).max()
    return (
        could_be_degrees([ring]) and bool(apart.all()) and not np.array_equal(ring, ring.round(1))
    )


def _portable(system: str | None) -> str | None:
    """The file's text, in a form that other programs read. A local system is no system."""
    if system is None or _LOCAL.match(system):
        return None
    if not (words := arcinfo.keywords(system)):
        return system.strip() or None
    if (translated := arcinfo.as_proj(words)) is None:
        notice(
            f"ArcInfo's projection {quoted(words['PROJECTION'])} is not carried to the outputs;"
            " --crs declares one"
        )
    return translated


def _off_the_pole(outline: RawOutline) -> RawOutline:
    outer = outline.rings[0]
    if not (outline.geographic and could_be_degrees(outline.rings) and circles_a_pole(outer)):
        return outline
    polar = _POLAR[bool(outer[:, 1].mean() > 0)]
    rings = [transformed(ring, outline.crs or WGS84, polar) for ring in outline.rings]
    remark = f"the outline goes round a pole; projected it to {polar}, so x and y are in metres"
    return replace(
        outline, rings=rings, geographic=False, crs=polar, remarks=[*outline.remarks, remark]
    )


def _rejoined(outlines: Sequence[RawOutline]) -> list[RawOutline]:
    """With the parts of each feature that was cut along the 180th meridian made one again."""
    halves = defaultdict(list)
    for index, outline in enumerate(outlines):
        if not outline.geographic:
            continue
        seam = outline.rings[0][np.abs(np.abs(outline.rings[0][:, 0]) - 180) < 1e-6, 0]
        if len(seam) > 1 and np.ptp(seam) < 1 and min(map(len, outline.rings)) > 3:
            halves[tuple(outline.names)].append(index)
    result: list[RawOutline | None] = list(outlines)
    for indices in halves.values():
        faces = np.array([_eastward(outlines[index].rings) for index in indices])
        for whole in polygons(shapely.union_all(faces)):
            inside = shapely.contains(whole, shapely.point_on_surface(faces))
            first, *others = np.array(indices)[inside].tolist() or [0]
            if others:
                result[first] = replace(
                    outlines[first],
                    rings=of_polygon(whole).rings,
                    remarks=["joined the parts that the 180th meridian divides"],
                )
                for index in others:
                    result[index] = None
    return [outline for outline in result if outline is not None]


def _eastward(rings: Sequence[Array]) -> shapely.Geometry:
    """The polygon, with longitudes west of the meridian counted on from 180°."""
    turn = 360 * (rings[0][:, 0].min() < -180 + 1e-6)
    moved = [ring + np.array([turn, 0]) for ring in rings]
    for ring in moved:
        ring[np.abs(ring[:, 0] - 180) < 1e-6, 0] = 180
    return shapely.make_valid(shapely.Polygon(moved[0], moved[1:]))
