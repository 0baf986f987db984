"""A GeoTIFF's reference system, from its keys, as GDAL reads them."""

import re
from collections.abc import Mapping
from typing import Any

from unamalla.errors import InputError, notice
from unamalla.plane.systems import WGS84, parsed

_USER_DEFINED, _GEOGRAPHIC, _DEGREES = 32767, 2, (9102, 9122)
Keys = Mapping[str, Any]


def system_in(keys: Keys) -> str | None:
    in_degrees = keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC
    code = _code(keys, "GeographicType" if in_degrees else "ProjectedCSType")
    if code:
        return f"EPSG:{code}" if in_degrees else _in_own_unit(code, keys)
    if text := re.search(r"ESRI PE String = (.*\])", " ".join(map(str, keys.values()))):
        return text[1]
    if in_degrees:
        return _own_datum(keys)
    if keys.get("ProjectedCSTypeGeoKey") or "ProjCoordTransGeoKey" in keys:
        notice(
            "the raster's reference system has no EPSG code, and is not read; --depth-crs gives it"
        )
    return None


def vertical_in(keys: Keys) -> tuple[str, str]:
    """The values' unit, and "up" or "down"; or "" for what the keys do not say."""
    system = parsed(f"EPSG:{code}") if (code := _code(keys, "VerticalCSType")) else None
    axis = system.axis_info[-1] if system else None
    unit = _unit(_code(keys, "VerticalUnits"))
    return unit.name if unit else axis.unit_name if axis else "", axis.direction if axis else ""


def _code(keys: Keys, name: str) -> int:
    """EPSG's, or 0."""
    return code if 0 < (code := int(keys.get(f"{name}GeoKey", 0))) < _USER_DEFINED else 0


def _unit(code: int) -> Any:
    if not code:
        return None
    from pyproj.database import get_units_map

    return next((u for u in get_units_map("EPSG", "linear").values() if u.code == str(code)), None)


def _in_own_unit(code: int, keys: Keys) -> str:
    """A file may keep a system's projection and measure it in feet."""
    unit, system = _unit(_code(keys, "ProjLinearUnits")), parsed(f"EPSG:{code}")
    metres = unit.conv_factor if unit else keys.get("ProjLinearUnitSizeGeoKey")
    if (
        not (system and metres)
        or abs(system.axis_info[0].unit_conversion_factor / metres - 1) < 1e-9
    ):
        return f"EPSG:{code}"
    described = {key: value for key, value in system.to_json_dict().items() if key != "id"}
    for axis in described["coordinate_system"]["axis"]:
        name = unit.name if unit else "unknown"
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    described["coordinate_system"].pop("id", None)
    return str(type(system).from_json_dict(described).to_wkt())


def _own_datum(keys: Keys) -> str:
    from pyproj.crs import GeographicCRS, datum
    from pyproj.exceptions import CRSError

    if int(keys.get("GeogAngularUnitsGeoKey", _DEGREES[0])) not in _DEGREES:
        raise InputError("the raster's angles are not in degrees; convert it with `gdalwarp`")
    major, shift = keys.get("GeogSemiMajorAxisGeoKey"), keys.get("GeogTOWGS84GeoKey")
    minor, flattening = keys.get("GeogSemiMinorAxisGeoKey"), keys.get("GeogInvFlatteningGeoKey")
    try:
        if code := _code(keys, "GeogGeodeticDatum"):
            return (
                WGS84
                if code == 6326
                else str(GeographicCRS(datum=datum.Datum.from_epsg(code)).to_wkt())
            )
        if code := _code(keys, "GeogEllipsoid"):
            known = datum.Ellipsoid.from_epsg(code)
            major, minor, flattening = known.semi_major_metre, known.semi_minor_metre, None
    except CRSError:
        major = None
    if not shift:
        notice("the raster does not say how its datum lies on WGS 84; --depth-crs gives its system")
    if not major:
        return WGS84
    words = [f"+a={major!r}", f"+rf={flattening!r}" if flattening else f"+b={minor or major!r}"]
    words += [f"+pm={east!r}" for east in [keys.get("GeogPrimeMeridianLongGeoKey")] if east]
    words += [f"+towgs84={','.join(map(repr, shift))}"] if shift else []
    return f"+proj=longlat {' '.join(words)} +type=crs"
