"""What a boundary may be called, and which names are paired."""

import re
import unicodedata
import zlib
from collections.abc import Container, Iterable, Mapping
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError

Labels = NDArray[np.object_]

# What every format can hold as it is. CGNS sets the length, and XML's comments forbid --.
_NAME = re.compile(r"(?!.*--)[A-Za-z][A-Za-z0-9_-]{0,31}")
# What a boundary may be called. It has nothing that a place, a pair or a file's markup is made of.
_AS_DRAWN = re.compile(r"(?!.*(--|  ))[^\W\d_][\w .+()'-]{0,63}(?<! )")
_DEFAULT = re.compile(r"outer|side[1-4]|hole[1-9][0-9]{0,5}")
# Files use these beside the boundaries' names.
_RESERVED = ("region", "frontAndBack", "unamalla")
LONGEST_ZONE = 120
# The two ends of an extruded grid, at its least and its greatest z.
BACK, FRONT = "back", "front"


def is_default(name: str) -> bool:
    """Whether this is one of side1 to side4, outer, and hole1, hole2..."""
    return bool(_DEFAULT.fullmatch(name))


def is_name(text: object) -> bool:
    # The marks on letters count as letters here.
    bare = "".join(c for c in str(text) if not unicodedata.category(c).startswith("M"))
    return isinstance(text, str) and bool(_AS_DRAWN.fullmatch(bare)) and len(text.encode()) < 128


def is_plain(name: str) -> bool:
    """Whether every format can hold it."""
    return bool(_NAME.fullmatch(name))


def drawn_name(text: str) -> str:
    """A drawing's name as it is, or else as much of it as can be one."""
    return text if is_name(text) and text not in _RESERVED else usable_name(text)


def checked_name(name: object, what: str = "a boundary") -> str:
    if not (isinstance(name, str) and is_name(name)):
        raise InputError(
            f"{name!r:.60} cannot name {what}; use a letter, then up to 63 letters, digits,"
            " single spaces and _ - . + ( ) '"
        )
    if name in _RESERVED:
        raise InputError(f"{name!r} cannot name {what}, as files use it for something else")
    return name


def checked_pairs(given: Any) -> tuple[tuple[str, str], ...]:
    """The names of periodic boundaries: from a dictionary, or a list of pairs or of texts A=B."""
    listed = given.items() if isinstance(given, Mapping) else given
    try:
        parts = [
            map(str.strip, pair.split("=")) if isinstance(pair, str) else pair
            for pair in ([listed] if isinstance(listed, str) else listed)
        ]
        pairs = tuple((first, second) for first, second in parts)
    except (TypeError, ValueError):
        raise InputError(
            f"a periodic pair is the names of two boundaries, like left=right, not {given!r:.60}"
        ) from None
    names = [checked_name(name) for pair in pairs for name in pair]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]} can be periodic with one other boundary only")
    return pairs


def in_plane(pairs: Any, names: Container[str]) -> list[tuple[str, str]]:
    """The periodic pairs but that of an extrusion's ends, unless boundaries have those `names`."""
    return [pair for pair in checked_pairs(pairs) if {*pair} != {BACK, FRONT} or FRONT in names]


def usable_name(text: str) -> str:
    """As much of a drawing's name as every format can hold."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9_-]+|--+", "_", letters).strip("_-")
    if not name:  # a name in another script, which must still differ from the next
        name = f"{zlib.crc32(text.encode(errors='replace')):08x}"
    return (name if name[0].isalpha() and name not in _RESERVED else f"n_{name}")[:32]


def checked_zone(name: object) -> str:
    """A material may be called as it is on a drawing."""
    if not isinstance(name, str) or not name or name != zone_name(name):
        raise InputError(
            f"{name!r:.60} cannot name a zone; use up to {LONGEST_ZONE} letters, digits,"
            " signs and single spaces, without quotes"
        )
    return name


def zone_name(text: str) -> str:
    words = "".join(
        letter if letter.isprintable() and letter not in '"\\' else " " for letter in text
    ).split()
    return " ".join(words).encode()[:LONGEST_ZONE].decode(errors="ignore").strip()


def usable_names(texts: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The same for several, which stay distinct from each other and from those that are `taken`."""
    found = list(taken)
    first = len(found)
    for name in map(usable_name, texts):
        found.append(
            next(n for k in count(1) if (n := f"{name[:28]}_{k}" if k > 1 else name) not in found)
        )
    return found[first:]
