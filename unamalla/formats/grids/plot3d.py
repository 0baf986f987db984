"""Plot3D: the number of blocks, `m n 1`, then all x, all y and all z, with i fastest.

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
from unamalla.formats.grids.foreign import from_block
from unamalla.formats.text import decoded, numbers, write_values
from unamalla.geometry import Grid
from unamalla.limits import MAX_NODES

KEEPS: set[str] = set()
BINARY = True


def read_grid(path: Path) -> Grid:
    data = path.read_bytes()
    for order in ("little", "big"):
        if grid := _from_binary(_without_markers(data, order), "<" if order == "little" else ">"):
            return grid
    if b"\0\0" in data[:12] and not data.startswith((b"\xff\xfe", b"\0\0\xfe\xff")):
        raise InputError("the size of this binary file fits no Plot3D grid; it may be cut short")
    values = numbers(decoded(data), most=4 * MAX_NODES)
    for start, dimensions, count in _headers(values):
        size = len(dimensions) * count
        if len(values) - start in (size, size + count):
            _check_single(values, start, dimensions)
            return _grid(values[start : start + size], values[start + size :], dimensions)
    raise InputError(f"its {len(values)} numbers fit no Plot3D header; it may be cut short")


def write_grid(path: Path, grid: Grid, binary: bool = BINARY) -> None:
    m, n = grid.shape
    with path.open("wb") as file:
        file.write(np.array([1, m, n, 1], "<i4").tobytes() if binary else b"1\n%d %d 1\n" % (m, n))
        for values in (*grid.nodes.T, np.zeros(m * n)):
            if binary:
                file.write(values.astype("<f8").tobytes())
            else:
                write_values(file, values.ravel(), 4)


def _from_binary(data: bytes, order: str) -> Grid | None:
    integers = np.frombuffer(data, f"{order}i4", len(data) // 4)
    for (start, dimensions, count), width in product(_headers(integers), (8, 4)):
        size = len(dimensions) * count
        if len(data) - 4 * start - width * size in (0, 4 * count):
            _check_single(integers, start, dimensions)
            values = np.frombuffer(data, f"{order}f{width}", size, 4 * start)
            return _grid(values, integers[start + size * width // 4 :], dimensions)
    return None


def _headers(values: NDArray) -> Iterator[tuple[int, tuple[int, ...], int]]:
    """Each way to read a header: its length, the first block's dimensions, and all the nodes."""
    for counted, axes in product((1, 0), (3, 2)):
        blocks = int(values[0]) if counted and len(values) else 1
        length = counted + blocks * axes
        header = values[:length]
        if (
            0 < blocks < 10**5
            and length < len(values)
            and (header % 1 == 0).all()
            and header.min() > 0
        ):
            shapes = [tuple(map(int, row)) for row in header[counted:].reshape(blocks, axes)]
            yield length, shapes[0], sum(map(math.prod, shapes))


def _check_single(values: NDArray, header_length: int, dimensions: tuple[int, ...]) -> None:
    if header_length > len(dimensions) + 1:
        raise InputError(f"the file has {int(values[0])} blocks, and a grid is one; split it first")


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


def _grid(values: NDArray, iblank: NDArray, dimensions: tuple[int, ...]) -> Grid:
    nodes = from_block(values.reshape(len(dimensions), -1).T, dimensions)
    m, n, _ = nodes.shape
    if len(iblank) != m * n or iblank.all():
        return Grid(nodes)
    shown = iblank.reshape(n, m).T != 0
    return Grid(nodes, shown[:-1, :-1] & shown[1:, :-1] & shown[1:, 1:] & shown[:-1, 1:])
