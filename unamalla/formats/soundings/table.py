"""A table of x, y and a value, such as soundings."""

import re
from pathlib import Path

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.formats.contours.breaks import stand_ins
from unamalla.formats.contours.table import Table
from unamalla.formats.rows import Rows, is_missing
from unamalla.formats.soundings import Samples
from unamalla.formats.text import read_text
from unamalla.geometry.systems import WGS84

_VALUE = re.compile(r"(?i)z\b|depth|elev|prof|bathy|value|density")


def read(path: Path) -> Samples:
    text = read_text(path)
    table = Table.of(text, Rows.of(text), 3)
    # Where the header names the value's column, that comes first.
    others = sorted(
        table.columns[2:], key=lambda c: not _VALUE.match("".join(table.names[c : c + 1]))
    )
    rows, columns = table.rows, [*table.columns[:2], *others[:1]]
    if len(columns) < 3:
        raise rows.error(0, "expected three columns of numbers: x, y and a value")
    if len(table.columns) > 3:
        notice("took columns {}, {} and {} as x, y and the value".format(*np.add(columns, 1)))
    known = np.ones(len(rows), bool)
    try:
        values = rows.columns(columns)
    except InputError:
        known[:] = [not _lacks(rows, row, columns[2]) for row in range(len(rows))]
        values = rows.where(known).columns(columns)
    real = ~stand_ins(values[:, 2])
    known[known] = real
    if not known.any():
        raise InputError("no row has a value")
    if skipped := int((~known).sum()):
        line = rows.lines[known.argmin()]
        notice(f"skipped {skipped} row{'s' * (skipped > 1)} with no value, from line {line}")
    label = "".join(table.names[columns[2] : columns[2] + 1])
    return Samples(values[real, :2], values[real, 2], WGS84 if table.geographic else None, label)


def _lacks(rows: Rows, row: int, column: int) -> bool:
    fields = rows.fields(row)
    if column < len(fields):
        return is_missing(fields[column])
    # An empty last cell leaves its separator; a line that was cut short does not.
    return rows.separator is not None and rows.texts[row].count(rows.separator) >= column
