"""The statements and the arithmetic of Gmsh's .geo language."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate, islice, repeat

from unamalla.errors import InputError
from unamalla.formats.text import quoted
from unamalla.limits import MAX_VERTICES

# A name whose value could not be read keeps the reason, in case the outline needs it.
Names = Mapping[str, list[float] | InputError]

_TOKEN = re.compile(
    r"//.*|/\*[\s\S]*?(?:\*/|\Z)|\"[^\"]*\"|'[^']*'|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+"
    r"|\.\.\.|[-+*/<>=!]=|\+\+|--|&&|\|\||\n|\S"
)
_ENDED_BY_A_BRACE = {"Color", "Delete", "Hide", "Show", "Recursive"}
_OPERATORS: dict[str, tuple[int, Callable[..., float]]] = {
    "||": (1, lambda a, b: a or b),
    "&&": (2, lambda a, b: a and b),
    "==": (3, operator.eq),
    "!=": (3, operator.ne),
    "<": (4, operator.lt),
    ">": (4, operator.gt),
    "<=": (4, operator.le),
    ">=": (4, operator.ge),
    "+": (5, operator.add),
    "-": (5, operator.sub),
    "*": (6, operator.mul),
    "/": (6, operator.truediv),
    "%": (6, lambda a, b: math.fmod(int(a), int(b))),
    "^": (8, math.pow),
}
_UNARY = 7
_SAME = (
    "Sqrt Sin Cos Tan Asin Acos Atan Atan2 Sinh Cosh Tanh Exp Log Log10 Fabs Floor Ceil Fmod Hypot"
)
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name.lower()) for name in _SAME.split()},
    "Abs": abs,
    "Min": min,
    "Max": max,
    "Modulo": math.fmod,
    "Round": lambda x: math.floor(x + 0.5),
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def statements(text: str) -> Iterator[tuple[list[str], int]]:
    """The words of each statement, and the line on which it starts."""
    words: list[str] = []
    line = start = 1
    depth = 0
    for word in (found[0] for found in _TOKEN.finditer(text)):
        line += word.count("\n")
        if word == "\n" or word.startswith(("//", "/*")):
            continue
        start = start if words else line
        depth += (word in "{(") - (word in "})")
        if word != ";" or depth:
            words.append(":" if word == "..." else word)
        if words and not depth and (word == ";" or _is_whole(words)):
            yield words, start
            words = []
    if words:
        yield words, start


def _is_whole(words: list[str]) -> bool:
    """Whether the statement ends here, with no semicolon."""
    if words[0] in ("If", "ElseIf", "For"):
        return words[-1] in "})" and (words[0] != "For" or words[1] == "(" or "In" in words)
    if words[-1] != "}":
        return words in (["Else"], ["EndIf"], ["EndFor"])
    if words[0].startswith("Boolean"):
        return _groups(words) == 2
    return words[0] in _ENDED_BY_A_BRACE and words[-2] in ";{"


def _groups(words: list[str]) -> int:
    depth = count = 0
    for word in words:
        depth += (word == "{") - (word == "}")
        count += word == "}" and not depth
    return count


class Reader:
    """A statement's words, taken from the left."""

    def __init__(self, words: list[str], names: Names) -> None:
        self.words, self.names, self.at = words, names, 0
        self.listed = 0  # the items of all the lists that it has made

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.at + ahead] if self.at + ahead < len(self.words) else ""

    def take(self) -> str:
        self.at += 1
        return self.peek(-1)

    def name(self) -> str:
        """The next word, with any indices: `p~{1+1}` is `p_2`."""
        word = self.take()
        while self.accept("~"):
            word += f"_{int(self._arguments()[0])}"
        return word

    def accept(self, *words: str) -> str:
        return self.take() if self.peek() in words else ""

    def expect(self, word: str) -> None:
        if (found := self.take()) != word:
            expected = quoted(word) if word else "a semicolon"
            raise InputError(
                f"expected {expected}, but found {quoted(found) if found else 'the end'}"
            )

    def skip_to(self, closing: str) -> None:
        """Past the bracket that closes the one that we are in."""
        depth = 1
        while depth and self.peek():
            word = self.take()
            depth += (word in _CLOSING) - (word in _CLOSING.values())
        self.at -= not depth
        self.expect(closing)

    def values(self) -> list[float]:
        """A number, a range `first:last:step`, a whole list `name[]`, or several in braces."""
        if self.accept("{"):
            values: list[float] = []
            while not self.accept("}"):
                values += self.values()
                if len(values) > MAX_VERTICES:
                    raise InputError(f"the list is past the limit of {MAX_VERTICES:,} points")
                if self.peek() != "}":
                    self.expect(",")
            return values
        minus = self.peek() == "-"
        if self.peek(minus + 1) + self.peek(minus + 2) in ("[]", "()"):
            listed = self._named(self.peek(minus))
            self.at, self.listed = self.at + minus + 3, self.listed + len(listed)
            return [-value if minus else value for value in listed]
        first = self.number()
        if not self.accept(":"):
            return [first]
        last = self.number()
        step = self.number() if self.accept(":") else math.copysign(1, last - first)
        if not step or (last - first) / step > MAX_VERTICES:
            raise InputError(f"the list is past the limit of {MAX_VERTICES:,} points")
        # Gmsh adds step by step, so rounding may leave out the last.
        values = list(
            islice(accumulate(repeat(step), initial=first), int(max((last - first) / step, 0)) + 2)
        )
        self.listed += len(values)
        return [value for value in values if (last - value) * step >= 0]

    def number(self) -> float:
        value = self._expression(0)
        if self.accept("?"):
            then = self.number()
            self.expect(":")
            otherwise = self.number()
            return then if value else otherwise
        return value

    def _expression(self, tighter: int) -> float:
        value = self._operand()
        while (sign := self.peek()) in _OPERATORS and _OPERATORS[sign][0] > tighter:
            rank, operation = _OPERATORS[self.take()]
            value = applied(sign, operation, value, self._expression(rank - (sign == "^")))
        return value

    def _operand(self) -> float:
        word = self.name()
        if word[:1].isdecimal() or (word[:1] == "." and word[1:]):
            return applied(word, float, word)
        if word in ("-", "+", "!"):
            value = self._expression(_UNARY)
            return {"-": -value, "+": value, "!": float(not value)}[word]
        if word == "(":
            value = self.number()
            self.expect(")")
            return value
        if word == "#":
            count = len(self._named(self.name()))
            self.at += 2  # past the brackets
            return float(count)
        if word == "Exists" and self.accept("("):
            known = self.name() in self.names
            self.expect(")")
            return float(known)
        if word == "DefineNumber":
            self.expect("[")
            value = self.number()
            self.skip_to("]")
            return value
        if word in FUNCTIONS and self.peek() in ("(", "["):
            return applied(word, FUNCTIONS[word], *self._arguments())
        values = self._named(word)
        index = int(self._arguments()[0]) if self.peek() in ("(", "[") else 0
        if not 0 <= index < len(values):
            raise InputError(f"the list {quoted(word)} has no item {index}")
        return values[index]

    def _arguments(self) -> list[float]:
        closing = _CLOSING.get(self.take(), "a bracket")
        arguments = [self.number()]
        while self.accept(","):
            arguments.append(self.number())
        self.expect(closing)
        return arguments

    def _named(self, word: str) -> list[float]:
        if word not in self.names:
            raise InputError(f"{quoted(word)} is not a number, nor a name with a value")
        if isinstance(value := self.names[word], InputError):
            raise InputError(f"{quoted(word)} has no value: {value.cause}"[:200])
        return value


def assigned(sign: str, old: list[float], new: list[float]) -> list[float]:
    """The result of `+=` and its like, for a name that holds one number."""
    return [applied(sign, _OPERATORS[sign[0]][1], *old[:1], *new[:1])]


def applied(name: str, operation: Callable[..., float], *arguments: object) -> float:
    try:
        value = float(operation(*arguments))
    except (ArithmeticError, ValueError, TypeError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{quoted(name)} gives no finite number here")
    return value
