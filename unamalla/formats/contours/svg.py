"""SVG's paths and shapes, in the outermost user units, with y turned to run upwards."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from svg.path import Arc, Close, Line, Move, parse_path

from unamalla.domain.assembly import Drawing, stroke
from unamalla.domain.curve import Curve
from unamalla.domain.zoning import filled
from unamalla.errors import InputError, notice
from unamalla.formats.contours.drawing import drawn
from unamalla.formats.contours.raw import RawOutline, path_of, with_curves
from unamalla.formats.markup import Element, parsed
from unamalla.formats.text import quoted
from unamalla.limits import MAX_VERTICES
from unamalla.plane.points import Array, as_pairs
from unamalla.plane.rings import coordinates

MAX_ELEMENTS = 200_000  # counting each use of one

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16}
_SHAPES = {"path", "polygon", "polyline", "line", "rect", "circle", "ellipse"}
_GROUPS = {"svg", "g", "a", "switch"}

_DEGREES = {"": 1, "deg": 1, "rad": 180 / np.pi, "grad": 0.9, "turn": 360}
_SHARES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}

Style = dict[str, str]
Size = tuple[float, float]


class _Context(NamedTuple):
    """What an element has from those round it. `uses` counts the `use` elements that lead here.

    `size` is that of the view, to which percentages refer.
    """

    size: Size = (np.nan, np.nan)
    names: tuple[str, ...] = ()
    fill: str = "black"
    uses: int = 0


def read_outlines(path: Path) -> list[RawOutline]:
    picture, curves = _read(path)
    return with_curves(drawn(curves, "element"), picture.true_curves)


def read_drawing(path: Path) -> Drawing:
    """A filled shape is a zone, named by its id or its group's. Other shapes are lines."""
    lines, areas, outlines = [], [], []
    for name, is_filled, curves in _read(path)[0].shapes:
        strokes = [stroke(curve, *[name] * bool(name)) for curve in curves]
        if is_filled and not (area := filled(curves)).is_empty:
            areas.append((name, area))
            outlines += strokes
        else:
            lines += strokes
    return Drawing(lines, areas, outlines)


def _read(path: Path) -> tuple["_Picture", list[RawOutline]]:
    root = parsed(path.read_bytes(), "SVG")
    picture = _Picture(root)
    _, top, _, height = _view_box(root) or (0, 0, 0, 0)
    upright = np.array([[1, 0, 0], [0, -1, top + height], [0, 0, 1]])
    with np.errstate(all="ignore"):  # overflow is refused with the points
        curves = list(picture.curves(root, upright, _Context()))
    if picture.skipped:
        notice(f"left out {', '.join(f'{n} {what}' for what, n in picture.skipped.items())}")
    return picture, curves


class _Picture:
    def __init__(self, root: Element) -> None:
        self.root = root
        self.by_id = {e.attributes["id"]: e for e in root.walk() if "id" in e.attributes}
        self.rules: dict[str, Style] = {}
        for sheet in root.find("style"):
            for rule in re.sub(r"/\*[^*]*\*/", "", sheet.text).split("}"):
                selectors, _, body = rule.partition("{")
                for selector in selectors.split(","):
                    self.rules.setdefault(selector.strip(), {}).update(_declarations(body))
        self.true_curves: list[Curve] = []
        # Each one's name, whether it is filled, and its curves.
        self.shapes: list[tuple[str, bool, list[Curve]]] = []
        self.seen: Counter[str] = Counter()
        self.skipped: Counter[str] = Counter()
        self.elements = self.points = 0

    def curves(self, element: Element, frame: Array, context: _Context) -> Iterator[RawOutline]:
        size, names, fill, uses = context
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
            frame, children = frame @ _css_transform(style, size), element.children
            if tag == "use":
                children, uses = [self._target(element)], uses + 1
            if tag == "use" or (tag == "svg" and element is not self.root):
                x, y, *given = _lengths(style, size, "x y width height")
                view = children[0] if tag == "use" and children[0].tag == "symbol" else element
                frame = frame @ _shift(x, y) @ _viewport(view, np.array(given))
            if tag in ("svg", "symbol"):
                size = _size_within(element, size)
            data = _path_data(tag, style, size) if tag in _SHAPES else ""
            runs = list(self._paths(data, fill != "none"))
            if (
                runs
                and tag in ("circle", "ellipse")
                and sum(c.bends is not None for c in runs[0]) == 4
            ):  # one curve, and not four that have joints
                runs = [[_oval(runs[0])]]
            runs = [
                [curve.mapped(frame[:2, :2], complex(*frame[:2, 2])) for curve in run]
                for run in runs
            ]
            paths = [coordinates(path_of(run), "(N, 2)", "points") for run in runs]
            self.true_curves += [curve for run in runs for curve in run if curve.bends is not None]
        except InputError as error:
            raise InputError(error.cause, line=element.line) from None
        if runs:
            ids = names[not own :]
            self.shapes.append(
                (ids[0] if ids else "", fill != "none", [c for run in runs for c in run])
            )
        yield from (RawOutline([points], names=names) for points in paths)
        for child in children:
            yield from self.curves(child, frame, _Context(size, names, fill, uses))

    def _style(self, element: Element) -> Style:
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

    def _paths(self, data: str, filled: bool) -> Iterator[list[Curve]]:
        """A fill closes a path, as it does on the screen."""
        run: list[Curve] = []
        for segment in _segments(data):
            if isinstance(segment, Move) and run:
                gap = np.array([run[-1].points[-1], run[0].points[0]])
                closes = filled and sum(map(len, run)) > 1 and bool(gap[0] != gap[1])
                yield run + [Curve.straight(gap)] * closes
                run = []
            elif segment.start != segment.end or not isinstance(segment, Move | Line | Close | Arc):
                run.append(_curve(segment))
                self.points += len(run[-1])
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


