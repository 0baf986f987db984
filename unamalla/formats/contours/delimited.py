"""CSV, TSV and plain text: a point a line, under an optional title and header."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from unamalla.errors import notice
from unamalla.formats.contours import gridgen
from unamalla.formats.contours.outline import Outline, is_closed, nested, rings_of
from unamalla.formats.rows import SAMPLE, Rows, is_numeric, split
from unamalla.formats.text import quoted, read_text, write_rows
from unamalla.geometry import Array, Contour

KEEPS = {"holes", "geographic", "beta"}

_PLANAR = ({"x", "easting", "east", "este"}, {"y", "northing", "north", "norte"})
_DEGREES = ({"lon", "long", "lng", "longitude", "longitud"}, {"lat", "latitude", "latitud"})
_RING = {"ring", "part", "polygon", "loop"}
_SUMMARY = re.compile(r'(?i)[\s",;]*(total(es|s)?|suma?|mean|average|promedio)\b')


@dataclass(frozen=True)
class _Table:
    """The data `rows`, and the columns of numbers in them: x, y, then the others."""

    rows: Rows
    names: list[str]
    columns: list[int]
    named: bool = False
    geographic: bool = False


def read_outlines(path: Path) -> list[Outline]:
    text = read_text(path)
    return outlines(text, Rows.of(text))


def outlines(text: str, rows: Rows) -> list[Outline]:
    table = _table(text, gridgen.unstarred(rows), 2)
    rows, (x, y, *others) = table.rows, table.columns
    points = rows.columns((x, y))
    beta = gridgen.beta(rows, table.names, (x, y), points)
    if others and not table.named and beta is None:
        notice(f"took columns {x + 1} and {y + 1} as x and y; a header `x` and `y` picks others")
    starts = _ring_starts(table, points)
    return nested(
        [
            Outline(
                [points[start:end]],
                rows.lines[start:end],
                geographic=table.geographic,
                beta=beta[start:end] if beta is not None and beta[start:end].any() else None,
            )
            for start, end in pairwise([0, *starts, len(rows)])
        ]
    )


def read_samples(path: Path) -> tuple[Array, Array]:
    text = read_text(path)
    table = _table(text, Rows.of(text), 3)
    if len(table.columns) < 3:
        raise table.rows.error(0, "expected three columns of numbers: x, y and a value")
    if len(table.columns) > 3:
        notice("took columns {}, {} and {} as x, y and the value".format(*np.add(table.columns, 1)))
    values = table.rows.columns(table.columns[:3])
    return values[:, :2], values[:, 2]


def write_contour(path: Path, contour: Contour) -> None:
    separator = {".csv": ",", ".tsv": "\t"}.get(path.suffix.lower(), " ")
    rings = rings_of(contour)
    names = ["longitude", "latitude"] if contour.geographic else ["x", "y"]
    patterns = ["%r", "%r"]
    if contour.beta is not None:
        rings = gridgen.with_beta(rings, contour)
        names, patterns = [*names, "beta"], [*patterns, "%d"]
    with path.open("wb") as file:
        file.write(f"{separator.join(names + ['ring'] * (len(rings) > 1))}\n".encode())
        for index, ring in enumerate(rings):
            write_rows(file, ring, separator.join(patterns + [str(index)] * (len(rings) > 1)))


def _table(text: str, rows: Rows, needed: int) -> _Table:
    first = _first_data_row(rows)
    data = rows[first:]
    if _SUMMARY.match(data.texts[-1]):
        raise data.error(-1, "this line sums up the others and is not a point; delete it")
    sample = [data.fields(row) for row in range(min(len(data), SAMPLE))]
    numeric = [
        column
        for column in range(max(map(len, sample)))
        if 2 * sum(is_numeric(row[column]) for row in sample if column < len(row)) >= len(sample)
    ]
    if len(numeric) < 2:
        raise data.error(0, "expected x and y in the same two columns of every line")
    names = _header(text, rows, first)
    whole = all(re.fullmatch(r"-?\d+", field) for row in sample for field in row)
    if rows.separator == "," and whole and max(map(len, sample)) > max(len(names), needed + 1):
        raise data.error(
            0,
            "commas seem to mark both columns and decimals; separate the columns with"
            " semicolons, or name each in a header",
        )
    if len(numeric) > needed and _counts_up(
        [row[numeric[0]] for row in sample if row[numeric[0] :]]
    ):
        others = numeric[1:]
    else:
        others = numeric
    for axes in (_PLANAR, _DEGREES):
        if found := _axes(names, axes):
            rest = [column for column in others if column not in found]
            return _Table(data, names, found + rest, True, axes is _DEGREES)
    return _Table(data, names, others)


def _first_data_row(rows: Rows) -> int:
    """The first line with two numbers that is laid out like the lines after it."""
    shapes = [list(map(is_numeric, rows.fields(row))) for row in range(min(len(rows), SAMPLE))]
    data = [row for row, shape in enumerate(shapes) if sum(shape) > 1]
    if not data:
        raise rows.error(
            -1, f"expected numbers x and y, but found {quoted(rows.texts[-1].strip())}"
        )
    usual = shapes[data[len(data) // 2]]
    lead = usual.index(True)
    first = next(row for row in data if shapes[row][: lead + 1] == usual[: lead + 1])
    # A damaged first point must not pass for a title.
    while first and _is_damaged(rows.fields(first - 1), usual):
        first -= 1
    if first + 1 < len(rows) and _numbers_columns(rows[first:]):
        notice(f"took line {rows.lines[first]} as a header that numbers the columns")
        return first + 1
    return first


def _numbers_columns(rows: Rows) -> bool:
    """Whether the first line is pandas's header `0,1`, above numbers that all have a point."""
    header = rows.fields(0)
    start = int(not header[0])  # past an index column
    if rows.separator is None or header[start:] not in (["0", "1"], ["0", "1", "2"]):
        return False
    return all("." in field for row in range(1, len(rows)) for field in rows.fields(row)[start:])


