"""The part of Gmsh's .geo language that describes a plane outline.

It is read as data and never run: its loops are bounded, and no other file is opened. Macros and
transformations are refused by name.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import shapely

from unamalla.domain import Contour
from unamalla.domain.assembly import Drawing
from unamalla.domain.curve import Curve
from unamalla.domain.repair import polygons
from unamalla.errors import InputError, muted, notice
from unamalla.formats.contours import geo_curves
from unamalla.formats.contours.geo_flow import Flow
from unamalla.formats.contours.geo_syntax import Reader, assigned
from unamalla.formats.contours.geo_zones import Groups, Surfaces, drawing_of, fragments
from unamalla.formats.contours.raw import RawOutline, nested, of_polygon, rings_of, with_curves
from unamalla.formats.text import quoted, read_text, write_rows
from unamalla.limits import MAX_VERTICES
from unamalla.plane.points import Array, as_complex, as_pairs
from unamalla.plane.rings import closed, coordinates

KEEPS = {"holes"}

T = TypeVar("T")

_CURVES = {"Line", "Circle", "Ellipse", "Spline", "BSpline", "Bezier"}
_SURFACES = {"Plane Surface", "Surface", "Ruled Surface"}
_LOOPS = {"Curve Loop", "Line Loop"}
_BOOLEANS = {
    "BooleanDifference": shapely.difference,
    "BooleanIntersection": shapely.intersection,
    "BooleanUnion": shapely.union,
}
# These shape the mesh or the screen, not the outline.
_HARMLESS = re.compile(
    r"Transfinite|Recombine|Mesh|Field|Background|Characteristic|Color|Smoother|Coherence"
    r"|General|Geometry|Printf|View|Hide|Show|Periodic|Compound|Reverse|Save|BoundaryLayer"
)
_NEW = ("newl", "newc", "newll", "newcl", "news", "newreg")


def read_drawing(path: Path) -> Drawing:
    script = _script(path)
    points = {tag: complex(x, y) for tag, (x, y, _) in script.points.items()}
    return drawing_of(script.surfaces, script.lines, points, script.true_curves, script.groups)


def _script(path: Path) -> "_Script":
    script = _Script()
    flow = Flow(read_text(path), script.names)
    try:
        with np.errstate(all="ignore"):
            for words in flow:
                script.add(words, flow.line)
    except InputError as error:
        solid = "; the points are not all at one z" * (len(script.heights) > 1)
        raise InputError(error.cause + solid, line=flow.line) from None
    except RecursionError:
        raise InputError("brackets or loops are nested too deep", line=flow.line) from None
    if len(script.heights) > 1:
        notice("the points are not all at one z; took them as seen from above")
    return script


def read_outlines(path: Path) -> list[RawOutline]:
    script = _script(path)
    surfaces = [outline for parts in script.surfaces.values() for outline in parts]
    found = surfaces
    # UNAMalla 6 gives each hole a surface of its own.
    if all(len(surface.rings) == 1 for surface in surfaces):
        found = nested(surfaces or list(script.loops.values()) or list(script.only_points()))
    if len(found) > 1 and len(whole := polygons(_covered(found))) == 1:
        found = [*found, replace(of_polygon(whole[0]), names=["all"], spare=True)]
    with muted():
        named = script.groups.names("Curve", script.lines)
    labels = [Curve.label(script.lines[tag].points, name) for tag, name in named.items()]
    return with_curves(found, [*script.true_curves, *labels])


def write_contour(path: Path, contour: Contour) -> None:
    rings = [ring[:-1] for ring in rings_of(contour)]
    first = 1
    with path.open("wb") as file:
        for loop, ring in enumerate(rings, 1):
            tags = np.arange(first, first + len(ring))
            write_rows(file, np.column_stack([tags, ring]), "Point(%d) = {%r,%r,0};")
            write_rows(
                file, np.column_stack([tags, tags, np.roll(tags, -1)]), "Line(%d) = {%d,%d};"
            )
            file.write(b"Line Loop(%d) = {%d:%d};\n" % (loop, tags[0], tags[-1]))
            first += len(ring)
        file.write(b"Plane Surface(1) = {1:%d};\n" % len(rings))


class _Script:
    """Points and curves are rows of x, y and the line that gave them."""

    def __init__(self) -> None:
        self.names: dict[str, list[float] | InputError] = {"Pi": [np.pi]}
        self.points: dict[int, tuple[float, float, int]] = {}
        self.heights: set[float] = set()
        self.curves: dict[int, Array] = {}
        self.true_curves: list[Curve] = []
        self.lines: dict[int, Curve] = {}
        self.groups = Groups()
        self.loops: dict[int, RawOutline] = {}
        self.surfaces: dict[int, list[RawOutline]] = {}
        self.open_cascade = False
        self.next_point = self.next_other = 1
        self.spent = 0
        self._reserve("Point", 0)

    def add(self, words: Reader, line: int) -> None:
        kind = words.name()
        if f"{kind} {words.peek()}" in _LOOPS | _SURFACES | {"Surface Loop"}:
            kind += f" {words.take()}"
        if kind in _BOOLEANS:
            self._combine(kind, words)
        elif kind == "BooleanFragments":
            self._fragments(words)
        elif kind == "Coherence" and self.open_cascade and not words.peek():
            operands, self.surfaces = self.surfaces, {}
            self._cut(operands, [])
        elif kind == "Physical":
            self.groups.add_physical(words)
        elif kind in ("Point", "Line", "Curve") and "In" in words.words:
            self.groups.embedded[kind.replace("Line", "Curve")] += [
                round(tag) for tag in words.values()
            ]
        elif (
            words.peek() == "("
            and kind in {"Point", "Disk", "Rectangle"} | _CURVES | _LOOPS | _SURFACES
        ):
            self._define(kind, self._tag(kind, words), words, line)
        elif kind == "Delete":
            self._operands(words, deleting=True)
        elif kind == "SetFactory":
            self.open_cascade = '"OpenCASCADE"' in words.words
        elif kind == "DefineConstant":
            self._constants(words)
        elif _is_assignment(words):
            self._assign(kind, words)
        elif not _is_harmless(words):
            raise _refusal(kind)

    def only_points(self) -> Iterator[RawOutline]:
        if self.curves:
            raise InputError("the lines are in no Line Loop; the file may be cut short")
        if self.points:
            yield _outline(np.array(list(self.points.values())))

    def _tag(self, kind: str, words: Reader) -> int:
        words.expect("(")
        tag = round(words.number())
        words.expect(")")
        words.expect("=")
        self._reserve(kind, tag)
        return tag

    def _reserve(self, kind: str, tag: int) -> None:
        if kind == "Point":
            self.next_point = max(self.next_point, tag + 1)
        else:
            self.next_other = max(self.next_other, tag + 1)
        self.names["newp"] = [self.next_point]
        self.names |= {name: [self.next_other] for name in _NEW}

    def _spend(self, count: int) -> None:
        self.spent += count
        if self.spent > 8 * MAX_VERTICES:
            raise InputError(f"the script is past the limit of {MAX_VERTICES:,} points")

    def _assign(self, name: str, words: Reader) -> None:
        try:
            whole = words.peek(1) in ("]", ")")
            index = None
            if words.accept("[", "("):
                index = None if whole else round(words.number())
                words.take()
            sign = words.take()
            if words.accept("BooleanFragments"):
                new = list(map(float, self._fragments(words)))
            else:
                new = [1.0] if sign in ("++", "--") else words.values()
            words.expect("")
            old = [] if sign == "=" and index is None else self.names.get(name, [])
            if isinstance(old, InputError):
                raise old
            if index is not None:
                if not 0 <= index <= len(old) + 1000:
                    raise InputError(f"the list has no item {index}")
                old = old + [0.0] * (index + 1 - len(old))
                new = new[:1] if sign == "=" else assigned(sign, old[index:], new)
                new = old[:index] + new + old[index + 1 :]
            elif sign != "=":
                new = old + new if whole and sign == "+=" else assigned(sign, old, new)
        except InputError as error:
            # What makes entities, like `s[] = Extrude ...`, matters even if its value does not.
            for word in words.words:
                if re.match(
                    "Extrude|Translate|Rotate|Dilate|Symmetry|Duplicata|Boolean|Split", word
                ):
                    raise _refusal(word) from None
            self.names[name] = error
        else:
            self._spend(len(new))
            self.names[name] = new

    def _constants(self, words: Reader) -> None:
        words.expect("[")
        while words.peek() not in ("]", ""):
            name, value = words.take(), [0.0]
            if words.accept("="):
                braced = words.accept("{")
                value = [] if words.peek().startswith(('"', "Str")) else [words.number()]
                if braced:
                    words.skip_to("}")
                elif not value:
                    words.take()
            self.names.setdefault(name, value)
            words.accept(",")

    def _define(self, kind: str, tag: int, words: Reader, line: int) -> None:
        if kind == "Point":
            words.expect("{")
            x = words.number()
            words.expect(",")
            y = words.number()
            self.heights.add(words.number() if words.accept(",") else 0)
            words.skip_to("}")  # its mesh size does not matter
            words.expect("")
            self.points[tag] = x, y, line
            return
        values = words.values()
        words.expect("")
        if not values:
            raise InputError(f"the {kind} is empty")
        tags = [round(value) for value in values]
        if kind in _LOOPS:
            self.loops[tag] = self._loop(tags)
        elif kind in _SURFACES:
            loops = [_find(self.loops, abs(t), "loop") for t in tags]
            self._spend(sum(len(loop.rings[0]) for loop in loops))
            self.surfaces[tag] = [RawOutline([loop.rings[0] for loop in loops], loops[0].lines)]
        elif kind in ("Disk", "Rectangle"):
            self.surfaces[tag] = [RawOutline([ring := self._shape(kind, values)])]
            sides = map(Curve.straight, as_complex(np.stack([ring[:-1], ring[1:]], 1)))
            for side in self.true_curves[-1:] if kind == "Disk" else sides:
                self.lines[max(self.lines, default=0) + 1] = side
        elif self.open_cascade and len(values) > {"Circle": 3, "Ellipse": 4}.get(kind, np.inf):
            self.curves[tag] = np.insert(self._shape(kind, values), 2, line, axis=1)
            self.lines[tag] = self.true_curves[-1]
        else:
            rows = np.array([_find(self.points, t, "point") for t in tags])
            if kind != "Line":
                path = self._kept(geo_curves.through(kind, as_complex(rows), self.open_cascade))
                rows = np.vstack([rows[0], np.insert(path[1:-1], 2, line, axis=1), rows[-1]])
            elif len(rows) == 2:
                self._kept(Curve.straight(as_complex(rows)))
            self._spend(len(rows))
            self.curves[tag] = rows
            self.lines[tag] = (
                Curve.straight(as_complex(rows)) if kind == "Line" else self.true_curves[-1]
            )

    def _kept(self, curve: Curve) -> Array:
        """Its points. The curve itself is kept for the outlines that come to have them."""
        self.true_curves.append(curve)
        return as_pairs(curve.points)

    def _shape(self, kind: str, values: list[float]) -> Array:
        """One of OpenCASCADE's, given by x, y, z and its sizes."""
        place, sizes = np.array(values[:2]), values[3:]
        self.heights.update(values[2:3])
        self._spend(400)
        match kind, sizes:
            case "Rectangle", [width, height] | [width, height, 0]:
                return closed(place + np.array([(0, 0), (width, 0), (width, height), (0, height)]))
            case ("Circle" | "Disk", [_]) | ("Disk" | "Ellipse", [_, _]):
                return self._kept(geo_curves.oval(complex(*place), sizes))
            case ("Circle", [_, _, _]) | ("Ellipse", [_, _, _, _]):
                return self._kept(geo_curves.oval(complex(*place), sizes[:-2], *sizes[-2:]))
        raise InputError(f"a {kind} with {len(values)} values is not understood")

    def _operands(
        self, words: Reader, deleting: bool = False
    ) -> tuple[Surfaces, dict[str, list[int]]]:
        """The surfaces in `{ Surface{1}; Delete; }`, and the tags of each kind.

        Deleted points and curves may stay.
        """
        tags: dict[str, list[int]] = defaultdict(list)
        words.expect("{")
        while not words.accept("}"):
            if (kind := words.take().replace("Line", "Curve")) == "Delete":
                deleting = True
            elif kind == "Surface" and words.peek(1) == ":":
                tags[kind] += self.surfaces
                words.at += 3
            else:
                tags[kind] += [round(value) for value in words.values()]
            words.expect(";")
        found = {tag: _find(self.surfaces, tag, "surface") for tag in tags["Surface"]}
        for tag in found if deleting else ():
            del self.surfaces[tag]
        return found, tags

    def _fragments(self, words: Reader) -> list[int]:
        # A surface may be both an object and a tool, so none is deleted until both are read.
        before = dict(self.surfaces)
        objects, first = self._operands(words)
        left, self.surfaces = self.surfaces, before
        tools, second = self._operands(words)
        self.surfaces = {tag: own for tag, own in left.items() if tag not in objects | tools}
        for kind, tags in self.groups.embedded.items():
            tags += first[kind] + second[kind]
        return self._cut(objects | tools, first["Curve"] + second["Curve"])

    def _cut(self, operands: Surfaces, lines: list[int]) -> list[int]:
        """As in Gmsh, a surface that stays whole keeps its tag, and other pieces get the next."""
        if not operands:
            return []
        self._spend(
            sum(len(ring) for own in operands.values() for part in own for ring in part.rings)
        )
        pieces = fragments(
            operands, [_find(self.lines, tag, "curve") for tag in lines], self.true_curves
        )
        counts, new = Counter(tag for tags, _ in pieces for tag in tags), defaultdict(list)
        found, self.groups.is_renumbered = [], True
        for tags, piece in pieces:
            self.true_curves += piece.curves
            if whole := [tag for tag in tags if counts[tag] == 1]:
                self.surfaces[whole[0]] = [piece]
                found.append(whole[0])
            else:
                new[tags[0]].append(piece)
        for own in filter(None, map(new.get, operands)):
            first = max(self.surfaces, default=0) + 1
            self.surfaces |= {tag: [piece] for tag, piece in enumerate(own, first)}
            self.groups.unordered.append({*range(first, first + len(own))})
            found += range(first, first + len(own))
        self._reserve("Surface", max(self.surfaces, default=0))
        return sorted(found)

    def _combine(self, kind: str, words: Reader) -> None:
        tag = self._tag(kind, words) if words.peek() == "(" else None
        operands = [self._operands(words)[0] for _ in range(2)]
        objects, tools = ([part for own in each.values() for part in own] for each in operands)
        tags, self.groups.is_renumbered = list(operands[0]), True
        words.expect("")
        if tag is None:
            tag = tags[0] if tags and tags[0] not in self.surfaces else self.next_other
            self._reserve(kind, tag)
        self._spend(sum(len(ring) for outline in objects + tools for ring in outline.rings))
        result = _BOOLEANS[kind](_covered(objects), _covered(tools))
        self.surfaces[tag] = list(map(of_polygon, polygons(result)))

    def _loop(self, tags: list[int]) -> RawOutline:
        """Gmsh takes a loop's curves in any order, and OpenCASCADE in either direction."""
        curves = [_find(self.curves, abs(t), "line")[:: -1 if t < 0 else 1] for t in tags]
        self._spend(sum(map(len, curves)))
        leaving: dict[tuple[float, ...], list[tuple[int, Array]]] = {}
        for step in (-1, 1) if self.open_cascade else (1,):
            for number, curve in reversed(list(enumerate(curves))):
                leaving.setdefault(_place(curve[::step][0]), []).append((number, curve[::step]))
        walked, used = [curves[0]], {0}
        while len(used) < len(curves):
            onward = [way for way in leaving.get(_place(walked[-1][-1]), []) if way[0] not in used]
            if not onward:
                raise InputError("the loop's lines do not join end to start")
            used.add(onward[-1][0])
            walked.append(onward[-1][1])
        if len(walked[0]) < 2 or _place(walked[-1][-1]) != _place(walked[0][0]):
            raise InputError("the loop does not close")
        rows = np.concatenate([curve[:-1] for curve in walked])
        # From the point that the file gives first, so that corner numbers match.
        return _outline(closed(np.roll(rows, -rows[:, 2].argmin(), axis=0)))