def _curve(segment: Any) -> Curve:
    ends = np.array([segment.start, segment.end], complex)
    if isinstance(segment, Arc) and (
        sweep := np.radians(np.nan_to_num(getattr(segment, "delta", 0)))
    ):
        # The parser's own angles come from arc cosines, which lose half their digits near the axes.
        turn = np.exp(1j * np.radians(segment.rotation))
        radii = abs(segment.radius.real), abs(segment.radius.imag)
        frame = as_pairs(turn * np.array([radii[0], 1j * radii[1]])).T
        chord = complex(*np.linalg.solve(frame, as_pairs(ends[1] - ends[0])))
        angle = 2 * np.arcsin(1 if abs(chord) > 2 - 1e-14 else abs(chord) / 2)
        angle = np.copysign(2 * np.pi - angle if abs(sweep) > np.pi else angle, sweep)
        return Curve.arc(0, chord, angle).mapped(frame, ends[0]).with_ends(*ends)
    handles = [vars(segment).get(name) for name in ("control", "control1", "control2")]
    if not (handles := [handle for handle in handles if handle is not None]):
        return Curve.straight(ends)  # as an arc of no radius is
    return Curve.bezier(np.array([segment.start, *handles, segment.end], complex))


def _oval(quarters: list[Curve]) -> Curve:
    west, south, east, _ = (curve.points[0] for curve in quarters if curve.bends is not None)
    centre = (west + east) / 2
    return Curve.oval(centre, west - centre, south - centre)


def _path_data(tag: str, style: Style, size: Size) -> str:
    """Any shape as a path."""
    if tag == "path":
        return re.sub(r"^path\(|[\"')]", "", style.get("d", ""))
    if tag in ("polygon", "polyline"):
        points = style.get("points", "").strip()
        return points and f"M{points}{'Z' * (tag == 'polygon')}"
    if tag == "line":
        return "M{} {} {} {}".format(*_lengths(style, size, "x1 y1 x2 y2"))
    rx, ry = _lengths(style, size, "r r" if tag == "circle" else "rx ry")
    rx, ry = rx or ry, ry or rx
    if tag == "rect":
        x, y, width, height = _lengths(style, size, "x y width height")
        rx, ry = min(rx, width / 2), min(ry, height / 2)
    else:
        cx, cy = _lengths(style, size, "cx cy")
        x, y, width, height = cx - rx, cy - ry, 2 * rx, 2 * ry
    if min(width, height) <= 0:
        return ""
    across, down, turn = width - 2 * rx, height - 2 * ry, f"a{rx} {ry} 0 0 0"
    return (
        f"M{x} {y + ry} v{down} {turn} {rx} {ry} h{across} {turn} {rx} {-ry}"
        f" v{-down} {turn} {-rx} {-ry} h{-across} {turn} {-rx} {ry}"
    )


def _declarations(style: str) -> Style:
    pairs = (declaration.partition(":") for declaration in style.split(";"))
    return {key.strip(): value.removesuffix("!important").strip() for key, _, value in pairs}


