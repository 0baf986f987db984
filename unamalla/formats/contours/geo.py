"""The part of Gmsh's .geo language that describes a plane outline.

It is read as data and never run: its loops are bounded, and no other file is opened. A statement
that may change the geometry is carried out, or refused by name.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import TypeVar

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.assembly import Drawing
from unamalla.domain.curve import Curve
from unamalla.domain.repair import polygons
from unamalla.errors import InputError, muted, notice
from unamalla.formats.contours import geo_curves
from unamalla.formats.contours.geo_booleans import BOOLEANS, covered, pieces_of
from unamalla.formats.contours.geo_flow import Flow
from unamalla.formats.contours.geo_statements import is_assignment, refusal, skip
from unamalla.formats.contours.geo_syntax import Reader
from unamalla.formats.contours.geo_variables import Variables
from unamalla.formats.contours.geo_zones import Groups, Surfaces, drawing_of, fragments
from unamalla.formats.contours.raw import (
    RawOutline,
    nested,
    of_polygon,
    path_of,
    rings_of,
    with_curves,
)
from unamalla.formats.text import read_text, write_rows
from unamalla.limits import MAX_VERTICES
from unamalla.plane.points import Array, as_complex, as_pairs
from unamalla.plane.rings import closed, coordinates

KEEPS = {"holes"}

T = TypeVar("T")

_CURVES = {"Line", "Circle", "Ellipse", "Spline", "BSpline", "Bezier"}
_SURFACES = {"Plane Surface", "Surface", "Ruled Surface"}
_LOOPS = {"Curve Loop", "Line Loop"}
# Tags for pieces that only Gmsh can number, which a script can hold in a list but not name.
_UNKNOWN_TAGS = 10**9
_NEW = ("newl", "newc", "newll", "newcl", "news", "newreg")


def read_drawing(path: Path) -> Drawing:
    script = _script(path)
    points = {tag: complex(x, y) for tag, (x, y, _) in script.points.items()}
    return drawing_of(script.surfaces, script.lines, points, script.true_curves, script.groups)


def has_embedded(path: Path) -> bool:
    with muted():
        is_said = re.search(r"\bIn\s+Surface\b", read_text(path))
        return bool(is_said) and any(_script(path).groups.embedded.values())


def _script(path: Path, scale: float = 1) -> "_Script":
    script = _Script(scale)
    flow = Flow(read_text(path), script.names)
    try:
        with np.errstate(all="ignore"):
            for words in flow:
                if words.words in (["Exit"], ["Abort"]):
                    break
                script.add(words, flow.line)
    except InputError as error:
        solid = "; the points are not all at one z" * (len(script.heights) > 1)
        raise InputError(error.cause + solid, line=flow.line) from None
    except RecursionError:
        raise InputError("brackets or loops are nested too deep", line=flow.line) from None
    if script.saved_scale != scale:
        notice(f"scaled the lengths by Mesh.ScalingFactor, {script.saved_scale:g}")
        return _script(path, script.saved_scale)
    if len(script.heights) > 1:
        notice("the points are not all at one z; took them as seen from above")
    return script


def read_outlines(path: Path) -> list[RawOutline]:
    script = _script(path)
    surfaces = [outline for parts in script.surfaces.values() for outline in parts]
    found = surfaces
    # UNAMalla 6 gives each hole a surface of its own.
    if not (surfaces and script.open_cascade) and all(len(own.rings) == 1 for own in surfaces):
        loops = [ring for rings in script.loops.values() for ring in rings]
        found = nested(surfaces or loops or list(script.only_points()))
        if len(found) < len(surfaces):
            notice("took each surface that lies inside another as a hole in it")
    if any(script.groups.embedded.values()):
        remark = "left out the embedded lines and points; --layout blocks follows them"
        found = [replace(outline, remarks=[remark]) for outline in found]
    if len(found) > 1 and len(whole := polygons(covered(found))) == 1:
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

    def __init__(self, scale: float) -> None:
        self.scale, self.saved_scale = scale, 1.0
        self.variables = Variables(self._spend)
        self.names = self.variables.values
        self.points: dict[int, tuple[float, float, int]] = {}
        self.heights: set[float] = set()
        self.curves: dict[int, Array] = {}
        self.true_curves: list[Curve] = []
        self.lines: dict[int, Curve] = {}
        self.groups = Groups()
        self.loops: dict[int, list[RawOutline]] = {}
        self.surfaces: dict[int, list[RawOutline]] = {}
        self.open_cascade = False
        self.next_point = self.next_other = 1
        self.spent = 0
        self._reserve("Point", 0)

    def add(self, words: Reader, line: int) -> None:
        kind = words.name()
        if f"{kind} {words.peek()}" in _LOOPS | _SURFACES | {"Surface Loop"}:
            kind += f" {words.take()}"
        if kind.startswith("Boolean"):
            self._boolean(words, kind)
        elif kind == "Coherence" and self.open_cascade and not words.peek():
            operands, self.surfaces = self.surfaces, {}
            self._cut(operands, [])
        elif kind == "Physical":
            self.groups.add_physical(words)
        elif kind in ("Point", "Line", "Curve") and "In" in words.words:
            self.groups.embedded[kind.replace("Line", "Curve")] += [
                int(tag) for tag in words.values()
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
            self.variables.define_constants(words)
        elif words.words[:3] == ["Mesh", ".", "ScalingFactor"]:
            words.at = 3
            words.expect("=")
            if not (factor := words.number()) > 0:
                raise InputError("Mesh.ScalingFactor must be positive")
            self.saved_scale = factor
        elif is_assignment(words):
            self.variables.assign(kind, words, partial(self._boolean, words))
        else:
            skip(words)

    def only_points(self) -> Iterator[RawOutline]:
        if self.curves:
            raise InputError("the lines are in no Line Loop; the file may be cut short")
        if self.points:
            yield _outline(np.array(list(self.points.values())))

    def _tag(self, kind: str, words: Reader) -> int:
        words.expect("(")
        tag = int(words.number())
        words.expect(")")
        words.expect("=")
        known = self.points if kind == "Point" else self.lines if kind in _CURVES else self.surfaces
        if (
            kind not in _LOOPS
            and tag in known
            and not kind.startswith("Boolean")
            and self.open_cascade
        ):
            raise InputError(f"{kind} {tag} is defined already")
        self._reserve(kind, tag)
        return tag

    def _reserve(self, kind: str, tag: int) -> None:
        if kind == "Point":
            self.next_point = max(self.next_point, tag + 1)
        else:
            self.next_other = max(self.next_other, tag + 1)
        self.names["newp"] = [self.next_point]
        self.names |= {name: [self.next_other] for name in _NEW}

    def _spend(self, points: int) -> None:
        self.spent += points
        if self.spent > 8 * MAX_VERTICES:
            raise InputError(f"the script is past the limit of {MAX_VERTICES:,} points")

    def _define(self, kind: str, tag: int, words: Reader, line: int) -> None:
        if kind == "Point":
            words.expect("{")
            x = words.number()
            words.expect(",")
            y = words.number()
            self.heights.add(words.number() if words.accept(",") else 0)
            words.skip_to("}")  # its mesh size does not matter
            words.expect("")
            x, y = self.scale * x, self.scale * y
            if self.points.setdefault(tag, (x, y, line))[:2] != (x, y):
                raise InputError(f"Point {tag} is defined already")
            return
        values = words.values()
        words.expect("")
        if not values:
            raise InputError(f"the {kind} is empty")
        tags = [int(value) for value in values]
        if kind in _LOOPS:
            self.loops[tag] = self._loop(tags)
        elif kind in _SURFACES:
            loops = [ring for t in tags for ring in _find(self.loops, abs(t), "loop")]
            self._spend(sum(len(loop.rings[0]) for loop in loops))
            # Gmsh takes a surface's loops in any order.
            outer = max(loops, key=lambda loop: loop.area)
            holes = [loop.rings[0] for loop in loops if loop is not outer]
            self.surfaces[tag] = [RawOutline([outer.rings[0], *holes], outer.lines)]
        elif kind in ("Disk", "Rectangle"):
            sides = self._shape(kind, values)
            self.surfaces[tag] = [RawOutline([path_of(sides)])]
            self.lines |= dict(enumerate(sides, max(self.lines, default=0) + 1))
            self._reserve("Point", self.next_point + len(sides) - 1)
            self._reserve(kind, max(self.lines))
        elif self.open_cascade and len(values) > {"Circle": 3, "Ellipse": 4}.get(kind, np.inf):
            self.curves[tag] = np.insert(path_of(self._shape(kind, values)), 2, line, axis=1)
            self._reserve("Point", self.next_point + (len(values) > 5))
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

    def _shape(self, kind: str, values: list[float]) -> list[Curve]:
        """One of OpenCASCADE's, given by x, y, z and its sizes."""
        place, sizes = self.scale * complex(*values[:2]), [self.scale * size for size in values[3:]]
        self.heights.update(values[2:3])
        self._spend(400)
        match kind, sizes:
            case "Rectangle", [width, height] | [width, height, 0]:
                corners = place + np.array([0, width, complex(width, height), 1j * height])
                return list(map(Curve.straight, np.c_[corners, np.roll(corners, -1)]))
            case "Rectangle", [width, height, radius]:
                curves = geo_curves.rounded_rectangle(place, width, height, radius)
            case ("Circle" | "Disk", [_]) | ("Disk" | "Ellipse", [_, _]):
                curves = [geo_curves.oval(place, sizes)]
            case ("Circle", [_, _, _]) | ("Ellipse", [_, _, _, _]):
                curves = [geo_curves.oval(place, sizes[:-2], *values[-2:])]
            case _:
                raise InputError(f"a {kind} with {len(values)} values is not understood")
        self.true_curves += curves
        return curves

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
                tags[kind] += [int(value) for value in words.values()]
            words.expect(";")
        found = {tag: _find(self.surfaces, tag, "surface") for tag in tags["Surface"]}
        if any(
            {*found} & tied and not {*found} >= tied & {*self.surfaces}
            for tied in self.groups.unordered
        ):
            raise InputError("only Gmsh can tell which piece of a surface has which tag")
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
        found, self.groups.is_renumbered = defaultdict(list), True
        for tags, piece in pieces:
            self.true_curves += piece.curves
            if whole := [tag for tag in tags if counts[tag] == 1]:
                self.surfaces[whole[0]] = [piece]
                found[tags[0]].append(whole[0])
            else:
                new[tags[0]].append(piece)
        for source in filter(new.get, operands):
            own = new[source]
            first = max(self.surfaces, default=0) + 1
            self.surfaces |= {tag: [piece] for tag, piece in enumerate(own, first)}
            self.groups.unordered.append({*range(first, first + len(own))})
            found[source] += range(first, first + len(own))
        self._reserve("Surface", max(tag for tag in (0, *self.surfaces) if tag < _UNKNOWN_TAGS))
        return [tag for source in operands for tag in found[source]]

    def _boolean(self, words: Reader, kind: str = "") -> list[int]:
        """The tags of its result. An object that stays in one piece keeps its own, if it is
        deleted.
        """
        if (kind := kind or words.take()) == "BooleanFragments":
            return self._fragments(words)
        if kind not in BOOLEANS:
            raise refusal(kind)
        given = self._tag(kind, words) if words.peek() == "(" else None
        (objects, first), (tools, second) = self._operands(words), self._operands(words)
        words.expect("")
        if any(tags and each != "Surface" for each, tags in (*first.items(), *second.items())):
            raise InputError(f"{kind} is understood for surfaces only")
        if not (objects and tools):
            raise InputError(f"{kind} needs a surface on each side")
        parts = (part for own in (*objects.values(), *tools.values()) for part in own)
        self._spend(sum(len(ring) for part in parts for ring in part.rings))
        self.groups.is_renumbered = True
        results, is_sure = pieces_of(kind, objects, tools)
        if given is not None:
            self.surfaces[given] = [piece for own in results.values() for piece in own]
            return [given]
        kept = [
            tag
            for tag, own in results.items()
            if is_sure and len(own) == 1 and tag not in self.surfaces
        ]
        self.surfaces |= {tag: results[tag] for tag in kept}
        fresh, found = count(max(*self.surfaces, 0, 0 if is_sure else _UNKNOWN_TAGS) + 1), []
        for tag, own in results.items():
            for piece in own:
                found.append(tag if tag in kept else next(fresh))
                self.surfaces[found[-1]] = [piece]
        self.groups.unordered.append({*found} - {*kept})
        self._reserve(kind, max(tag for tag in (0, *self.surfaces) if tag < _UNKNOWN_TAGS))
        return found

    def _loop(self, tags: list[int]) -> list[RawOutline]:
        """Its rings. Gmsh takes the curves in any order, and OpenCASCADE in either direction."""
        curves = [_find(self.curves, abs(t), "line")[:: -1 if t < 0 else 1] for t in tags]
        self._spend(sum(map(len, curves)))
        leaving: dict[tuple[float, ...], list[tuple[int, Array]]] = {}
        for step in (-1, 1) if self.open_cascade else (1,):
            for number, curve in reversed(list(enumerate(curves))):
                leaving.setdefault(_place(curve[::step][0]), []).append((number, curve[::step]))
        rings, used = [], set()
        for first in (number for number in range(len(curves)) if number not in used):
            walked = [curves[first]]
            used.add(first)
            while True:
                ways = leaving.get(here := _place(walked[-1][-1]), [])
                if not (onward := [way for way in ways if way[0] not in used]):
                    break
                used.add(onward[-1][0])
                walked.append(onward[-1][1])
            if len(walked[0]) < 2 or here != _place(walked[0][0]):
                cause = "the loop's lines do not join end to start"
                raise InputError("the loop does not close" if len(used) == len(curves) else cause)
            rows = np.concatenate([curve[:-1] for curve in walked])
            # From the point that the file gives first, so that corner numbers match.
            rings.append(_outline(closed(np.roll(rows, -rows[:, 2].argmin(), axis=0))))
        return rings


def _place(row: Array) -> tuple[float, ...]:
    return tuple(row[:2].tolist())


def _outline(rows: Array) -> RawOutline:
    return RawOutline([coordinates(rows[:, :2], "(N, 2)", "points")], rows[:, 2].astype(np.intp))


def _find(known: dict[int, T], tag: int, kind: str) -> T:
    if tag not in known:
        raise InputError(f"{kind} {tag} is not defined")
    return known[tag]
