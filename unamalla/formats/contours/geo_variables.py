"""A .geo script's variables and lists, assigned by Gmsh's rules."""

import math
import re
from collections import Counter
from collections.abc import Callable

from unamalla.errors import InputError
from unamalla.formats.contours.geo_statements import refusal
from unamalla.formats.contours.geo_syntax import FUNCTIONS, Reader, assigned

# What gives a value and changes nothing. We need not know the value unless the outline uses it.
_QUERIES = re.compile(
    r"Str\w*|Sprintf|Get\w+|Define(Number|String)|(Combined|Oriented)?Boundary|PointsOf"
    r"|Point|Curve|Line|Surface|Volume|Physical|BoundingBox|Unique|LinSpace|LogSpace|List|Catenary"
    r"|Mass|CenterOfMass|Rand|Exists|FileExists|Find|DirName|AbsolutePath|(Upper|Lower)Case\w*"
    r"|Color|Name|Choices|Range|Field|View|Parent|Normal|Curvature|Parametric|TextAttributes"
)


class Variables:
    """`spend` is told the length of each list that is made."""

    def __init__(self, spend: Callable[[int], None]) -> None:
        self.values: dict[str, list[float] | InputError] = {"Pi": [math.pi]}
        self.lists: set[str] = set()
        self.spend = spend

    def assign(self, name: str, words: Reader, boolean: Callable[[], list[int]]) -> None:
        """The rest of a statement that began with the name; its value may be a `boolean`'s."""
        start = next(k for k, word in enumerate(words.words) if word[-1] == "=" or word in "++--")
        is_boolean = "".join(words.words[start + 1 : start + 2]).startswith("Boolean")
        if not is_boolean:
            self._check_has_no_effect(words.words[start + 1 :])
        try:
            whole, index = words.peek(1) in ("]", ")"), None
            if words.accept("[", "("):
                index = None if whole else int(words.number())
                words.take()
            if (sign := words.take()) in ("++", "--"):
                new = [1.0]
            else:
                new = list(map(float, boolean())) if is_boolean else words.values()
            words.expect("")
            found = self._updated(name, sign, new, whole, index)
        except InputError as error:
            if is_boolean:
                raise
            self.values[name] = error
        else:
            self.spend(len(found))
            self.values[name] = found

    def define_constants(self, words: Reader) -> None:
        words.expect("[")
        while words.peek() not in ("]", ""):
            name, value = words.name(), [0.0]
            if words.accept("="):
                braced = words.accept("{")
                value = [] if words.peek().startswith(('"', "Str")) else [words.number()]
                if braced:
                    words.skip_to("}")
                elif not value:
                    words.take()
            self.values.setdefault(name, value)
            words.accept(",")

    def _check_has_no_effect(self, value: list[str]) -> None:
        for word, after in zip(value, [*value[1:], ""], strict=False):
            is_call = word[0].isupper() and after in ("{", "(", "[", "Curve", "Line", "Surface")
            is_known = word in self.values or word in FUNCTIONS or _QUERIES.fullmatch(word)
            if word in ("++", "--") or (is_call and not is_known):
                raise refusal(word)

    def _updated(
        self, name: str, sign: str, new: list[float], whole: bool, index: int | None
    ) -> list[float]:
        if whole or (sign == "=" and index is None and len(new) != 1) or name not in self.values:
            self.lists.add(name)
        if sign == "=" and index is None and not whole and len(new) == 1:
            self.lists.discard(name)
        if isinstance(old := self.values.get(name, []), InputError):
            if sign != "=" or index is not None:
                raise old
            old = []
        if index is None and name in self.lists:
            return _as_list(sign, old, new)
        if not 0 <= (at := index or 0) <= len(old) + 1000 or len(new) != 1:
            raise InputError(f"the list has no item {at}, or it is given several values")
        old = old + [0.0] * (at + 1 - len(old))
        return old[:at] + (new if sign == "=" else assigned(sign, old[at:], new)) + old[at + 1 :]


def _as_list(sign: str, old: list[float], new: list[float]) -> list[float]:
    if sign in ("=", "+="):
        return old * (sign == "+=") + new
    if sign != "-=":
        raise InputError(f"a list has no {sign}")
    gone, kept = Counter(new), []
    for value in old:
        gone[value] -= 1
        kept += [value] * (gone[value] < 0)
    return kept
