"""SVG's paths and shapes, in the outermost user units, with y turned to run upwards."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from svg.path import Arc, Close, Line, Move, parse_path

from unamalla.errors import InputError, notice
from unamalla.formats.contours.curves import STEP, bezier
from unamalla.formats.contours.drawing import drawn
from unamalla.formats.contours.markup import Element, parsed
from unamalla.formats.contours.outline import Outline
from unamalla.formats.text import quoted
from unamalla.geometry import Array
from unamalla.geometry.rings import coordinates
from unamalla.limits import MAX_VERTICES

MAX_ELEMENTS = 200_000  # counting each use of one

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16}
_SHAPES = {"path", "polygon", "polyline", "line", "rect", "circle", "ellipse"}
_GROUPS = {"svg", "g", "a", "switch"}

Names = tuple[str, ...]


def read_outlines(path: Path) -> list[Outline]:
    root = parsed(path.read_bytes(), "SVG")
    picture = _Picture(root)
    _, top, _, height = _view_box(root) or (0, 0, 0, 0)
    upright = np.array([[1, 0, 0], [0, -1, top + height], [0, 0, 1]])
    with np.errstate(all="ignore"):  # overflow is refused with the points
        curves = list(picture.curves(root, upright, (), "black", 0))
    if picture.skipped:
        notice(f"left out {', '.join(f'{n} {what}' for what, n in picture.skipped.items())}")
    return drawn(curves, "element")


class _Picture:
    def __init__(self, root: Element) -> None:
        self.root = root
        self.by_id = {e.attributes["id"]: e for e in root.walk() if "id" in e.attributes}
        self.rules: dict[str, dict[str, str]] = {}
        for sheet in root.find("style"):
            for rule in re.sub(r"/\*[^*]*\*/", "", sheet.text).split("}"):
                selectors, _, body = rule.partition("{")
                for selector in selectors.split(","):
                    self.rules.setdefault(selector.strip(), {}).update(_declarations(body))
        self.seen: Counter[str] = Counter()
        self.skipped: Counter[str] = Counter()
        self.elements = self.points = 0

    def curves(
        self, element: Element, frame: Array, names: Names, fill: str, uses: int
    ) -> Iterator[Outline]:
        """`uses` counts the `use` elements that lead here."""
        self.elements += 1
        if self.elements > MAX_ELEMENTS or uses > 20:
            cause = f"the picture repeats itself, or is past the limit of {MAX_ELEMENTS:,} elements"
            raise InputError(cause)
        tag, style = element.tag, self._style(element)
        if tag in ("text", "image"):
            self.skipped[f"of <{tag}>"] += 1
        if tag not in _SHAPES | _GROUPS | {"use"} and not (tag == "symbol" and uses):
            return
        if style.get("display") == "none" or style.get("visibility") in ("hidden", "collapse"):
            self.skipped["hidden"] += 1
            return
        self.seen[tag] += 1
        own = [element.attributes[key] for key in ("label", "id") if key in element.attributes]
        names = (*(own or [f"{tag}{self.seen[tag]}"] * (tag in _SHAPES)), *names)
        fill = style.get("fill", fill)
        try:
            frame = frame @ _transform(element.attributes.get("transform", ""))
            if tag == "use":
                frame = frame @ _shift(*_lengths(element, "x y"))
                children = [self._target(element)]
                frame = frame @ _viewport(children[0], element)
                uses += 1
            else:
                children = element.children
                if tag == "svg" and element is not self.root:
                    frame = frame @ _shift(*_lengths(element, "x y")) @ _viewport(element, element)
            paths = list(self._paths(_path_data(element), fill != "none")) if tag in _SHAPES else []
            paths = [
                coordinates(p @ frame[:2, :2].T + frame[:2, 2], "(N, 2)", "points") for p in paths
            ]
        except InputError as error:
            raise InputError(error.cause, line=element.line) from None
        yield from (Outline([points], names=names) for points in paths)
        for child in children:
            yield from self.curves(child, frame, names, fill, uses)

    def _style(self, element: Element) -> dict[str, str]:
        attributes = element.attributes
        classes = (f".{name}" for name in attributes.get("class", "").split())
        style = dict(attributes)
        for selector in (element.tag, *classes, f"#{attributes.get('id')}"):
            style |= self.rules.get(selector, {})
        return style | _declarations(attributes.get("style", ""))

    def _target(self, use: Element) -> Element:
        address = use.attributes.get("href", "")
        if not address.startswith("#") or address[1:] not in self.by_id:
            raise InputError(f"{quoted(address)} is not in this file")
        return self.by_id[address[1:]]

    def _paths(self, data: str, filled: bool) -> Iterator[Array]:
        """A fill closes a path, as it does on the screen."""
        run: list[complex] = []
        for segment in _segments(data):
            if isinstance(segment, Move):
                if len(run) > 1:
                    closing = run[: filled and len(run) > 2 and run[0] != run[-1]]
                    yield np.array(run + closing).view(np.float64).reshape(-1, 2)
                run = [segment.end]
            elif segment.start != segment.end or not isinstance(segment, Line | Close | Arc):
                run += (points := _along(segment))
                self.points += len(points)
                if self.points > MAX_VERTICES:
                    raise InputError(f"the picture is past the limit of {MAX_VERTICES:,} points")


def _segments(data: str) -> Iterator[Any]:
    """With a last move that ends the last subpath, and shows that the parser got that far."""
    if not data.strip():
        return
    try:
        # What follows a closed subpath starts another.
        segments = parse_path(re.sub(r"[Zz](?=\s*[^\sMm])", "z m0 0", data) + "M1e300 0")
    except (ValueError, IndexError, AssertionError, ArithmeticError):
        segments = None
    if not segments or segments[-1].end != 1e300:
        raise InputError(f"the path {quoted(data.strip())} has a stray or a missing number")
    yield from segments


def _along(segment: Any) -> list[complex]:
    """The points after the segment's start."""
    if isinstance(segment, Line | Close):
        return [segment.end]
    if isinstance(segment, Arc):
        turn = abs(np.nan_to_num(getattr(segment, "delta", 0)))  # a radius of 0 makes a line
        count = int(np.ceil(np.radians(turn) / STEP - 1e-9))
        return [*(segment.point(step / count) for step in range(1, count)), segment.end]
    handles = [
        v for k in ("control", "control1", "control2") if (v := vars(segment).get(k)) is not None
    ]
    controls = np.array([segment.start, *handles, segment.end], complex)
    points = bezier(controls.view(np.float64).reshape(-1, 2))
    return [*(points[1:] @ (1, 1j)).tolist(), segment.end]


