"""The kinds of value that options take.

A value has two forms. Its *setting* is what the command line, the editor and its project file
hold: a bool, a number, a text or a list of texts. Its *argument* is what Python passes.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from unamalla.errors import InputError
from unamalla.options.checks import (
    check_choice,
    check_number,
    check_positive,
    check_source,
    checked_size,
    expected,
    numbers,
)

Move = Callable[[str], str]


@dataclass(frozen=True)
class Wall:
    """Layers along a boundary: the first cell's height, and the ratio of each to the last.

    `side` is 1 to 4 on a single block, or a boundary's name, like "hole1" or "body".
    """

    side: int | str
    height: float
    growth: float = 1.2

    def __post_init__(self) -> None:
        if not (isinstance(self.side, str) and self.side[:1].isalpha()):
            check_choice("wall side", self.side, (1, 2, 3, 4))
        check_positive("wall height", self.height)
        check_number("wall growth", self.growth, 1, 10)

    @property
    def name(self) -> str:
        return self.side if isinstance(self.side, str) else f"side {self.side}"


class Text:
    """Any text; and the base of the other kinds, which override what differs."""

    setting: type = str
    choices: tuple[str, ...] = ()

    def __init__(self, metavar: str) -> None:
        self.metavar = metavar

    def parsed(self, name: str, setting: Any) -> Any:
        """The argument for a setting. `name` is the option's flag, for errors."""
        return setting

    def as_argument(self, name: str, given: Any) -> Any:
        """Python may pass what the command line takes."""
        if self.setting is list:
            texts = [given] if isinstance(given, str) else given
            are_texts = isinstance(texts, list | tuple) and all(isinstance(t, str) for t in texts)
            return self.parsed(name, list(texts)) if are_texts and texts else given
        if not isinstance(given, str) or self.setting is bool:
            return given
        try:
            return self.parsed(name, self.setting(given))
        except InputError:
            raise
        except ValueError:
            raise expected(
                name, "a whole number" if self.setting is int else "a number", given
            ) from None

    def checked(self, name: str, argument: Any) -> Any:
        """The argument as `Request` holds it. Checking that again changes nothing."""
        return argument

    def moved(self, value: Any, move: Move, folder: Path) -> Any:
        """A setting or an argument, with `move` applied to each file that it names in `folder`."""
        return move(str(folder / value)) if self.names_a_file(value, folder) else value

    def names_a_file(self, value: Any, folder: Path = Path()) -> bool:
        return False


class Flag(Text):
    """On or off. One that has an `opposite` flag may also be left open."""

    setting = bool

    def __init__(self, opposite: str = "") -> None:
        self.metavar, self.opposite = "", opposite

    def checked(self, name: str, argument: Any) -> bool:
        if argument not in (True, False):
            raise expected(name, "True or False", argument)
        return bool(argument)


class Number(Text):
    """From `low` to `high`; without them, any positive number."""

    def __init__(self, metavar: str, *limits: float, whole: bool = False) -> None:
        self.metavar, self.limits, self.setting = metavar, limits, int if whole else float

    def checked(self, name: str, argument: Any) -> Any:
        if self.limits:
            check_number(name, argument, *self.limits)
        else:
            check_positive(name, argument)
        return argument


class Share(Text):
    """A fraction, which may be typed as a percentage."""

    def parsed(self, name: str, setting: str) -> float:
        form = "a fraction from 0 to 1, like 0.02, or a percentage, like 2%"
        values = numbers(name, form, setting.strip().removesuffix("%"))
        whole = 100 if "%" in setting else 1
        if len(values) != 1 or not 0 <= values[0] <= whole:
            raise expected(name, form, setting)
        return values[0] / whole

    def checked(self, name: str, argument: Any) -> Any:
        check_number(name, argument, 0, math.inf)
        return argument


class Choice(Text):
    """One of some names. An error calls a wrong one an unknown `noun`."""

    def __init__(self, metavar: str, noun: str, choices: Collection[str]) -> None:
        self.metavar, self.noun, self.choices = metavar, noun, tuple(choices)

    def checked(self, name: str, argument: Any) -> Any:
        check_choice(self.noun, argument, self.choices)
        return argument


class Choices(Choice):
    """One of some names or several, typed with commas. It is held as a tuple."""

    def parsed(self, name: str, setting: str) -> list[str]:
        return [word.strip() for word in setting.split(",")]

    def checked(self, name: str, argument: Any) -> tuple[str, ...]:
        several = isinstance(argument, Iterable) and not isinstance(argument, str)
        for each in (names := tuple(argument) if several else (argument,)) or (argument,):
            check_choice(self.noun, each, self.choices)
        return names


