"""The values of flags, from their text."""

import math
import re

from unamalla.errors import InputError
from unamalla.options import Wall, check_positive, checked_size


def size(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,30})\s*(?:[xX×]\s*(\d{1,30})\s*)?", text)):
        raise _expected("--size", "node counts like 40x30", text)
    return checked_size((int(found[1]), int(found[2] or found[1])))


def corners(text: str) -> list[int] | list[tuple[float, float]]:
    """Four indices from 0, or four positions."""
    form = 'four vertex numbers from 1, like 1,20,41,60, or four points, like "0,0 2,0 2,1 0,1"'
    values = numbers("--corners", form, text, r"[\s,;()]+")
    if len(values) == 8:
        return list(zip(values[::2], values[1::2], strict=True))
    if len(values) != 4 or not all(1 <= value < 2**31 and value.is_integer() for value in values):
        raise _expected("--corners", form, text)
    if len(set(values)) < 4:
        raise _expected("--corners", "four different vertices", text)
    return [int(value) - 1 for value in values]


def mismatch(text: str) -> float:
    form = "a fraction from 0 to 1, like 0.02, or a percentage, like 2%"
    values = numbers("--max-mismatch", form, text.strip().removesuffix("%"))
    whole = 100 if "%" in text else 1
    if len(values) != 1 or not 0 <= values[0] <= whole:
        raise _expected("--max-mismatch", form, text)
    return values[0] / whole


def spot(text: str) -> tuple[float, ...]:
    """x, y, radius and, if given, factor."""
    form = "X,Y,RADIUS or X,Y,RADIUS,FACTOR"
    values = numbers("--around", form, text)
    if len(values) not in (3, 4):
        raise _expected("--around", form, text)
    for name, value in zip(("radius", "factor"), values[2:], strict=False):
        check_positive(f"the {name} of --around", value)
    return tuple(values)


def wall(text: str) -> Wall:
    form = "SIDE:HEIGHT or NAME:HEIGHT, and :GROWTH if wanted, like 1:0.01 or body:1e-5:1.2"
    if not (found := re.fullmatch(r"\s*(?:(\d{1,9})|([A-Za-z][\w-]*))\s*:(.*)", text)):
        raise _expected("--wall", form, text)
    if len(values := numbers("--wall", form, found[3], ":")) > 2:
        raise _expected("--wall", form, text)
    return Wall(found[2] or int(found[1]), *values)


def boundaries(texts: list[str]) -> dict[str, list[str]]:
    places: dict[str, list[str]] = {}
    for text in texts:
        name, equals, where = text.partition("=")
        if not equals or name.strip() in ("x", "y"):
            raise _expected("--boundary", "NAME=WHERE, like inlet=x=0 or inlet=4", text)
        places.setdefault(name.strip(), []).append(where)
    if places:
        from unamalla.geometry.naming import parsed  # which needs NumPy

        parsed(places)
    return places


def numbers(flag: str, form: str, text: str, separator: str = ",") -> list[float]:
    try:
        values = [float(word) for word in re.split(separator, text.strip(" ();"))]
    except ValueError:
        raise _expected(flag, form, text) from None
    if not all(map(math.isfinite, values)):
        raise _expected(flag, form, text)
    return values


def _expected(flag: str, form: str, text: str) -> InputError:
    return InputError(f"{flag} takes {form}, not {text!r}")