def _lengths(style: Style, size: Size, keys: str) -> list[float]:
    wholes = {"x": size[0], "width": size[0], "y": size[1], "height": size[1]}
    wholes["r"] = np.hypot(*size) / np.sqrt(2)
    return [
        _length(style.get(key, "0"), wholes[re.sub(r"^[cr](?=.)|\d", "", key)], key)
        for key in keys.split()
    ]


def _length(text: str, whole: float, key: str, units: Mapping[str, float] = _PIXELS) -> float:
    found = re.fullmatch(rf"({_NUMBER})([a-z%]*)", text.strip()[:100].replace("auto", "0"))
    if found and found[2] == "%" and whole > 0:
        return float(found[1]) * whole / 100
    if not found or found[2] not in units:
        lack = ", and the picture has no size" if text.endswith("%") else ""
        raise InputError(f"{key}={quoted(text)} is not a plain length{lack}")
    return float(found[1]) * units[found[2]]


def _size_within(element: Element, around: Size) -> Size:
    if box := _view_box(element):
        return box[2], box[3]
    try:
        whole = {"width": "100%", "height": "100%"}
        width, height = _lengths(whole | element.attributes, around, "width height")
    except InputError:  # it matters only if something inside is a percentage
        return np.nan, np.nan
    return width, height


def _view_box(element: Element) -> list[float]:
    box = [float(word) for word in re.findall(_NUMBER, element.attributes.get("viewBox", ""))]
    return box if len(box) == 4 and min(box[2:]) > 0 else []


def _viewport(element: Element, size: Array) -> Array:
    """Fits the element's view box, centred, into this size."""
    if not (box := _view_box(element)):
        return np.eye(3)
    if element.attributes.get("preserveAspectRatio", "xMidYMid").split() not in (
        ["xMidYMid"],
        ["xMidYMid", "meet"],
    ):
        raise InputError("an inner view box with its own preserveAspectRatio is not understood")
    scale = (size / box[2:]).min() if size.all() else 1
    offset = (size - scale * np.array(box[2:])) / 2 * size.all() - scale * np.array(box[:2])
    return _shift(*offset) @ np.diag([scale, scale, 1])


def _shift(x: float, y: float) -> Array:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])


def _css_transform(style: Style, size: Size) -> Array:
    """The attribute or the property `transform`, and its kin, about their origin."""
    steps = [
        f"{key}({style[key]})"
        for key in ("translate", "rotate", "scale")
        if style.get(key, "none") != "none"
    ]
    text = " ".join([*steps, style.get("transform", "")])
    if text.strip() in ("", "none"):
        return np.eye(3)
    if style.get("transform-box", "view-box") != "view-box":
        raise InputError("a transform about the element's own box is not understood")
    words = [*style.get("transform-origin", "0 0").split(), "center", "center"][:2]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    x, y = (
        _length(_SHARES.get(w, w), s, "transform-origin") for w, s in zip(words, size, strict=True)
    )
    return _shift(x, y) @ _transform(text, size) @ _shift(-x, -y)


def _transform(text: str, size: Size) -> Array:
    frame = np.eye(3)
    for step in text.split(")"):
        name, _, arguments = step.partition("(")
        name, words = name.strip(" ,\t\n"), re.findall(rf"{_NUMBER}[a-z%]*", arguments)
        if name in ("translateX", "translateY", "scaleX", "scaleY"):
            words.insert(name[-1] == "X", "1" if name[0] == "s" else "0")
        wholes = size if name.startswith("translate") else (1, 1)
        values = [_length(w, wholes[k % 2], name, _PIXELS | _DEGREES) for k, w in enumerate(words)]
        match name, values:
            case "" | "none", []:
                pass
            case "matrix", [a, b, c, d, e, f]:
                frame = frame @ [[a, c, e], [b, d, f], [0, 0, 1]]
            case "translate" | "translateX" | "translateY", [x, *rest]:
                frame = frame @ _shift(x, sum(rest))
            case "scale" | "scaleX" | "scaleY", [x, *_]:
                frame = frame @ np.diag([x, values[-1], 1])
            case "rotate", [angle] | [angle, _, _]:
                x, y = values[1:] or (0, 0)
                c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
                frame = frame @ _shift(x, y) @ [[c, -s, 0], [s, c, 0], [0, 0, 1]] @ _shift(-x, -y)
            case "skew" | "skewX" | "skewY", [_, *_]:
                x, y = np.tan(np.radians([0] * (name == "skewY") + values + [0]))[:2]
                frame = frame @ [[1, x, 0], [y, 1, 0], [0, 0, 1]]
            case _:
                raise InputError(f"cannot read the transform {quoted(text)}")
    return frame
