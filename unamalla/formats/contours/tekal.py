"""Delft3D's Tekal blocks: `*` comments, a name, `nrows ncols`, then that many points.

Surfer's .bln is the same, with a flag for `ncols` and the name after it.
"""

import re
from pathlib import Path

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.formats.contours import breaks
from unamalla.formats.contours.banks import between_banks
from unamalla.formats.contours.drawing import joined, left_out
from unamalla.formats.contours.raw import RawOutline, is_closed, nested
from unamalla.formats.rows import SAMPLE, TextRows, is_numeric
from unamalla.formats.text import quoted, read_text

_WHOLE = re.compile(r"\d{1,9}([.,]0*)?")


def read_outlines(path: Path) -> list[RawOutline]:
    return outlines(TextRows.of(read_text(path)), closes=path.suffix.lower() != ".ldb")


def read_paths(path: Path) -> list[RawOutline]:
    return paths(TextRows.of(read_text(path)))


def paths(rows: TextRows) -> list[RawOutline]:
    blocks = _blocks(rows)
    if _uncommented(rows).lines[-1] > (last := blocks[-1][1].lines[-1]):
        notice(f"took the text after line {last} as notes, not points")
    return joined(
        [
            RawOutline([points], part.lines, names)
            for names, block in blocks
            for points, part in breaks.pieces(block, (0, 1))
        ]
    )


def outlines(rows: TextRows, closes: bool = True) -> list[RawOutline]:
    """A polygon file `closes` each block; a land boundary also has lines that are only drawn."""
    pieces = paths(rows)
    if not closes and between_banks(pieces) is not pieces:
        return pieces
    main = max(pieces, key=lambda piece: piece.area, default=None)
    rings: list[RawOutline] = []
    strays: list[RawOutline] = []
    for piece in pieces:
        path = piece.rings[0]
        is_ring = piece is main or (len(path) > 2 if closes else breaks.nearly_closes(path))
        (rings if is_ring else strays).append(piece)
    if strays:
        notice(left_out(strays))
    return nested(rings)


def is_counted(rows: TextRows) -> bool:
    """Whether a table's first line of numbers counts the points, and is not one of them."""
    starred = rows.texts[0].lstrip(' "').startswith("*")
    head = _uncommented(rows[: 5 * SAMPLE])
    first = next((row for row in range(len(head) - 1) if _numbers(head, row) > 1), None)
    if first is None or _count(head, first) is None:
        return False
    rows = _uncommented(rows)
    heading = [int(re.split("[.,]", field)[0]) for field in _fields(rows, first)[:2]]
    named = first > 0 and heading[1] == len(rows.fields(first + 1))
    if starred and named:
        return True
    try:
        blocks = _blocks(rows)
        points = np.concatenate([points for points, _ in breaks.pieces(blocks[0][1], (0, 1))])
    except (InputError, ValueError):
        return False
    if len(points) < 3 or points[-1].tolist() == heading:
        return False
    far = breaks.is_far(np.array([heading]), points)[0]
    stands_out = (named or far) and not np.array_equal(points, points.round())
    if stands_out or (named and far) or is_closed(points) or (named and len(blocks) > 1):
        notice(f"took line {rows.lines[first]} as the number of points that follow")
        return True
    if len(blocks) == 1 and heading[1] == len(rows.fields(first + 1)):
        notice(f"took line {rows.lines[first]} as a point; if it counts the others, delete it")
    return False


def _blocks(rows: TextRows) -> list[tuple[list[str], TextRows]]:
    rows = _uncommented(rows)
    blocks: list[tuple[list[str], TextRows]] = []
    names: list[str] = []
    row = 0
    while row < len(rows):
        if (count := _count(rows, row)) is not None:
            block = rows[row + 1 : row + 1 + count]
            if len(block) < count:
                raise rows.error(row, f"this line counts {count} points, but {len(block)} follow")
            if count:
                blocks.append((names + [f for f in rows.fields(row) if not is_numeric(f)], block))
            names, row = [], row + count
        elif _numbers(rows, row) > 1:
            found = quoted(rows.texts[row].strip())
            raise rows.error(row, f"expected a name and `nrows ncols`, but found {found}")
        else:
            names = [rows.texts[row].strip(' \t,;"')]
        row += 1
    if not blocks:
        raise InputError("expected a name, `nrows ncols`, and that many points")
    return blocks


def _uncommented(rows: TextRows) -> TextRows:
    return rows.where(np.array([not text.lstrip(' \t"').startswith("*") for text in rows.texts]))


def _numbers(rows: TextRows, row: int) -> int:
    """How many of the line's first two fields are numbers."""
    return sum(map(is_numeric, _fields(rows, row)[:2]))


def _count(rows: TextRows, row: int) -> int | None:
    fields = _fields(rows, row)[:2]
    if len(fields) < 2 or not all(map(_WHOLE.fullmatch, fields)):
        return None
    count, columns = (int(re.split("[.,]", field)[0]) for field in fields)
    return count if columns < 100 else None


def _fields(rows: TextRows, row: int) -> list[str]:
    """A count may be typed with blanks above points that have tabs."""
    return " ".join(rows.fields(row)).split()
