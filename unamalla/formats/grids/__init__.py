"""Grid files. `table` says which module handles which extension.

A module has `read_grid` or `write_grid`, as the tables say; if its format takes several files, it
has `write_files` instead and replaces them itself. A writer's `KEEPS` names what its format can
hold besides coordinates. A reader that `HAS_COLUMNS` takes the two that the user asks for.
"""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unamalla.errors import notice
from unamalla.formats.grids.table import GRID_READERS, GRID_WRITERS, check_variants
from unamalla.formats.opening import module_for, reading
from unamalla.options import Form
from unamalla.options.keywords import taking_options

if TYPE_CHECKING:
    from unamalla.mesh import Blocks, Grid
    from unamalla.mesh.views import GridOrResult


def read_grid(path: str | PathLike[str], *, columns: str | None = None) -> Grid | Blocks:
    """Read a structured grid or several blocks, or a mesh of quadrilaterals that forms them.

    Parameters
    ----------
    path : str or path
        Its extension picks the format.
    columns : str, optional
        "X,Y": a Tecplot file's variables, by name or by number from 1.

    Returns
    -------
    Grid or Blocks
        Counter-clockwise, with whatever mask, depths, reference system and names the file keeps.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "square.x").write_text("2 2  0 1 0 1  0 0 1 1")
    ...     read_grid(Path(folder, "square.x")).nodes[1].tolist()
    [[1.0, 0.0], [1.0, 1.0]]
    """
    from unamalla.formats.columns import passed_to

    module = module_for(path, __name__, GRID_READERS, "read a grid from")
    with reading(path) as file:
        return module.read_grid(file, *passed_to(module, columns))


@taking_options
def write_grid(path: str | PathLike[str], grid: GridOrResult, **options: Any) -> None:
    """Write a grid, whole or not at all, with a notice of whatever the format cannot hold.

    Parameters
    ----------
    path : str or path
        Its extension picks the format. "case/NAME.foam" writes an OpenFOAM case into "case".
    grid : Grid, Blocks or Result
        Any layout that the format can hold.
    **options

    Returns
    -------
    None

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from unamalla import Grid
    >>> with TemporaryDirectory() as folder:
    ...     write_grid(Path(folder, "square.su2"), Grid([[(0, 0), (0, 1)], [(1, 0), (1, 1)]]))
    ...     Path(folder, "square.su2").read_text().splitlines()[:3]
    ['NDIME= 2', 'NELEM= 1', '9 0 1 3 2']
    """
    from unamalla.formats.grids.writing import solid_verdict, write_in_form
    from unamalla.mesh.curving import with_order
    from unamalla.mesh.views import grid_of

    grid = grid_of(grid)
    module_for(path, __name__, GRID_WRITERS, "write a grid to")
    check_variants([path], form := Form.of(options))
    write_in_form(Path(path), grid := with_order(grid, form.order), form)
    if (verdict := solid_verdict(grid, form)) and verdict.problem:
        notice(f"{path}: {verdict.problem}")
