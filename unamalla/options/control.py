"""The options that set the cells' sizes along a boundary or in a box."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from unamalla.errors import InputError
from unamalla.options.checks import check_number, expected, numbers
from unamalla.options.kinds import Numbers, Repeated
from unamalla.options.record import Group, OptionTable, option

DEFAULT_GROWTH = 1.2


class NamedNumbers(Repeated):
    """Numbers for names, as NAME:VALUE; in Python also a dictionary. It is held as pairs."""

    def __init__(self, each: Numbers) -> None:
        self.metavar, self.each = f"NAME:{each.metavar}", each

    def parsed(self, name: str, setting: list[str]) -> list[Any]:
        return setting

    def checked(self, name: str, argument: Any) -> tuple[Any, ...]:
        found: dict[str, tuple[float, ...]] = {}
        for item in argument.items() if isinstance(argument, Mapping) else self._listed(argument):
            pair = item
            if isinstance(item, str) and (
                typed := re.fullmatch(r"\s*([^:\s][^:]*?)\s*:(.+)", item)
            ):
                pair = typed[1], numbers(name, self.metavar, typed[2], ":")
            if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], str)):
                raise expected(name, self.metavar, item)
            values = pair[1] if isinstance(pair[1], tuple | list) else [pair[1]]
            if found.setdefault(pair[0], own := self.each.checked(name, values)) != own:
                raise InputError(f"{name} has two values for {pair[0]}")
        return tuple(found.items())

    def moved(self, value: Any, *_: Any) -> Any:
        return value


@dataclass(frozen=True)
class Control(OptionTable):
    """Counts and sizes that the user sets. They need `blocks`, or a river in a mask."""

    edges: Any = option(
        Group.SIZES,
        NamedNumbers(Numbers("COUNT", positive=("COUNT",))),
        "Edges along",
        "So many edges along a named boundary or line; channel:N for those across a river.",
        doc='So many edges along each named boundary or line: {"inlet": 20}.',
        default=(),
    )
    spacings: Any = option(
        Group.SIZES,
        NamedNumbers(Numbers("LENGTH[:GROWTH]", positive=("LENGTH",))),
        "Spacing along",
        "The edges' length along a named boundary or line, or at a named point. From there"
        f" they grow by {DEFAULT_GROWTH}.",
        doc="The edges' length along each named boundary or line, or at a named point, and perhaps"
        ' their growth from there: {"hole1": 0.01, "tip": (0.001, 1.1)}.',
        default=(),
        keyword="spacing",
        name="spacings",
        typed="spacing",
    )
    refine_box: Sequence[Sequence[float]] = option(
        Group.SIZES,
        Repeated(Numbers("W,S,E,N,SIZE", positive=("SIZE",))),
        "Finer in box",
        "No edge in the box is longer than SIZE.",
        doc="No edge in each (west, south, east, north, size) is longer than its size.",
        default=(),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, (count,) in self.edges:
            if not count.is_integer():
                raise expected("--edges", "a whole number, like inlet:20", f"{name}:{count:g}")
        for _, (_, *growth) in self.spacings:
            check_number("the growth of --spacing", (*growth, DEFAULT_GROWTH)[0], 1.01, 2)
        for west, south, east, north, _ in self.refine_box:
            if west >= east or south >= north:
                raise InputError("--refine-box takes W,S,E,N,SIZE, with W below E and S below N")
        for name in dict(self.edges).keys() & dict(self.spacings).keys():
            raise InputError(f"give --edges or --spacing for {name}, not both")
