"""Plot3D: the number of blocks, `m n 1` for each, then each one's x, y and z, with i fastest.

A file does not say which of the format's variants it is, so reading tries each against its size.
"""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError
from unamalla.formats.grids.foreign import assembled, from_block
from unamalla.formats.text import decoded, numbers, write_rows, write_values
from unamalla.geometry import Blocks, Grid
from unamalla.geometry.blocks import grids_of
from unamalla.limits import MAX_BLOCKS, MAX_NODES

KEEPS: set[str] = set()
BINARY = True

_Shapes = list[tuple[int, ...]]


def read_grid(path: Path) -> Grid | Blocks:
    try:
        return _from_bytes(path.read_bytes())
    except InputError as error:
        if path.suffix.lower() in (".xyz", ".xy"):
            error.cause += "; or if it is a contour, `unamalla generate` puts a grid on it"
        raise


def _from_bytes(data: bytes) -> Grid | Blocks:
    for order in ("little", "big"):
        if grid := _from_binary(_without_markers(data, order), "<" if order == "little" else ">"):
            return grid
    if b"\0\0" in data[:12] and not data.startswith((b"\xff\xfe", b"\0\0\xfe\xff")):
        raise InputError("the size of this binary file fits no Plot3D grid; it may be cut short")
    values = numbers(decoded(data), most=4 * MAX_NODES)
    for start, shapes, count in _headers(values):
        spare = len(values) - start - len(shapes[0]) * count
        if spare in (0, count):
            return assembled(_blocks(values[start:].data, shapes, "f8", "f8" if spare else None))
    raise InputError(f"its {len(values)} numbers fit no Plot3D header; it may be cut short")


def write_grid(path: Path, grid: Grid | Blocks, binary: bool = BINARY) -> None:
    blocks = grids_of(grid)
    shapes = np.array([(*block.shape, 1) for block in blocks])
    with path.open("wb") as file:
        if binary:
            file.write(np.append(len(blocks), shapes).astype("<i4").tobytes())
        else:
            file.write(b"%d\n" % len(blocks))
            write_rows(file, shapes)
        for block in blocks:
            for values in (*block.nodes.T, np.zeros(block.shape)):
                if binary:
                    file.write(values.astype("<f8").tobytes())
                else:
                    write_values(file, values.ravel(), 4)


def _from_binary(data: bytes, order: str) -> Grid | Blocks | None:
    integers = np.frombuffer(data, f"{order}i4", len(data) // 4)
    for (start, shapes, count), width in product(_headers(integers), (8, 4)):
        spare = len(data) - 4 * start - width * len(shapes[0]) * count
        if spare in (0, 4 * count):
            body, iblank = memoryview(data)[4 * start :], f"{order}i4" if spare else None
            return assembled(_blocks(body, shapes, f"{order}f{width}", iblank))
    return None


def _headers(values: NDArray) -> Iterator[tuple[int, _Shapes, int]]:
    """Each way to read a header: its length, the blocks' dimensions, and all their nodes."""
    for counted, axes in product((1, 0), (3, 2)):
        blocks = int(values[0]) if counted and len(values) else 1
        length = counted + blocks * axes
        header = values[:length]
        if (
            0 < blocks <= MAX_BLOCKS
            and length < len(values)
            and (header % 1 == 0).all()
            and header.min() > 0
        ):
            shapes = [tuple(map(int, row)) for row in header[counted:].reshape(blocks, axes)]
            yield length, shapes, sum(map(math.prod, shapes))


def _blocks(body: memoryview, shapes: _Shapes, real: str, iblank: str | None) -> Iterator[Grid]:
    """`real` and `iblank` are the types of the coordinates and, if there are any, of the flags."""
    start = 0
    for shape in shapes:
        values = np.frombuffer(body, real, len(shape) * math.prod(shape), start)
        start += values.nbytes
        flags = {}
        if iblank:
            flags["iblank"] = np.frombuffer(body, iblank, math.prod(shape), start)
            start += flags["iblank"].nbytes
        yield from_block(values.reshape(len(shape), -1).T, shape, flags, {})


def _without_markers(data: bytes, order: Literal["little", "big"]) -> bytes:
    """The contents of Fortran's records, each of which lies between two copies of its length."""
    records, start = [], 0
    while start < len(data):
        marker = data[start : start + 4]
        end = start + 4 + int.from_bytes(marker, order)
        if data[end : end + 4] != marker or end == start + 4:
            return data
        records.append(data[start + 4 : end])
        start = end + 4
    return b"".join(records)
