"""The order in which a .geo script's statements count: its conditions and its bounded loops."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from unamalla.errors import InputError
from unamalla.formats.contours.geo_syntax import Reader, statements
from unamalla.formats.text import quoted

# The words and items of lists that loops may repeat, in all.
MAX_REPEATED = 1_000_000

_OPENERS = {"ElseIf": "If", "Else": "If", "EndIf": "If", "EndFor": "For"}


@dataclass
class _Statement:
    """An `If` has a body, and so has each of its `ElseIf` and `Else`, which are its `others`."""

    words: list[str]
    line: int
    body: list["_Statement"] = field(default_factory=list)
    others: list["_Statement"] = field(default_factory=list)


class Flow:
    """Gives each plain statement in turn. `names` must be brought up to date between them."""

    def __init__(self, text: str, names: dict[str, list[float] | InputError]) -> None:
        self.script, self.names = _nested(text), names
        self.line = self.loops = self.repeated = 0

    def __iter__(self) -> Iterator[Reader]:
        return self._through(self.script)

    def _through(self, body: list[_Statement]) -> Iterator[Reader]:
        for statement in body:
            if statement.words[0] == "If":
                taken = next(filter(self._holds, [statement, *statement.others]), None)
                yield from self._through(taken.body if taken else [])
            elif statement.words[0] == "For":
                yield from self._loop(statement)
            else:
                yield (words := self._reader(statement))
                self._count(words.listed)

    def _reader(self, statement: _Statement) -> Reader:
        self.line = statement.line
        self._count(len(statement.words))
        return Reader(statement.words, self.names)

    def _count(self, words: int) -> None:
        self.repeated += words * (self.loops > 0)
        if self.repeated > MAX_REPEATED:
            raise InputError(f"the loops are past the limit of {MAX_REPEATED:,} words")

    def _holds(self, branch: _Statement) -> bool:
        words = self._reader(branch)
        return words.take() == "Else" or bool(words.number())

    def _loop(self, loop: _Statement) -> Iterator[Reader]:
        """`For name In {first:last:step}`, or `For (first:last)`."""
        words, name = self._reader(loop), ""
        words.take()
        if not words.accept("("):
            name = words.name()
            words.expect("In")
            words.expect("{")
        first = words.number()
        words.expect(":")
        last = words.number()
        step = words.number() if words.accept(":") else 1.0
        self.loops += 1
        self.names[name] = [value := first]
        # As in Gmsh, the body may change the variable, which keeps its last value afterwards.
        while (last - value) * step >= 0:
            self._count(1)
            yield from self._through(loop.body)
            self.line, now = loop.line, self.names[name] if name else [value]
            if isinstance(now, InputError) or len(now) != 1:
                raise InputError(f"the loop's variable {quoted(name)} is no longer a number")
            self.names[name] = [value := now[0] + step]
        self.loops -= 1


def _nested(text: str) -> list[_Statement]:
    unclosed = [_Statement([""], 0)]
    for words, line in statements(text):
        statement, inner = _Statement(words, line), unclosed[-1]
        if words[0] not in _OPENERS:
            (inner.others or [inner])[-1].body.append(statement)
            unclosed += [statement] * (words[0] in ("If", "For"))
        elif inner.words[0] != _OPENERS[words[0]]:
            raise InputError(f"this {words[0]} follows no {_OPENERS[words[0]]}", line=line)
        elif words[0].startswith("End"):
            unclosed.pop()
        else:
            inner.others.append(statement)
    if len(unclosed) > 1:
        kind = unclosed[-1].words[0]
        raise InputError(f"this {kind} has no End{kind}", line=unclosed[-1].line)
    return unclosed[0].body
