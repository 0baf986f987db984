"""Delft3D's grid NAME.grd, with beside it the enclosure .enc, dry points .dry and depths .dep."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.depth.cells import on_nodes
from unamalla.errors import InputError, notice
from unamalla.formats.atomic import replacing_all
from unamalla.formats.grids import enclosure, notes
from unamalla.formats.grids.foreign import usable_depth
from unamalla.formats.grids.gaps import interpolated
from unamalla.formats.opening import reading
from unamalla.formats.text import line_at, numbers, quoted, read_text, write_rows, write_values
from unamalla.geometry import Array, Grid
from unamalla.geometry.grid import cell_corners, cells_among
from unamalla.geometry.systems import metres_per_unit
from unamalla.limits import check_size
from unamalla.quality import in_region

KEEPS = {"mask", "geographic", "crs", "depth"}
MAX_ROWS = 9999

_MISSING, _NO_DEPTH = -999.999, -999.0
_BESIDE = (".enc", ".dry", ".dep")
_LISTED = re.compile(r"(?m)^\* unamalla grid, with(.*)")
_SIZE = re.compile(r"(?m)^[ \t]*(\d{1,9})[ \t,;]+(\d{1,9})\b(?!\.).*")
_ROW = re.compile(r"(?i)\bETA[ \t]*=[ \t]*\d+")


def read_grid(path: Path) -> Grid:
    if path.read_bytes()[:4] in (b"CDF\x01", b"CDF\x02", b"\x89HDF", b"DSAA", b"DSBB", b"DSRB"):
        raise InputError("this .grd is a raster of GMT or Surfer, not Delft3D's grid")
    text = read_text(path)
    first = _ROW.search(text)
    if not first or not (size := _SIZE.search(text, 0, first.start())):
        raise InputError("expected Delft3D's grid: a line `m n`, then rows that start with `ETA=`")
    header = text[: size.start()]
    nodes = _nodes(text, first.start(), int(size[1]), int(size[2]))
    # Without a declared value, Delft3D takes (0, 0) for no node.
    missing = _setting(header, "Missing Value") or "0"
    line = line_at(header, header.lower().find("missing"))
    gap = numbers(missing if "." in missing else missing.replace(",", "."), line, most=0)[:1]
    known = ~np.isclose(nodes, gap.sum(), rtol=1e-7, atol=0).all(-1)
    wet = cells_among(known)

    listed = _LISTED.search(header)
    beside = {s: _beside(path, s) for s in _BESIDE if listed is None or s in listed[1]}
    if listed and (lost := [file.name for file in beside.values() if not file.is_file()]):
        notice(f"the grid was written with {' and '.join(lost)}, which it no longer has beside it")
    beside = {suffix: file for suffix, file in beside.items() if file.is_file()}
    if ".enc" in beside:
        wet &= _enclosed(beside[".enc"], wet.shape)
    if ".dry" in beside:
        wet &= ~_dry(beside[".dry"], wet.shape)
    if not wet.any():
        raise InputError("the grid has no active cell")
    system = _setting(header, "Coordinate System") or header.partition("\n")[0]
    if not known.all():
        nodes = interpolated(nodes, known)
    return Grid(
        nodes,
        None if wet.all() else wet,
        geographic="spherical" in system.lower(),
        crs=notes.crs_in(header.encode()),
        depth=_depth(beside[".dep"], wet) if ".dep" in beside else None,
        unplaced_land=not known.all(),
    )


def write_files(path: Path, grid: Grid) -> None:
    if grid.shape[1] > MAX_ROWS:
        raise InputError(f"Delft3D takes {MAX_ROWS} nodes along j, not {grid.shape[1]}", path)
    wet = in_region(grid)
    kept = enclosure.enclosed_nodes(wet)
    dry = np.argwhere(cells_among(kept) & ~wet) + 2
    rings = np.concatenate(enclosure.rings_round(kept))
    writers: dict[str, Callable[[IO[bytes]], None]] = {
        ".enc": lambda file: write_rows(file, rings, "%7d %7d")
    }
    if len(dry):
        writers[".dry"] = lambda file: write_rows(file, np.tile(dry, 2), " ".join(["%7d"] * 4))
    if (depth := grid.depth) is not None:
        writers[".dep"] = lambda file: _write_depth(file, depth)
    with replacing_all([path, *(_beside(path, suffix) for suffix in writers)]) as temporaries:
        with temporaries[0].open("wb") as file:
            _write_nodes(file, grid, kept, " ".join(writers))
        for temporary, write in zip(temporaries[1:], writers.values(), strict=True):
            with temporary.open("wb") as file:
                write(file)
    if len(dry):
        notice(
            f"{_beside(path, '.dry')}: the enclosure cannot leave out {len(dry):,} of the land"
            " cells; give the model this file of dry points too"
        )
    for suffix in _BESIDE:
        if suffix not in writers and (stale := _beside(path, suffix)).exists():
            notice(f"{stale} is left as it was, and does not belong to the new grid")
    if grid.cut:
        notice(f"{path}: Delft3D will take the ring's cut for two walls")
    if not grid.geographic and metres_per_unit(grid.crs) != 1:
        notice(f"{path}: Delft3D takes the coordinates as metres, and this system's are not")


def _beside(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def _setting(header: str, key: str) -> str:
    found = re.search(rf"(?im)^[ \t]*{key.replace(' ', ' +')}[ \t]*=[ \t]*(\S+)", header)
    return found[1] if found else ""


def _nodes(text: str, start: int, m: int, n: int) -> Array:
    check_size(m, n, bytes_per_node=2000)
    line = line_at(text, start)
    body, rows = _ROW.subn("", re.sub(r"(?m)^\*.*", "", text[start:]))
    values = numbers(body, line, most=2 * m * n)
    if min(m, n) < 2 or (len(values), rows) != (2 * m * n, 2 * n):
        raise InputError(
            f"a {m}x{n} grid needs {2 * m * n} numbers in {2 * n} rows, but the file has"
            f" {len(values)} in {rows}",
            line=line,
        )
    return values.reshape(2, n, m).T.copy()


@contextmanager
def _indices(path: Path, width: int) -> Iterator[NDArray]:
    """The whole numbers that start each line, which a remark may follow."""
    with reading(path):
        rows: list[int] = []
        for line, text in enumerate(read_text(path).split("\n"), 1):
            words = re.split(r"[*#]", text)[0].replace(",", " ").replace(";", " ").split()[:width]
            if words and (
                len(words) < width or not all(re.fullmatch(r"\d{1,9}", w, re.A) for w in words)
            ):
                cause = f"expected {width} indices, but found {quoted(text.strip())}"
                raise InputError(cause, line=line)
            rows += map(int, words)
        yield np.array(rows, np.int64).reshape(-1, width)


def _enclosed(path: Path, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    with _indices(path, 2) as points:
        if (points > np.add(shape, 2)).any():
            raise InputError("this enclosure is larger than the grid beside it")
        rings = []
        while len(points):
            if not len(back := np.flatnonzero((points[1:] == points[0]).all(1))):
                raise InputError("a polygon does not end at its first point")
            ring, points = np.split(points, [back[0] + 2])
            rings += [ring] * (len(ring) > 3)
        return enclosure.cells_within(rings, shape)


def _dry(path: Path, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Each line is a straight or a diagonal run of cells, from one (m, n) to another."""
    dry = np.zeros(np.add(shape, 3), bool)
    if path.stat().st_size:
        with _indices(path, 4) as runs:
            if (runs >= dry.shape * 2).any():
                raise InputError("a dry point lies beyond the grid beside it")
            for first, last in runs.reshape(-1, 2, 2):
                cells = np.linspace(first, last, abs(last - first).max() + 1).round().astype(int)
                dry[tuple(cells.T)] = True
    return dry[2:-1, 2:-1]