def _path_data(element: Element) -> str:
    """Any shape as a path."""
    tag, attributes = element.tag, element.attributes
    if tag == "path":
        return attributes.get("d", "")
    if tag in ("polygon", "polyline"):
        points = attributes.get("points", "").strip()
        return points and f"M{points}{'Z' * (tag == 'polygon')}"
    if tag == "line":
        return "M{} {} {} {}".format(*_lengths(element, "x1 y1 x2 y2"))
    rx, ry = _lengths(element, "r r" if tag == "circle" else "rx ry")
    rx, ry = rx or ry, ry or rx
    if tag == "rect":
        x, y, width, height = _lengths(element, "x y width height")
        rx, ry = min(rx, width / 2), min(ry, height / 2)
    else:
        cx, cy = _lengths(element, "cx cy")
        x, y, width, height = cx - rx, cy - ry, 2 * rx, 2 * ry
    if min(width, height) <= 0:
        return ""
    across, down, turn = width - 2 * rx, height - 2 * ry, f"a{rx} {ry} 0 0 0"
    return (
        f"M{x} {y + ry} v{down} {turn} {rx} {ry} h{across} {turn} {rx} {-ry}"
        f" v{-down} {turn} {-rx} {-ry} h{-across} {turn} {-rx} {ry}"
    )


def _declarations(style: str) -> dict[str, str]:
    pairs = (declaration.partition(":") for declaration in style.split(";"))
    return {key.strip(): value.strip() for key, _, value in pairs}


def _lengths(element: Element, keys: str) -> list[float]:
    lengths = []
    for key in keys.split():
        text = element.attributes.get(key, "0").strip()
        found = re.fullmatch(rf"({_NUMBER})([a-z]*)", text[:100])
        if not found or found[2] not in _PIXELS:
            raise InputError(f"{key}={quoted(text)} is not a plain length")
        lengths.append(float(found[1]) * _PIXELS[found[2]])
    return lengths


def _view_box(element: Element) -> list[float]:
    box = [float(word) for word in re.findall(_NUMBER, element.attributes.get("viewBox", ""))]
    return box if len(box) == 4 and min(box[2:]) > 0 else []


def _viewport(element: Element, sized: Element) -> Array:
    """Fits the element's view box, centred, into the size of `sized`."""
    if not (box := _view_box(element)) or (element.tag == "svg" and element is not sized):
        return np.eye(3)
    if element.attributes.get("preserveAspectRatio", "xMidYMid").split() not in (
        ["xMidYMid"],
        ["xMidYMid", "meet"],
    ):
        raise InputError("an inner view box with its own preserveAspectRatio is not understood")
    size = np.array(_lengths(sized, "width height"))
    scale = (size / box[2:]).min() if size.all() else 1
    offset = (size - scale * np.array(box[2:])) / 2 * size.all() - scale * np.array(box[:2])
    return _shift(*offset) @ np.diag([scale, scale, 1])


def _shift(x: float, y: float) -> Array:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])


def _transform(text: str) -> Array:
    frame = np.eye(3)
    for step in text.split(")"):
        name, _, arguments = step.partition("(")
        values = [float(word) for word in re.findall(_NUMBER, arguments)]
        match name.strip(" ,\t\n"), values:
            case "" | "none", []:
                pass
            case "matrix", [a, b, c, d, e, f]:
                frame = frame @ [[a, c, e], [b, d, f], [0, 0, 1]]
            case "translate", [x, *rest]:
                frame = frame @ _shift(x, sum(rest))
            case "scale", [x, *_]:
                frame = frame @ np.diag([x, values[-1], 1])
            case "rotate", [angle] | [angle, _, _]:
                x, y = values[1:] or (0, 0)
                c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
                frame = frame @ _shift(x, y) @ [[c, -s, 0], [s, c, 0], [0, 0, 1]] @ _shift(-x, -y)
            case "skewX" | "skewY" as skew, [angle]:
                slant = np.eye(3, k=1 if skew == "skewX" else -1) * [[1, 1, 0], [1, 1, 0], [0] * 3]
                frame = frame @ (np.eye(3) + np.tan(np.radians(angle)) * slant)
            case _:
                raise InputError(f"cannot read the transform {quoted(text)}")
    return frame
