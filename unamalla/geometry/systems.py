"""Reference systems, held as text: a code, a URN, WKT, or ArcInfo's keywords.

pyproj is imported only when the text alone does not answer, so that planar work does not wait.
"""

import re
import warnings
from collections.abc import Iterable
from functools import lru_cache
from math import isclose, radians
from typing import TYPE_CHECKING

import numpy as np

from unamalla.errors import InputError
from unamalla.geometry.rings import Array
from unamalla.limits import MAX_CRS_LENGTH

if TYPE_CHECKING:
    from pyproj import CRS

WGS84 = "OGC:CRS84"

_FLAT = re.compile(r"(?i)\s*(PROJC|LOCAL_CS|ENGCRS)")
_ROUND = re.compile(r"(?i)\s*GEOG|[^\[]*(\b4326|CRS:?84h?|WGS ?84)\s*$")
_ARCINFO = re.compile(r"(?im)^\s*Projection\s+(\w+)")


def could_be_degrees(rings: Iterable[Array]) -> bool:
    return all((np.abs(ring) <= (720, 90)).all() for ring in rings)


def declared(crs: str | None, geographic: bool, points: Array) -> tuple[str | None, bool]:
    """The `crs` and `geographic` of these points, checked against each other."""
    if crs is None:
        return None, bool(geographic)
    if not isinstance(crs, str) or not 0 < len(crs.strip()) <= MAX_CRS_LENGTH:
        raise InputError(
            f"a reference system is text like 'EPSG:32614', of up to {MAX_CRS_LENGTH:,} characters"
        )
    degrees = is_in_degrees(crs, geographic or could_be_degrees([points]))
    if geographic and degrees is False:
        raise InputError("the reference system is planar, so the points cannot be geographic")
    return crs.strip(), bool(geographic or degrees)


def is_in_degrees(system: str, credible: bool) -> bool | None:
    """None if the system is unknown.

    Unless the coordinates make degrees `credible`, only a plain contradiction matters.
    """
    if _FLAT.match(system):
        return False
    if not credible:
        return bool(_ROUND.match(system))
    if arcinfo := _ARCINFO.search(system):
        seconds = re.search(r"(?im)^\s*Units\s+DS\b", system)
        return arcinfo[1].upper() == "GEOGRAPHIC" and not seconds
    if (crs := parsed(system)) is None:
        return True if _ROUND.match(system) else None
    if crs.is_geographic and not isclose(
        crs.axis_info[0].unit_conversion_factor, radians(1), rel_tol=1e-3
    ):
        unit = crs.axis_info[0].unit_name
        raise InputError(f"the angles' unit is the {unit}; save the file in degrees or metres")
    return crs.is_geographic


@lru_cache(maxsize=16)
def parsed(system: str) -> "CRS | None":
    """None if pyproj does not know the system."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        with warnings.catch_warnings(action="ignore"):
            return CRS.from_user_input(system)
    except (CRSError, UnicodeError):
        return None
