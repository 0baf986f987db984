"""What the map formats share: whether a reference system is in degrees."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unamalla.errors import notice
from unamalla.formats.contours.outline import Outline

# EPSG numbers most systems in degrees from 4000 to 4999. These are common later ones.
_LATER_CODES = {6318, 6365, 6668, 6706, 7844}


def located(outlines: Sequence[Outline], system: str) -> list[Outline]:
    """Mark the outlines as geographic if the `system`, a name or WKT, has degrees."""
    system = system.strip().upper()
    code = None if "[" in system else re.search(r"(?:EPSG|SRID).*?(\d{1,9})$", system)
    degrees = bool(
        re.match(r"GEO(G|D|GRAPHIC|DETIC)CR?S|[^\[]*(CRS:?8[34]|CRS:?27|WGS ?84)$", system)
    )
    if code and could_be_degrees(outlines):
        degrees = 4000 <= int(code[1]) < 5000 or int(code[1]) in _LATER_CODES
        if not degrees:
            notice(f"took EPSG:{code[1]} as planar; if it is in degrees, use --geographic")
    elif code and code[1] == "4326":
        degrees = True  # so that the contradiction is reported
    return [replace(outline, geographic=degrees) for outline in outlines]


def could_be_degrees(outlines: Sequence[Outline]) -> bool:
    return all((np.abs(ring) <= (360, 90)).all() for o in outlines for ring in o.rings)


def names_of(attributes: dict) -> list[str]:
    """A feature's attributes as text, its name first."""
    texts = {key: value for key, value in attributes.items() if isinstance(value, str | int)}

    def rank(key: str) -> tuple[bool, ...]:
        lower = key.lower()
        likely = re.search("name|nom", lower)
        return lower not in ("name", "nombre"), not likely, not isinstance(texts[key], str)

    return [name for key in sorted(texts, key=rank) if (name := str(texts[key]).strip())]
