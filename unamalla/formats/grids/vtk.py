"""Legacy VTK: a structured grid, or an unstructured one for blocks, with its cells' quality."""

import re
from pathlib import Path
from typing import IO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError, notice
from unamalla.formats.grids import arrays, notes
from unamalla.formats.grids.extrusion import Span
from unamalla.formats.grids.foreign import from_block
from unamalla.formats.grids.unstructured import (
    CELL_ARRAYS,
    POINT_ARRAYS,
    Quadrilaterals,
    quads_among,
)
from unamalla.formats.grids.vtk_cells import VtkCells
from unamalla.formats.opening import parsing
from unamalla.formats.text import decoded, numbers, write_rows
from unamalla.limits import check_size
from unamalla.mesh import Blocks, Grid

KEEPS = {"mask", "joins", "geographic", "crs", "depth", "names", "zones"}
BINARY = True

_GEOGRAPHIC = b"unamalla grid in longitude and latitude"
_TYPES = {b"double": ">f8", b"float": ">f4", b"int": ">i4", b"unsigned_char": "u1", b"char": "i1"}
_TYPES |= {b"vtktypeint32": ">i4", b"vtktypeint64": ">i8", b"long": ">i8"}
_TYPES |= {b"short": ">i2", b"unsigned_int": ">u4", b"signed_char": "i1", b"vtkidtype": ">i4"}
_WRITTEN = {"f8": "double", "i4": "int", "u1": "unsigned_char"}


def read_grid(path: Path) -> Grid | Blocks:
    data = path.read_bytes()
    binary = bool(re.search(rb"(?im)^BINARY\s+DATASET", data[:1000]))
    if not binary:
        data = decoded(data).encode()
    if not (kind := re.search(rb"(?im)^\s*DATASET\s+(\w+)", data[:4000])):
        raise InputError("this is not a legacy VTK file: it has no DATASET line")
    if kind[1].upper() == b"UNSTRUCTURED_GRID":
        with parsing(".vtk"):
            return _unstructured(data, binary).grid()
    if kind[1].upper() != b"STRUCTURED_GRID":
        raise InputError(f"expected a STRUCTURED_GRID or UNSTRUCTURED_GRID, not {kind[1].decode()}")
    i, j, k = map(int, _keyword(data, "DIMENSIONS", r"(\d{1,9})\s+" * 2 + r"(\d{1,9})").groups())
    check_size(i, j * k, bytes_per_node=100)
    points = _points(data, binary)
    if not 0 < i * j * k == len(points):
        raise InputError(f"DIMENSIONS {i} {j} {k} do not make {len(points)} POINTS")
    point_data = _data(data, "POINT", arrays.BLANKING, binary)
    cell_data = _data(data, "CELL", arrays.CELL_FIELDS, binary)
    if old := re.search(rb"\nBLANKING +\d+ +(\w+) *\n", data):  # before VTK 7
        point_data["iblank"] = _array(data, old.end(), len(points), old[1], binary)
    geographic = _GEOGRAPHIC in data[: kind.start()]
    noted = _notes(data, binary)
    grid = from_block(points, (i, j, k), point_data, cell_data, geographic, notes.crs_in(noted))
    return notes.with_noted_bounds(notes.with_noted_names(grid, noted), noted)


def write_grid(
    path: Path, grid: Grid | Blocks, binary: bool = BINARY, span: Span | None = None
) -> None:
    with path.open("wb") as file:
        file.write(b"# vtk DataFile Version 4.2\n")
        file.write(_GEOGRAPHIC if grid.geographic else b"unamalla grid")
        file.write(b"\n%s\n" % (b"BINARY" if binary else b"ASCII"))
        if isinstance(grid, Blocks) or grid.order > 1 or span:
            _write_mesh(file, VtkCells.of(grid, span), binary)
        else:
            _write_block(file, *next(arrays.measured(grid)), binary)


def _write_block(file: IO[bytes], grid: Grid, measures: dict[str, NDArray], binary: bool) -> None:
    m, n = grid.shape
    file.write(b"DATASET STRUCTURED_GRID\n")
    if noted := notes.of_grid(grid):
        _write_field(file, "FieldData", notes.as_field(noted), binary)
    file.write(b"DIMENSIONS %d %d 1\nPOINTS %d double\n" % (m, n, m * n))
    _write(file, arrays.points(grid), binary)
    file.write(b"CELL_DATA %d\n" % ((m - 1) * (n - 1)))
    _write_field(file, "quality", arrays.vtk_mask(grid) | measures, binary)


