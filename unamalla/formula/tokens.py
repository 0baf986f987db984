"""A formula's text as tokens, and errors that point into it."""

import re
from typing import NamedTuple

from unamalla.errors import InputError

MAX_LENGTH = 10_000

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
    r"|(?P<name>[a-z][a-z0-9_]*|π)"
    r"|(?P<sign>\*\*|\.\.|[<>=]=|[-+*/^()\[\],=<>≤≥−–×·²³])"
    r"|(?P<stray>\S)",
    re.IGNORECASE,
)
# As pasted from a typeset page, or typed by a programmer.
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "π": "pi"}
_SPELLINGS |= {"==": "=", "≤": "<=", "≥": ">="}


class Token(NamedTuple):
    kind: str
    text: str
    column: int  # from 1
    source: str

    def error(self, cause: str) -> InputError:
        first = max(self.column - 61, 0)
        excerpt = "".join(c if c.isprintable() else " " for c in self.source[first : first + 90])
        caret = "^".rjust(self.column - first)
        return InputError(f"column {self.column}: {cause}\n  {excerpt}\n  {caret}")


def tokenize(source: str) -> list[Token]:
    if len(source) > MAX_LENGTH:
        raise InputError(f"a formula may have {MAX_LENGTH:,} characters, not {len(source):,}")
    if not source.strip():
        raise InputError("the formula is empty")
    tokens = []
    for match in _TOKEN.finditer(source):
        text = match[0].lower()
        token = Token(str(match.lastgroup), _SPELLINGS.get(text, text), match.start() + 1, source)
        if token.kind == "stray":
            raise token.error(f"unexpected character {match[0]!r}")
        if text in "²³":
            tokens.append(token._replace(text="^"))
            token = token._replace(kind="number", text=str("²³".index(text) + 2))
        tokens.append(token)
    return [*tokens, Token("end", "", len(source.rstrip()) + 1, source)]
