"""The part of Gmsh's .geo language that describes an outline, as UNAMalla 6 writes it.

It is read as data and never run: points, lines, circle arcs, loops, plane surfaces, and names
for plain numbers.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from unamalla.errors import InputError
from unamalla.formats.contours.arcs import arc
from unamalla.formats.contours.outline import Outline, nested, rings_of
from unamalla.formats.text import quoted, read_text, write_rows
from unamalla.geometry import Contour
from unamalla.geometry.rings import closed, cross
from unamalla.limits import MAX_VERTICES

KEEPS = {"holes"}

T = TypeVar("T")

_COMMENT = re.compile(r"//.*|/\*[\s\S]*?(?:\*/|\Z)")
_ENTITY = re.compile(
    r"(Point|Line|Circle|(?:Line|Curve)\s+Loop|Plane\s+Surface)\s*\(\s*(\d{1,18})\s*\)\s*=\s*\{([^{}]*)\}"
)
_ASSIGNMENT = re.compile(r"([\w.]+)\s*=([^{}]*)")
_HARMLESS = re.compile(
    r"(Physical|Transfinite|Recombine|Mesh|SetFactory|Field|Background|Characteristic|Color"
    r"|Smoother|Coherence|General|Geometry|Printf)"
)
_SPAN = re.compile(r"\s*(-?\d{1,18})\s*(?::\s*(-?\d{1,18})\s*)?")


def read_outlines(path: Path) -> list[Outline]:
    script = _Script()
    text = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), read_text(path))
    line = 1
    for statement in text.split(";"):
        bare = statement.lstrip()
        line += statement.count("\n", 0, len(statement) - len(bare))
        try:
            script.add(bare.rstrip(), line)
        except InputError as error:
            raise InputError(error.cause, line=line) from None
        line += bare.count("\n")
    if any(len(surface.rings) > 1 for surface in script.surfaces):
        return script.surfaces
    # UNAMalla 6 gives each hole a surface of its own.
    return nested(script.surfaces or list(script.loops.values()) or list(script.only_points()))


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
    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.points: dict[int, tuple[float, float, int]] = {}  # x, y and the line
        self.curves: dict[int, list[tuple[float, float, int]]] = {}
        self.loops: dict[int, Outline] = {}
        self.surfaces: list[Outline] = []

    def add(self, statement: str, line: int) -> None:
        if entity := _ENTITY.fullmatch(statement):
            kind, tag, values = entity[1], int(entity[2]), entity[3]
            if kind == "Point":
                x, y = f"{values},".split(",")[:2]
                self.points[tag] = (self._number(x), self._number(y), line)
            elif kind == "Line":
                self.curves[tag] = [_find(self.points, t, "point") for t in _tags(values)]
            elif kind == "Circle":
                self.curves[tag] = self._circle(_tags(values), line)
            elif kind.endswith("Loop"):
                self.loops[tag] = self._loop(_tags(values))
            else:
                loops = [_find(self.loops, abs(t), "loop") for t in _tags(values)]
                self.surfaces.append(Outline([loop.rings[0] for loop in loops], loops[0].lines))
        elif assignment := _ASSIGNMENT.fullmatch(statement):
            self.names[assignment[1]] = assignment[2].strip()
        elif statement and not _HARMLESS.match(statement):
            raise InputError(
                f"cannot read {quoted(statement)}: only Point, Line, Circle, Curve Loop and"
                " Plane Surface are understood"
            )

    def only_points(self) -> Iterator[Outline]:
        if self.curves:
            raise InputError("the lines are in no Line Loop; the file may be cut short")
        if self.points:
            rows = np.array(list(self.points.values()))
            yield Outline([rows[:, :2]], rows[:, 2].astype(np.intp))

    def _number(self, word: str) -> float:
        word = word.strip()
        name = word.removeprefix("-")
        try:
            value = float(self.names.get(name, name))
        except ValueError:
            value = np.nan
        if not abs(value) < np.inf:
            raise InputError(f"{quoted(word)} is not a number, nor the name of a plain one")
        return value if name == word else -value

    def _circle(self, tags: list[int], line: int) -> list[tuple[float, float, int]]:
        if len(tags) != 3:
            raise InputError("a Circle needs its start, its centre and its end")
        ends = [_find(self.points, tag, "point") for tag in tags]
        start, centre, end = np.array(ends)[:, :2]
        u, v = start - centre, end - centre
        between = arc(start, end, float(np.arctan2(cross(u, v) + 0.0, u @ v)))[1:]
        return [ends[0], *((x, y, line) for x, y in between.tolist()), ends[2]]

    def _loop(self, tags: list[int]) -> Outline:
        """Gmsh takes a loop's curves in any order, so follow them from end to end."""
        curves = [_find(self.curves, abs(t), "line")[:: -1 if t < 0 else 1] for t in tags]
        leaving: dict[tuple[float, float], list[list]] = {}
        for curve in reversed(curves):
            leaving.setdefault(curve[0][:2], []).append(curve)
        walked = [curves[0][0]]
        for _ in curves:
            if not leaving.get(walked[-1][:2]):
                raise InputError("the loop's lines do not join end to start")
            walked += leaving[walked[-1][:2]].pop()[1:]
        if len(walked) < 2 or walked[-1][:2] != walked[0][:2]:
            raise InputError("the loop does not close")
        rows = np.array(walked[:-1])
        # From the point that the file gives first, so that corner numbers match.
        rows = closed(np.roll(rows, -rows[:, 2].argmin(), axis=0))
        return Outline([rows[:, :2]], rows[:, 2].astype(np.intp))


def _tags(values: str) -> list[int]:
    tags: list[int] = []
    for word in values.split(","):
        if not (span := _SPAN.fullmatch(word)):
            raise InputError(f"{quoted(word.strip())} is not a whole number or a range")
        first, last = int(span[1]), int(span[2] or span[1])
        if len(tags) + abs(last - first) > MAX_VERTICES:
            raise InputError(f"the list is past the limit of {MAX_VERTICES:,} points")
        tags += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    return tags


def _find(known: dict[int, T], tag: int, kind: str) -> T:
    if tag not in known:
        raise InputError(f"{kind} {tag} is not defined")
    return known[tag]
