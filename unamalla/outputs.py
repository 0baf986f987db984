"""What the files that a grid will be written to mean for making it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from unamalla.errors import notice
from unamalla.formats.contours import is_bed
from unamalla.formats.grids.table import (
    check_holds_blocks,
    check_variants,
    holds_blocks,
    variants_of,
    writer_of,
)
from unamalla.options import Form
from unamalla.options.form import SWEEPS
from unamalla.options.keywords import Keywords, request_of
from unamalla.options.layouts import LAYOUTS

if TYPE_CHECKING:
    from unamalla.formats.grids.solid_verdict import SolidVerdict
    from unamalla.mesh import Blocks, Grid


def suited(keywords: Keywords, targets: Sequence[str | Path], function: str = "") -> Keywords:
    """The keywords for the grid, checked and without those for its files' form.

    Only layouts that every file can hold are left. If one file is for ROMS, all get its depths.
    """
    request, form = request_of(keywords, function), Form.of(keywords)
    check_variants(targets, form)
    suiting = {key: value for key, value in keywords.items() if key not in vars(form)}
    if form.order and function != "optimize":
        suiting["order"] = form.order
    if request.layouts and function != "morph":
        one_block = [name for name in request.layouts if not LAYOUTS[name].several_blocks]
        for target in () if one_block else targets:
            check_holds_blocks(target)
        if not all(map(holds_blocks, targets)):
            suiting["layout"] = one_block
    if request.depths.depth and "roms" in map(writer_of, targets):
        depths = request.depths.for_roms()
        suiting |= {"min_depth": depths.min_depth, "max_rx0": depths.max_rx0}
    return suiting


def with_own_depths(contour: object, keywords: Keywords) -> Keywords:
    """A raster that gives the coast gives the depths too, under any others."""
    given = keywords.get("depth")
    others = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    if not is_bed(contour) or any(other is contour for other in others):
        return keywords
    asked = keywords.get("depth_columns") or []
    columns = [asked] if isinstance(asked, str) else list(asked)
    if others:
        shared = columns * len(others) if len(columns) == 1 else columns or ["auto"] * len(others)
        columns = [keywords.get("columns") or "auto", *shared]
    return keywords | {
        "depth": [contour, *others],
        "depth_columns": columns or keywords.get("columns"),
    }


def write(target: Path, grid: "Grid | Blocks", form: Form) -> None:
    """In as much of the form as this format has. The grid must have the form's order already."""
    from unamalla.formats.grids.writing import write_in_form  # which needs NumPy

    own = {name: getattr(form, name) for name in ("binary", "scale", *variants_of(target))}
    is_swept = any(own.get(name) for name in SWEEPS)
    write_in_form(target, grid, Form.of(own | ({} if is_swept else {"axis": None})))
    if form.is_solid and not is_swept:
        notice(f"{target}: this format holds the plane grid only")


def solid_of(grid: "Grid | Blocks", form: Form) -> "SolidVerdict | None":
    """The verdict on the solid that the form asks for, if it asks for one."""
    from unamalla.formats.grids.writing import solid_verdict

    return solid_verdict(grid, form)
