"""Whether the reference system that a file declares is in degrees."""

import re
import warnings
from math import isclose, radians

from unamalla.errors import InputError, notice
from unamalla.formats.text import quoted

WGS84 = "OGC:CRS84"

_FLAT = re.compile(r"(?i)\s*(PROJC|LOCAL_CS|ENGCRS)")
_ROUND = re.compile(r"(?i)\s*GEOG|[^\[]*(\b4326|CRS:?84h?|WGS ?84)\s*$")
_ARCINFO = re.compile(r"(?im)^\s*Projection\s+(\w+)")


def is_in_degrees(system: str, credible: bool) -> bool:
    """`system` is a code, a URN, WKT or ArcInfo's keywords.

    Unless the coordinates make degrees `credible`, only a plain contradiction matters, so that
    planar work does not wait for pyproj.
    """
    if _FLAT.match(system):
        return False
    if not credible:
        return bool(_ROUND.match(system))
    if arcinfo := _ARCINFO.search(system):
        seconds = re.search(r"(?im)^\s*Units\s+DS\b", system)
        return arcinfo[1].upper() == "GEOGRAPHIC" and not seconds
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        with warnings.catch_warnings(action="ignore"):
            crs = CRS.from_user_input(system)
    except (CRSError, UnicodeError):
        if _ROUND.match(system):
            return True
        notice(
            f"the reference system {quoted(system)} is unknown, so the points are planar"
            " unless --geographic is given"
        )
        return False
    if crs.is_geographic and not isclose(
        crs.axis_info[0].unit_conversion_factor, radians(1), rel_tol=1e-3
    ):
        unit = crs.axis_info[0].unit_name
        raise InputError(f"the angles' unit is the {unit}; save the file in degrees or metres")
    return crs.is_geographic