def _write_mesh(file: IO[bytes], mesh: VtkCells, binary: bool) -> None:
    points, cells = len(mesh.points), len(mesh.types)
    file.write(b"DATASET UNSTRUCTURED_GRID\n")
    if mesh.field_data:
        _write_field(file, "FieldData", mesh.field_data, binary)
    file.write(b"POINTS %d double\n" % points)
    _write(file, mesh.points, binary)
    rows = [np.insert(own, 0, own.shape[1], axis=1) for _, own in mesh.parts]
    file.write(b"CELLS %d %d\n" % (cells, sum(own.size for own in rows)))
    _write(file, rows[0] if len(rows) == 1 else np.concatenate(rows, None), binary)
    file.write(b"CELL_TYPES %d\n" % cells)
    _write(file, mesh.types.astype(np.int32), binary)
    for header, title, data in (
        (b"CELL_DATA %d\n" % cells, "quality", mesh.cell_data),
        (b"POINT_DATA %d\n" % points, "tags", mesh.point_data),
    ):
        if data:
            file.write(header)
            _write_field(file, title, data, binary)


def _write_field(file: IO[bytes], title: str, data: dict[str, NDArray], binary: bool) -> None:
    """VTK reads every array of a FIELD, but only the first of several SCALARS."""
    file.write(f"FIELD {title} {len(data)}\n".encode())
    for name, values in data.items():
        file.write(f"{quote(name)} 1 {len(values)} {_WRITTEN[values.dtype.str[1:]]}\n".encode())
        _write(file, values, binary)


def _write(file: IO[bytes], values: NDArray, binary: bool) -> None:
    if binary:
        file.write(values.astype(values.dtype.newbyteorder(">"), order="C").data)
        file.write(b"\n")
    else:
        write_rows(file, values)


def _keyword(data: bytes, name: str, arguments: str) -> re.Match[bytes]:
    # A boundary of that name has a line in the field data, with one integer.
    if found := re.search(
        rf"(?i)\n[ \t]*{name}(?! 1 1 [a-z])\s+{arguments}[ \r]*\n?".encode(), data
    ):
        return found
    raise InputError(f"the file has no {name} line; it may be cut short")


def _points(data: bytes, binary: bool) -> NDArray:
    found = _keyword(data, "POINTS", r"(\d{1,18})\s+(\w+)")
    return _array(data, found.end(), 3 * int(found[1]), found[2], binary).reshape(-1, 3)


def _unstructured(data: bytes, binary: bool) -> Quadrilaterals:
    """meshio fails on the binary files that VTK 9 saves."""
    found = _keyword(data, "CELL_TYPES", r"(\d{1,18})")
    types = _array(data, found.end(), int(found[1]), b"int", binary)
    cells = _keyword(data, "CELLS", r"(\d{1,18})\s+(\d{1,18})")
    if data[cells.end() : cells.end() + 7].upper() == b"OFFSETS":  # since version 5
        offsets, links = (_keyword(data, name, r"(\w+)") for name in ("OFFSETS", "CONNECTIVITY"))
        bounds = _array(data, offsets.end(), len(types) + 1, offsets[1], binary)
        starts, stops = bounds[:-1], bounds[1:]
        points = _array(data, links.end(), int(cells[2]), links[1], binary)
    else:
        points = _array(data, cells.end(), int(cells[2]), b"int", binary)
        starts = np.ones(len(types))
        for cell in range(1, len(types)):  # each cell's points follow their count
            starts[cell] = starts[cell - 1] + points[int(starts[cell - 1]) - 1] + 1
        stops = starts + points[starts.astype(int) - 1]
    is_quad, quads = quads_among(types, starts, stops, points)
    point_data = _data(data, "POINT", POINT_ARRAYS, binary)
    cell_data = _data(data, "CELL", CELL_ARRAYS, binary)
    cell_data = {name: values[is_quad] for name, values in cell_data.items()}
    return Quadrilaterals(_points(data, binary), quads, _notes(data, binary), point_data, cell_data)


def _notes(data: bytes, binary: bool) -> bytes:
    if field := re.search(rb"\nunamalla 1 (\d{1,18}) (\w+) *\n", data):
        return _array(data, field.end(), int(field[1]), field[2], binary).astype("u1").tobytes()
    return b""


def _data(data: bytes, place: str, names: tuple[str, ...], binary: bool) -> dict[str, NDArray]:
    """Those of the named arrays that the file has under POINT_DATA or CELL_DATA."""
    if not (section := re.search(rf"(?i)\n[ \t]*{place}_DATA\s+(\d{{1,18}})".encode(), data)):
        return {}
    other = re.compile(rb"(?i)\n[ \t]*(POINT|CELL)_DATA\s").search(data, section.end())
    pattern = r"\n[ \t]*(?:({0}) +1 +\d+ +(\w+)|SCALARS +({0}) +(\w+)[ 1]*\s+LOOKUP_TABLE +\S+) *\n"
    headers = re.compile(pattern.format("|".join(names)).encode())
    named = {}
    for found in headers.finditer(data, section.end(), other.start() if other else len(data)):
        name, kind = (found[1] or found[3]).decode(), found[2] or found[4]
        try:
            named[name] = _array(data, found.end(), int(section[1]), kind, binary)
        except InputError as error:
            if name != "depth":
                raise
            notice(f"left out the file's depths: {error.cause}")
    return named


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