def _depth(path: Path, wet: NDArray[np.bool_]) -> NDArray | None:
    m, n = np.add(wet.shape, 2).tolist()
    with reading(path):
        values = numbers(re.sub(r"(?m)^\*.*", "", read_text(path)), most=m * n)
    if len(values) != m * n:
        notice(f"left out {path.name}, which has {len(values)} depths where the grid needs {m * n}")
        return None
    depth = np.where(np.isin(values, (_NO_DEPTH, _MISSING)), np.nan, values).reshape(n, m).T
    first = np.concatenate([depth[0], depth[:, 0]])
    if np.isnan(first).all() and (wet[0].any() or wet[:, 0].any()):  # so they are not at nodes
        notice(f"took the depths in {path.name} as those of the cells' centres")
        return usable_depth(depth[1:-1, 1:-1], wet)
    notice(f"took each cell's depth as the mean of its four nodes' in {path.name}")
    return usable_depth(cell_corners(depth[:-1, :-1]).mean(2), wet)


def _write_nodes(file: IO[bytes], grid: Grid, kept: NDArray[np.bool_], beside: str) -> None:
    m, n = grid.shape
    file.write(f"* unamalla grid, with {beside}\n".encode())
    file.writelines(b"* %s\n" % note for note in notes.of_crs(grid.crs))
    file.write(
        f"Coordinate System = {'Spherical' if grid.geographic else 'Cartesian'}\n"
        f"Missing Value     = {_MISSING:.17E}\n{m:8d}{n:8d}\n 0 0 0\n".encode()
    )
    pattern = f"\n{'':10}".join(["%26.17E" * 5] * (m // 5) + ["%26.17E" * (m % 5)])
    for coordinate in np.where(kept[..., None], grid.nodes, _MISSING).T:
        rows = np.column_stack([np.arange(1, n + 1), coordinate])
        write_rows(file, rows, " ETA=%5d" + pattern.rstrip())


def _write_depth(file: IO[bytes], depth: Array) -> None:
    """At the nodes, with a row and a column to spare, which is what Delft3D takes by default."""
    nodal = np.pad(on_nodes(depth), (0, 1), constant_values=np.nan)
    for row in np.nan_to_num(nodal, nan=_NO_DEPTH).T:
        write_values(file, row, 12, "%16.7E")