def _is_damaged(fields: list[str], usual: list[bool]) -> bool:
    return 1 < len(fields) <= len(usual) and any(
        numeric and (is_numeric(field) or field.lower() in ("nan", "inf", "-inf"))
        for field, numeric in zip(fields, usual, strict=False)
    )


def _header(text: str, rows: Rows, first: int) -> list[str]:
    """The columns' names: from a line above the data that names x and y, even in a comment."""
    above = text.split("\n", int(rows.lines[first]) - 1)[:-1][-SAMPLE:]
    width = len(rows.fields(first))
    for line in reversed(above):
        line = line.lstrip("#%!/ ").lower()
        bare = re.sub(r" *[(\[][^()\[\]]{0,40}[)\]]", "", line)  # units, as in `x (m)`
        for separator in (rows.separator, None, ","):
            names = split(bare, separator)
            aligned = len(names) == width or (separator and separator == rows.separator)
            if aligned and (_axes(names, _PLANAR) or _axes(names, _DEGREES)):
                return names
    return rows.fields(first - 1) if first and len(rows.fields(first - 1)) == width > 3 else []


def _axes(names: list[str], axes: tuple[set[str], set[str]]) -> list[int]:
    """The columns of x and y, or none."""
    x, y = (_column(names, words) for words in axes)
    return [] if x is None or y is None or x == y else [x, y]


def _column(names: list[str], words: set[str]) -> int | None:
    """The column called by one of the words, or else with one in its name, as in `point_x`."""
    exact = (column for column, name in enumerate(names) if name in words)
    partly = (column for column, name in enumerate(names) if words & set(re.split("[^a-z]+", name)))
    return next(exact, next(partly, None))


def _counts_up(words: list[str]) -> bool:
    """Whether a column only numbers the rows; its last may repeat its first."""
    if not all(word.isdecimal() and len(word) < 12 for word in words):
        return False
    steps = np.diff([int(word) for word in words])
    return len(words) > 2 and bool((steps[:-1] == 1).all() and steps[-1] in (1, 2 - len(words)))


def _ring_starts(table: _Table, points: Array) -> list[int]:
    """Where the ring column changes, or else where a blank line parts two closed rings."""
    rows = table.rows
    column = next((column for column, name in enumerate(table.names) if name in _RING), None)
    if column is not None:
        labels = [rows.fields(row)[column : column + 1] for row in range(len(rows))]
        return [row for row in range(1, len(rows)) if labels[row] != labels[row - 1]]
    starts = [0]
    for row in (np.flatnonzero(np.diff(rows.lines) > 1) + 1).tolist():
        if row - starts[-1] > 3 and points[row - 1].tolist() == points[starts[-1]].tolist():
            starts.append(row)
    return starts[1:] if is_closed(points[starts[-1] :]) else []