class Numbers(Text):
    """Coordinates and the like, named by the `metavar`: "W,S,E,N", or "X,Y[,Z]" if Z is optional.

    Those named in `positive` must be so. It is held as a tuple.
    """

    def __init__(self, metavar: str, positive: Collection[str] = ()) -> None:
        self.metavar, self.positive = metavar, positive
        self.separator = ":" if ":" in metavar else ","

    def parsed(self, name: str, setting: str) -> tuple[float, ...]:
        return self.checked(name, numbers(name, self.metavar, setting, self.separator))

    def checked(self, name: str, argument: Any) -> tuple[float, ...]:
        parts = re.findall(r"\w+", self.metavar)
        values = tuple(argument) if isinstance(argument, Iterable) else ()
        finite = all(isinstance(value, Real) and math.isfinite(value) for value in values)
        if not (finite and len(parts) - self.metavar.count("[") <= len(values) <= len(parts)):
            raise expected(name, self.metavar, argument)
        for part, value in zip(parts, values, strict=False):
            if part in self.positive:
                check_positive(f"the {part.lower()} of {name}", value)
        return tuple(map(float, values))


class Extrusion(Numbers):
    """A whole number of layers, their depth, and perhaps the ratio of each to the last."""

    def checked(self, name: str, argument: Any) -> tuple[float, ...]:
        layers, depth, *growth = super().checked(name, argument)
        if not (layers.is_integer() and layers >= 1 and 1e-60 < depth < 1e60):
            raise expected(
                name, "a whole number of layers and a positive depth, like 8:0.5", argument
            )
        for ratio in growth:
            check_number(f"the growth of {name}", ratio, 0.1, 10)
            if (layers - 1) * abs(math.log10(ratio)) > 12:
                raise expected(name, "layers that differ by a factor of 1e12 at most", argument)
        return int(layers), depth, *growth


class Revolution(Numbers):
    """A whole number of layers, and the degrees that they turn through."""

    def checked(self, name: str, argument: Any) -> tuple[int, float]:
        layers, degrees = super().checked(name, argument)
        if not (layers.is_integer() and layers >= 1 and 1e-6 <= degrees <= 360):
            raise expected(name, "a whole number of layers and up to 360°, like 12:90", argument)
        if degrees >= 180 * layers:
            raise expected(name, "layers of under 180° each", argument)
        return int(layers), degrees


class File(Text):
    """A file to read. Python may pass an object in its place, which is left for its user to check.

    A project keeps its path relative, and a batch sends it to its workers.
    """

    def checked(self, name: str, argument: Any) -> Any:
        if self.names_a_file(argument):
            check_source(Path(argument))
        return argument

    def names_a_file(self, value: Any, folder: Path = Path()) -> bool:
        return isinstance(value, str | os.PathLike)


class FileOrFormula(File):
    """A text is a formula, unless a file has that name or it ends as a table's name does."""

    def names_a_file(self, value: Any, folder: Path = Path()) -> bool:
        if not isinstance(value, str):
            return isinstance(value, os.PathLike)
        endings = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".xy", ".nc", ".tif", ".asc")
        # Path's own test fails on a long formula.
        return value.lower().endswith(endings) or os.path.isfile(folder / value)  # noqa: PTH113


class Repeated(Text):
    """Any number of values of one kind, held as a tuple. Python may pass a single one bare."""

    setting = list

    def __init__(self, each: Text) -> None:
        self.metavar, self.each = each.metavar, each

    def parsed(self, name: str, setting: list[str]) -> list[Any]:
        return [self.each.parsed(name, text) for text in setting]

    def checked(self, name: str, argument: Any) -> tuple[Any, ...]:
        return tuple(
            self.each.checked(name, self.each.as_argument(name, value))
            for value in self._listed(argument)
        )

    def moved(self, value: Any, move: Move, folder: Path) -> list[Any]:
        return [self.each.moved(each, move, folder) for each in self._listed(value)]

    def _listed(self, value: Any) -> Iterable[Any]:
        if not isinstance(value, list | tuple):
            return [value]
        return [value] if value and all(isinstance(each, Real) for each in value) else value


class Sources(Repeated):
    """Files, or in Python the objects that stand for them. A list of rows of numbers is one."""

    def _listed(self, value: Any) -> Iterable[Any]:
        is_rows = isinstance(value, list | tuple) and any(map(_is_a_row, value[:1]))
        return [value] if is_rows else super()._listed(value)


def _is_a_row(value: Any) -> bool:
    return isinstance(value, Iterable) and isinstance(next(iter(value), None), Real)


class Named(Text):
    """Places with names, as NAME=WHERE; in Python a dictionary, as for `with_boundaries`."""

    setting = list

    def parsed(self, name: str, setting: list[str]) -> dict[str, list[str]]:
        places: dict[str, list[str]] = {}
        for text in setting:
            key, equals, where = text.partition("=")
            if not equals or key.strip() in ("x", "y"):
                raise expected(name, f"{self.metavar}, like inlet=x=0 or inlet=4", text)
            places.setdefault(key.strip(), []).append(where)
        return places

    def checked(self, name: str, argument: Any) -> Any:
        if not isinstance(argument, Mapping) or argument:
            from unamalla.domain.places import namings  # which needs NumPy

            namings(argument)
        return argument


