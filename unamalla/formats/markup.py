"""XML as a tree of elements that know their lines. Entities are refused, never expanded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from unamalla.errors import InputError
from unamalla.formats.text import decoded, quoted

MAX_DEPTH = 200


@dataclass
class Element:
    """Its `tag` and the keys of its `attributes` are without their namespaces' prefixes."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def walk(self) -> Iterator["Element"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def find(self, tag: str) -> list["Element"]:
        return [element for element in self.walk() if element.tag == tag]


def parsed(data: bytes, kind: str) -> Element:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([-\w]+)", data[:200])
    text = decoded(data, declared[1].decode() if declared else None)
    text = re.sub(r"<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text, count=1)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > MAX_DEPTH:
            raise InputError(f"elements are nested more than {MAX_DEPTH} deep")
        plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        element = Element(tag.rpartition(":")[2], plain | attributes, parser.CurrentLineNumber)
        stack[-1].children.append(element)
        stack.append(element)

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f"the file defines the XML entity {quoted(name)}, and entities are not expanded;"
            f" save it as plain {kind}",
            line=parser.CurrentLineNumber,
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"this is not valid {kind}: {expat.ErrorString(error.code)}"
        raise InputError(cause, line=error.lineno) from None
    return stack[0].children[0]
