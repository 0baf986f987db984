"""A table of x, y and a value, such as soundings."""

from pathlib import Path

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.formats.contours.breaks import stand_ins
from unamalla.formats.contours.table import Table
from unamalla.formats.rows import Rows, is_missing
from unamalla.formats.text import read_text
from unamalla.geometry import Array


def read_samples(path: Path) -> tuple[Array, Array]:
    text = read_text(path)
    table = Table.of(text, Rows.of(text), 3)
    rows, columns = table.rows, table.columns[:3]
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
    return values[real, :2], values[real, 2]


def _lacks(rows: Rows, row: int, column: int) -> bool:
    fields = rows.fields(row)
    if column < len(fields):
        return is_missing(fields[column])
    # An empty last cell leaves its separator; a line that was cut short does not.
    return rows.separator is not None and rows.texts[row].count(rows.separator) >= column
