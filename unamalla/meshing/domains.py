"""The domain that a request asks for, in the coordinates of its coast."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, NamedTuple

import shapely

from unamalla.domain import Contour
from unamalla.errors import InputError, blaming, muted
from unamalla.formats import read_contour
from unamalla.formats.columns import advising
from unamalla.formats.objects import is_frame
from unamalla.mesh.relocation import system_of
from unamalla.ocean.domains import band_round_pole, reprojected, rotated, squared
from unamalla.ocean.water import box_polygon
from unamalla.options import Request
from unamalla.plane.systems import WGS84, is_in_degrees

# In degrees: no one map holds more longitudes than this with cells of like size.
WIDEST = 200


class Placed(NamedTuple):
    """The domain as a `polygon` in the coast's coordinates.

    One that holds a pole has no such form. Then that is a band round the pole, and the domain is
    `polar`, in the system `crs`.
    """

    polygon: shapely.Polygon
    polar: shapely.Polygon | None = None
    crs: str = ""


def placed(request: Request, crs: str | None, geographic: bool) -> Placed | None:
    """For a coast in this system. A domain that declares none is in it already."""
    sea, wanted = request.sea, crs or (WGS84 if geographic else None)
    if sea.box is not None:
        domain, own, in_degrees = box_polygon(sea.box, geographic), wanted, geographic
    elif sea.domain is not None:
        contour = _contour(sea.domain)
        own, in_degrees = system_of(contour), contour.geographic or (geographic and not contour.crs)
        domain = squared(contour.region) if in_degrees else contour.region
    else:
        return None
    if in_degrees:
        check_width(domain.bounds)
    if sea.rotate:
        domain = rotated(domain, sea.rotate, in_degrees)
    if own is None or wanted is None or own == wanted or (in_degrees and geographic):
        return Placed(domain)
    with blaming(sea.domain):
        if geographic and (band := band_round_pole(domain, own)):
            return Placed(band, domain, own)
        if not (moved := reprojected(domain, own, wanted)).is_valid:
            raise InputError("the domain has no place in the coast's reference system")
        return Placed(moved)


def check_width(bounds: Sequence[float]) -> None:
    west, south, east, north = bounds
    if east - west > WIDEST or (east - west > 10 and max(-south, north) > 89.9):
        cause = (
            "spans too many longitudes for one map" if east - west > WIDEST else "ends at a pole"
        )
        raise InputError(
            f"the domain, from {west:g}° to {east:g}°, {cause}; give a smaller --box or, for a grid"
            " over a pole, a --domain in a polar system such as EPSG:3413 or EPSG:3031"
        )


def window(request: Request, system: str | None) -> Sequence[float] | None:
    """The bounds of the request's domain, for a file in this system; None if they are unknown."""
    if request.sea.domain is None and not request.sea.rotate:
        return request.sea.box
    try:
        with muted():
            crs = request.crs or system
            found = placed(
                request, crs, request.geographic or bool(crs and is_in_degrees(crs, True))
            )
            return found and found.polygon.bounds
    except InputError:  # another layer may be the one that is wanted
        return None


def _contour(given: Any) -> Contour:
    if isinstance(given, shapely.Polygon):
        given = Contour(given.exterior.coords, [ring.coords for ring in given.interiors])
    with muted(), advising("for --domain, give that to `unamalla convert` first"):
        is_read = isinstance(given, str | PathLike) or is_frame(given)
        contour = read_contour(given) if is_read else given
        return contour if isinstance(contour, Contour) else Contour(contour)
