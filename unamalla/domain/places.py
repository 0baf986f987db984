"""Where a name goes: the WHERE of `--boundary NAME=WHERE`, parsed."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from unamalla.domain.names import checked_name, is_name
from unamalla.errors import InputError
from unamalla.plane.points import Array, Flags

Where = int | str | Callable[[Array, Array], ArrayLike]
Boundaries = Mapping[str, Where | Sequence[Where]]
# An edge is along a line if it slopes by no more than this.
SLOPE = 0.1
# A point must be this near the boundary, as a share of its width.
NEAR = 0.05
_COMPARISON = re.compile(r"([xy])\s*([=<>])=?\s*(.+)")


class OnSide(NamedTuple):
    side: int


class ByName(NamedTuple):
    name: str


class ByLevel(NamedTuple):
    """x or y is equal to, under or over a level, which may be "min" or "max"."""

    axis: int
    relation: str
    level: float | str

    def heights(self, places: Array) -> Array:
        own = places[..., self.axis]
        return own - {"min": own.min(), "max": own.max()}.get(str(self.level), self.level)


class Via(NamedTuple):
    """The shorter way from each of these points (N, 2) to the next."""

    points: Array


class ByFunction(NamedTuple):
    function: Callable[[Array, Array], ArrayLike]

    def holds(self, places: Array) -> Flags:
        chosen = np.asarray(self.function(*places.T))
        if chosen.shape != places.shape[:1] or chosen.dtype != bool:
            raise InputError("it must return true or false for each point")
        return chosen


Place = OnSide | ByName | ByLevel | Via | ByFunction


class Naming(NamedTuple):
    """The `text` is the place as it was given."""

    name: str
    text: str
    place: Place


def namings(boundaries: Boundaries) -> list[Naming]:
    """In their order. Refuses bad syntax."""
    if not isinstance(boundaries, Mapping):
        raise InputError('boundaries are a dictionary like {"inlet": "x=0", "walls": [1, 3]}')
    found = []
    for name, given in boundaries.items():
        checked_name(name)
        for where in given if isinstance(given, list | tuple) and given else [given]:
            listed = isinstance(where, str) and ":" not in where
            for part in str(where).split(",") if listed else [where]:
                text = "a function" if callable(part) else str(part).strip()
                if (place := _place(part, text)) is None:
                    raise InputError(
                        f"boundary {name}: expected a side from 1 to 4, a boundary's name, a line"
                        f" like x=0, or points like 0,0:0,1, not {where!r:.60}"
                    )
                found.append(Naming(name, text, place))
    return found


def closest_to_line(offsets: Array, lengths: Array, near: Flags, rounding: Array | float) -> Flags:
    """Of the edges that are `near` a line, those that are as close as a good part of them is.

    So a curve that only grazes the line is left out where some edges lie on it.
    """
    if not near.any():
        return near
    usual = np.quantile(offsets[near], 0.1, weights=lengths[near], method="inverted_cdf")
    return near & (offsets <= 10 * usual + rounding)


def _place(where: object, text: str) -> Place | None:
    if callable(where):
        return ByFunction(where)
    if not isinstance(where, str | Integral):
        return None
    if text in ("1", "2", "3", "4"):
        return OnSide(int(text))
    if all(map(is_name, text.split("/", 1))):
        return ByName(text)
    try:
        if found := _COMPARISON.fullmatch(text):
            level = found[3] if found[3] in ("min", "max") else _number(found[3])
            return ByLevel("xy".index(found[1]), found[2], level)
        pairs = [point.strip("() ").split(",") for point in text.split(":")]
        return Via(np.array([(_number(x), _number(y)) for x, y in pairs]))
    except ValueError:
        return None


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value
