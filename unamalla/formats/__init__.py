"""Contour and grid files. The extension picks the format; its module is loaded only when used."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from unamalla.errors import InputError, notice
from unamalla.formats.atomic import replacing
from unamalla.formats.table import CONTOUR_READERS, CONTOUR_WRITERS, GRID_READERS, GRID_WRITERS

if TYPE_CHECKING:
    from unamalla.geometry import Array, Contour, Grid

__all__ = ["read_contour", "read_grid", "read_samples", "write_contour", "write_grid"]

# Several times the text of the largest contour that is accepted.
MAX_CONTOUR_BYTES = 2 * 10**9


def read_contour(
    path: str | PathLike[str], *, feature: int | str | None = None, geographic: bool = False
) -> Contour:
    """Read an outline; a grid file gives its boundary, with its four corners.

    `feature` picks one of several polygons, by name or by number from 1. `geographic` says that
    the points are longitude and latitude, for files that do not.
    """
    from unamalla.formats.outline import chosen, of_grid

    module = _module(path, GRID_READERS | CONTOUR_READERS, "read a contour from")
    with _reading(path) as file:
        if file.suffix.lower() not in CONTOUR_READERS:
            outlines = [of_grid(module.read_grid(file))]
        elif file.stat().st_size > MAX_CONTOUR_BYTES:
            raise InputError(f"a contour file may have {MAX_CONTOUR_BYTES // 10**9} GB at most")
        else:
            outlines = module.read_outlines(file)
        return chosen(outlines, feature).contour(geographic)


def read_grid(path: str | PathLike[str]) -> Grid:
    """Read a structured grid, or a mesh of quadrilaterals that forms one."""
    module = _module(path, GRID_READERS, "read a grid from")
    with _reading(path) as file:
        return module.read_grid(file)


def read_samples(path: str | PathLike[str]) -> tuple[Array, Array]:
    """Read a table of x, y and a value, as points (N, 2) and values (N,)."""
    from unamalla.formats import delimited

    with _reading(path) as file:
        return delimited.read_samples(file)


def write_contour(path: str | PathLike[str], contour: Contour) -> None:
    """Write an outline, with a notice of whatever the format cannot hold."""
    module = _module(path, CONTOUR_WRITERS, "write a contour to")
    with replacing(path) as temporary:
        module.write_contour(temporary, contour)
    if contour.holes and "holes" not in module.KEEPS:
        notice(f"{path}: this format has no holes, so they are left out; .xyz keeps them")
    if contour.corners is not None and "corners" not in module.KEEPS:
        notice(f"{path}: this format does not record the corners; .con does")
    if contour.geographic and "geographic" not in module.KEEPS:
        notice(f"{path}: this format cannot mark longitude and latitude; read it with --geographic")


def write_grid(path: str | PathLike[str], grid: Grid, *, binary: bool | None = None) -> None:
    """Write a grid. `binary` chooses between the two forms of a format that has both."""
    module = _module(path, GRID_WRITERS, "write a grid to")
    form = {"binary": binary} if binary is not None and hasattr(module, "BINARY") else {}
    with replacing(path) as temporary:
        module.write_grid(temporary, grid, **form)
    if grid.mask is not None and not grid.mask.all() and "mask" not in module.KEEPS:
        notice(f"{path}: this format has no mask, so the holes are covered; .npz keeps it")
    if grid.geographic and "geographic" not in module.KEEPS:
        notice(f"{path}: this format cannot mark longitude and latitude; it reads back as planar")


def _module(path: str | PathLike[str], table: Mapping[str, str], action: str) -> ModuleType:
    suffix = Path(path).suffix.lower()
    if suffix not in table:
        kind = f"a {suffix} file" if suffix else "a file with no extension"
        raise InputError(f"cannot {action} {kind}; use one of {' '.join(sorted(table))}", path)
    return import_module(f"{__name__}.{table[suffix]}")


@contextmanager
def _reading(path: str | PathLike[str]) -> Iterator[Path]:
    """Check that there is a file to read, and put its name on every error."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError("this is a folder, not a file")
        if file.stat().st_size == 0 and file.is_file():
            raise InputError("the file is empty")
        yield file
    except InputError as error:
        error.path = error.path or path
        raise
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}", path) from None
    except MemoryError:
        raise InputError("the file does not fit in memory", path) from None
