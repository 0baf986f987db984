"""What GDAL notes of a GeoTIFF's bands: in a tag, and in NAME.aux.xml, which outranks that."""

from pathlib import Path

from unamalla.formats.markup import parsed

_ROLES = ("scale", "offset", "unittype", "description", "nodatavalue")
# By a key in lower case and a band from 0, or −1 for the whole raster.
Notes = dict[tuple[str, int], str]


def notes_on(path: Path, tag: str) -> Notes:
    """An item that is merely named SCALE, as a map's is, has no role and does not count."""
    notes: Notes = {}
    for item in parsed(tag.encode(), "GDAL's metadata").find("Item") if tag.strip() else ():
        role, name = (item.attributes.get(key, "").lower() for key in ("role", "name"))
        if role in _ROLES or name == "positive":
            notes[role or name, int(item.attributes.get("sample", 0))] = item.text.strip()
    if not (beside := path.with_name(path.name + ".aux.xml")).is_file():
        return notes
    for part in parsed(beside.read_bytes(), beside.name).children:
        if part.tag in ("SRS", "GeoTransform") and part.text.strip():
            notes[part.tag.lower(), -1] = part.text.strip()
        elif part.tag == "PAMRasterBand":
            band = int(part.attributes.get("band", 1)) - 1
            own = {
                (c.tag.lower(), band): c.text.strip()
                for c in part.children
                if c.tag.lower() in _ROLES
            }
            # The two go together.
            is_scaled = {("scale", band), ("offset", band)} & own.keys()
            notes |= ({("scale", band): "1", ("offset", band): "0"} if is_scaled else {}) | own
    return notes
