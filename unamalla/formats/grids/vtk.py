"""Legacy VTK: written as a structured grid with the quality of its cells."""

import re
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError
from unamalla.formats.grids import arrays
from unamalla.formats.grids.foreign import cell_mask, from_block
from unamalla.formats.grids.unstructured import from_quads, not_quadrilaterals
from unamalla.formats.opening import parsing
from unamalla.formats.text import decoded, numbers, write_rows
from unamalla.geometry import Grid
from unamalla.limits import check_size

KEEPS = {"mask", "geographic"}
BINARY = True

_GEOGRAPHIC = b"unamalla grid in longitude and latitude"
_LAST_LINE_TYPE = 4
_TYPES = {b"double": ">f8", b"float": ">f4", b"int": ">i4", b"unsigned_char": "u1", b"char": "i1"}
_TYPES |= {b"vtktypeint32": ">i4", b"vtktypeint64": ">i8", b"long": ">i8"}


def read_grid(path: Path) -> Grid:
    data = path.read_bytes()
    binary = bool(re.search(rb"(?im)^BINARY\s+DATASET", data[:1000]))
    if not binary:
        data = decoded(data).encode()
    if not (kind := re.search(rb"(?im)^\s*DATASET\s+(\w+)", data[:4000])):
        raise InputError("this is not a legacy VTK file: it has no DATASET line")
    if kind[1].upper() == b"UNSTRUCTURED_GRID":
        with parsing(".vtk"):
            return from_quads(_points(data, binary), _quads(data, binary))
    if kind[1].upper() != b"STRUCTURED_GRID":
        raise InputError(f"expected a STRUCTURED_GRID or UNSTRUCTURED_GRID, not {kind[1].decode()}")
    i, j, k = map(int, _keyword(data, "DIMENSIONS", r"(\d{1,9})\s+" * 2 + r"(\d{1,9})").groups())
    check_size(i, j * k, bytes_per_node=100)
    points = _points(data, binary)
    if not 0 < i * j * k == len(points):
        raise InputError(f"DIMENSIONS {i} {j} {k} do not make {len(points)} POINTS")
    nodes = from_block(points, (i, j, k))
    geographic = _GEOGRAPHIC in data[: kind.start()]
    return Grid(nodes, _mask(data, nodes, binary), geographic=geographic)


def write_grid(path: Path, grid: Grid, binary: bool = BINARY) -> None:
    m, n = grid.shape
    cells = (m - 1) * (n - 1)
    data = list(arrays.vtk_cell_data(grid))
    with path.open("wb") as file:
        file.write(b"# vtk DataFile Version 4.2\n")
        file.write(_GEOGRAPHIC if grid.geographic else b"unamalla grid")
        file.write(b"\n%s\nDATASET STRUCTURED_GRID\n" % (b"BINARY" if binary else b"ASCII"))
        file.write(b"DIMENSIONS %d %d 1\nPOINTS %d double\n" % (m, n, m * n))
        _write(file, arrays.points(grid), binary)
        # VTK reads every array of a FIELD, but only the first of several SCALARS.
        file.write(b"CELL_DATA %d\nFIELD quality %d\n" % (cells, len(data)))
        for name, values in data:
            kind = "double" if values.dtype.kind == "f" else "unsigned_char"
            file.write(f"{name} 1 {cells} {kind}\n".encode())
            _write(file, values, binary)


def _write(file: IO[bytes], values: NDArray, binary: bool) -> None:
    if binary:
        file.write(values.astype(values.dtype.newbyteorder(">")).data)
        file.write(b"\n")
    else:
        write_rows(file, values)


def _keyword(data: bytes, name: str, arguments: str) -> re.Match[bytes]:
    if found := re.search(rf"(?i)\n[ \t]*{name}\s+{arguments}[ \r]*\n?".encode(), data):
        return found
    raise InputError(f"the file has no {name} line; it may be cut short")


def _points(data: bytes, binary: bool) -> NDArray:
    found = _keyword(data, "POINTS", r"(\d{1,18})\s+(\w+)")
    return _array(data, found.end(), 3 * int(found[1]), found[2], binary).reshape(-1, 3)


def _quads(data: bytes, binary: bool) -> NDArray:
    """meshio fails on the binary files that VTK 9 saves."""
    found = _keyword(data, "CELL_TYPES", r"(\d{1,18})")
    types = _array(data, found.end(), int(found[1]), b"int", binary)
    if (types > _LAST_LINE_TYPE).sum() != (types == arrays.QUAD).sum() or arrays.QUAD not in types:
        raise not_quadrilaterals("other cells")
    cells = _keyword(data, "CELLS", r"(\d{1,18})\s+(\d{1,18})")
    if data[cells.end() : cells.end() + 7].upper() == b"OFFSETS":  # since version 5
        offsets, links = (_keyword(data, name, r"(\w+)") for name in ("OFFSETS", "CONNECTIVITY"))
        starts = _array(data, offsets.end(), len(types) + 1, offsets[1], binary)[:-1]
        points = _array(data, links.end(), int(cells[2]), links[1], binary)
    else:
        points = _array(data, cells.end(), int(cells[2]), b"int", binary)
        starts = np.ones(len(types))
        for cell in range(1, len(types)):  # each cell's points follow their count
            starts[cell] = starts[cell - 1] + points[int(starts[cell - 1]) - 1] + 1
    return points[starts[types == arrays.QUAD, None].astype(int) + np.arange(4)].astype(int)


def _mask(data: bytes, nodes: NDArray, binary: bool) -> NDArray[np.bool_] | None:
    cells = (nodes.shape[0] - 1) * (nodes.shape[1] - 1)
    for name in (b"mask", b"vtkGhostType"):
        if found := re.search(rb"\n%s 1 %d (\w+) *\n" % (name, cells), data):
            values = _array(data, found.end(), cells, found[1], binary)
            return cell_mask(values if name == b"mask" else arrays.visible(values), nodes)
    return None


def _array(data: bytes, start: int, count: int, kind: bytes, binary: bool) -> NDArray:
    if not binary:
        keyword = re.compile(rb"\n[ \t]*(?!nan|inf)[a-z]", re.IGNORECASE).search(data, start)
        text = data[start : keyword.start() if keyword else None].decode()
        values = numbers(text, data.count(b"\n", 0, start) + 1, most=0)
    elif kind.lower() in _TYPES:
        dtype = np.dtype(_TYPES[kind.lower()])
        values = np.frombuffer(
            data, dtype, min(count, (len(data) - start) // dtype.itemsize), start
        )
    else:
        raise InputError(f"cannot read VTK arrays of type {kind[:20].decode()}")
    if len(values) != count:
        raise InputError(f"an array needs {count} numbers, but the file has {len(values)}")
    return values