class Pairs(Text):
    """Names two by two, as A=B; in Python also a dictionary or a list of pairs."""

    setting = list

    def checked(self, name: str, argument: Any) -> tuple[tuple[str, str], ...]:
        from unamalla.domain.names import checked_pairs  # which needs NumPy

        return checked_pairs(argument)


class Size(Text):
    def parsed(self, name: str, setting: str) -> tuple[int, int]:
        if not (found := re.fullmatch(r"\s*(\d{1,30})\s*(?:[xX×]\s*(\d{1,30})\s*)?", setting)):
            raise expected(name, "node counts like 40x30", setting)
        return int(found[1]), int(found[2] or found[1])

    def checked(self, name: str, argument: Any) -> tuple[int, int]:
        return checked_size(argument)


class CornerList(Text):
    """Four vertices, typed from 1 and passed from 0, or four positions."""

    def parsed(self, name: str, setting: str) -> list[int] | list[tuple[float, float]]:
        form = 'four vertex numbers from 1, like 1,20,41,60, or four points, like "0,0 2,0 2,1 0,1"'
        values = numbers(name, form, setting, r"[\s,;()]+")
        if len(values) == 8:
            return list(zip(values[::2], values[1::2], strict=True))
        if len(values) != 4 or not all(1 <= k < 2**31 and k.is_integer() for k in values):
            raise expected(name, form, setting)
        if len(set(values)) < 4:
            raise expected(name, "four different vertices", setting)
        return [int(value) - 1 for value in values]


class Layers(Text):
    """A `Wall`."""

    def parsed(self, name: str, setting: str) -> Wall:
        form = "SIDE:HEIGHT or NAME:HEIGHT, and :GROWTH if wanted, like 1:0.01 or body:1e-5:1.2"
        if not (found := re.fullmatch(r"\s*(?:(\d{1,9})|([^\W\d_][^:]*?))\s*:(.*)", setting)):
            raise expected(name, form, setting)
        if len(values := numbers(name, form, found[3], ":")) > 2:
            raise expected(name, form, setting)
        return Wall(found[2] or int(found[1]), *values)

    def checked(self, name: str, argument: Any) -> Wall:
        if not isinstance(argument, Wall):
            raise expected(name, "a Wall", argument)
        return argument


class Polyline(File):
    """Points as X,Y:X,Y…, or a file of lines. Python may pass an array or a shapely line."""

    def checked(self, name: str, argument: Any) -> Any:
        if isinstance(argument, str) and not self.names_a_file(argument):
            argument = [
                Numbers("X,Y").parsed(name, point.strip("() ")) for point in argument.split(":")
            ]
        if (
            not isinstance(argument, Iterable)
            or isinstance(argument, str)
            or hasattr(argument, "geometry")
        ):
            return super().checked(name, argument)
        if len({*(points := tuple(Numbers("X,Y").checked(name, point) for point in argument))}) < 2:
            raise expected(name, "two different points or more, like crack=1,1:3,1", argument)
        return points

    def names_a_file(self, value: Any, folder: Path = Path()) -> bool:
        is_typed = isinstance(value, str) and re.fullmatch(r"[-+.,:()\seE\d]*", value)
        return not is_typed and super().names_a_file(value)


class Labelled(Repeated):
    """Values with names, as NAME=VALUE; in Python also a dictionary. It is held as pairs."""

    def __init__(self, each: Text) -> None:
        self.metavar, self.each = f"NAME={each.metavar}", each

    def parsed(self, name: str, setting: list[str]) -> list[Any]:
        return setting

    def checked(self, name: str, argument: Any) -> tuple[Any, ...]:
        from unamalla.domain.names import checked_name, checked_zone  # which needs NumPy

        found = []
        for key, value in self._pairs(name, argument):
            value = self.each.parsed(name, value) if isinstance(value, str) else value
            found.append(
                (
                    checked_zone(key)
                    if name == "--zone"
                    else checked_name(key, f"a {name.strip('-')}"),
                    self.each.checked(name, value),
                )
            )
        return tuple(found)

    def moved(self, value: Any, move: Move, folder: Path) -> list[Any]:
        pairs = [
            (key, self.each.moved(own, move, folder))
            for key, own in self._pairs(self.metavar, value)
        ]
        return [f"{key}={own}" if isinstance(own, str) else (key, own) for key, own in pairs]

    def _pairs(self, name: str, given: Any) -> Iterator[tuple[Any, Any]]:
        for pair in given.items() if isinstance(given, Mapping) else self._listed(given):
            parts = (
                tuple(
                    map(
                        str.strip,
                        (pair.rsplit if isinstance(self.each, Numbers) else pair.split)("=", 1),
                    )
                )
                if isinstance(pair, str)
                else pair
            )
            if not isinstance(parts, tuple | list) or len(parts) != 2:
                raise expected(name, self.metavar, pair)
            key, value = parts
            are_several = (
                isinstance(self.each, Numbers)
                and isinstance(value, list | tuple)
                and any(map(_is_a_row, value))
            )
            yield from ((key, own) for own in (value if are_several else [value]))