def _is_assignment(words: Reader) -> bool:
    """Gmsh's own words, like `Sphere(1) =` and `View[0].Name =`, start with a capital."""
    name = words.words[0]
    if words.peek() == "(":
        return name[0].islower()
    if words.peek() == "[":
        return name not in ("View", "Field")
    return words.peek() in ("=", "+=", "-=", "*=", "/=", "++", "--")


def _is_harmless(words: Reader) -> bool:
    """An option, a size field, or a guide for Gmsh's own mesh."""
    first = words.words[0]
    sizes = first == "Merge" and words.peek().endswith('.pos"')
    return bool(_HARMLESS.match(first)) or words.peek() == "." or sizes


def _refusal(name: str) -> InputError:
    return InputError(
        f"cannot read {quoted(name)}: a .geo file is read as plane data, and is not run"
    )


def _place(row: Array) -> tuple[float, ...]:
    return tuple(row[:2].tolist())


def _outline(rows: Array) -> RawOutline:
    return RawOutline([coordinates(rows[:, :2], "(N, 2)", "points")], rows[:, 2].astype(np.intp))


def _covered(outlines: list[RawOutline]) -> shapely.Geometry:
    faces = [
        shapely.Polygon(o.rings[0], o.rings[1:]) for o in outlines if min(map(len, o.rings)) > 3
    ]
    return shapely.union_all(shapely.make_valid(faces))


def _find(known: dict[int, T], tag: int, kind: str) -> T:
    if tag not in known:
        raise InputError(f"{kind} {tag} is not defined")
    return known[tag]
