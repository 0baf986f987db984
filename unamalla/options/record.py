"""An option's record, and the dataclasses whose fields are options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from functools import cache
from typing import Any, Self

from unamalla.options.checks import flag
from unamalla.options.kinds import Text


class Group(Enum):
    """A section of `--help` and a page of the editor's panel, with its title in each."""

    GRID = "Common", "Grid"
    OUTLINE = "The outline", "Outline"
    ZONES = "Zones, lines and points", "Zones"
    SEA = "Land, a box and the open sea", "Sea"
    BOUNDS = "Bounds on every cell", "Bounds"
    SIZES = "Counts and sizes (--layout blocks, or a river)", "Grid"
    SPACING = "Finer cells", "Spacing"
    BODY = "A body in a flow (--layout o, c or blocks)", "Body"
    DEPTHS = "Depths", "Depths"
    CELLS = "Curved cells and solids", "Cells"
    FORM = "The form of the files", "Files"
    SOLVER = "The solver", "Solver"

    def __init__(self, section: str, page: str) -> None:
        self.section, self.page = section, page


# The functions that take an option. The commands of these names take it too.
GENERATE, OPTIMIZE = frozenset({"generate"}), frozenset({"optimize"})
OF_SHAPE = GENERATE | {"morph"}
BOTH, WRITE = GENERATE | OPTIMIZE, frozenset({"write_grid"})


@dataclass(frozen=True)
class Option:
    """All that the interfaces need to know of an option.

    label       beside its field in the editor
    help        in `--help`, in the editor's hint and, unless `doc` differs, in Python's docstring
    keyword     in Python; by default the name of its `attribute`
    name        its flag without the dashes, and its key in a project; by default the keyword
    typed       its flag without the dashes, where another function's option has that name
    needs       the name of another option, without which this one means nothing
    in_drawing  the editor keeps it with the outline, and has no field for it
    """

    group: Group
    kind: Text
    label: str
    help: str
    default: Any = None
    functions: frozenset[str] = GENERATE
    doc: str = ""
    keyword: str = ""
    name: str = ""
    typed: str = ""
    aliases: tuple[str, ...] = ()
    needs: str = ""
    in_drawing: bool = False
    attribute: str = ""
    annotation: Any = None

    @property
    def flag(self) -> str:
        return flag(self.typed or self.name)

    @property
    def explanation(self) -> str:
        """The help, with what the kind and the default add to it."""
        words = [self.help.format(choices=", ".join(self.kind.choices))]
        words += ["Repeatable."] * (self.kind.setting is list)
        if isinstance(self.default, str | float):
            words.append(f"Default: {str(self.default).removesuffix('.0')}.")
        return " ".join(words)

    def is_given(self, argument: Any) -> bool:
        """Whether it says anything that the default does not."""
        if isinstance(argument, list | tuple | Mapping):
            return bool(argument)
        plain = isinstance(argument, str | int | float)
        return argument != self.default if plain else argument is not None

    def checked(self, argument: Any) -> Any:
        """None stands for the default."""
        if argument is None or argument is self.default:
            return self.default
        return self.kind.checked(self.flag, self.kind.as_argument(self.flag, argument))


def option(group: Group, kind: Text, label: str, help: str, **others: Any) -> Any:
    """A field of an `OptionTable`, with its `Option`."""
    record = Option(group, kind, label, help, **others)
    if isinstance(record.default, Mapping):  # which a dataclass refuses as a plain default
        return field(default_factory=lambda: record.default, metadata={"option": record})
    return field(default=record.default, metadata={"option": record})


@dataclass(frozen=True)
class OptionTable:
    """Its fields are options, each checked by its kind, and other tables."""

    def __post_init__(self) -> None:
        for each in self._own():
            vars(self)[each.attribute] = each.checked(getattr(self, each.attribute))

    @property
    def are_default(self) -> bool:
        """Whether none of its own options was given."""
        return not any(each.is_given(getattr(self, each.attribute)) for each in self._own())

    @classmethod
    def records(cls) -> list[Option]:
        """Its own options, then those of the tables in it."""
        inner = [each for table in _tables(cls).values() for each in table.records()]
        return [*cls._own(), *inner]

    @classmethod
    def of(cls, keywords: Mapping[str, Any], function: str = "") -> Self:
        """From those of the keywords that it has options for; if it is named, of this function."""
        taken = [each for each in cls._own() if function in {"", *each.functions}]
        own = {each.attribute: keywords.get(each.keyword) for each in taken}
        tables = {name: table.of(keywords, function) for name, table in _tables(cls).items()}
        return cls(**own, **tables)

    @classmethod
    @cache
    def _own(cls) -> list[Option]:
        found = []
        for member in fields(cls):
            if record := member.metadata.get("option"):
                keyword = record.keyword or member.name
                names = {
                    "attribute": member.name,
                    "keyword": keyword,
                    "name": record.name or keyword,
                }
                found.append(replace(record, annotation=member.type, **names))
        return found


def _tables(table: Any) -> dict[str, type[OptionTable]]:
    defaults = {member.name: member.default for member in fields(table)}
    return {name: type(value) for name, value in defaults.items() if isinstance(value, OptionTable)}
