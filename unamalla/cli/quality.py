"""`quality`: measure a grid, and fail it on thresholds."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import unamalla
from unamalla.cli import flags, report, terminal
from unamalla.cli.files import load_layout
from unamalla.options import check_number, check_source, flag
from unamalla.options.keywords import Keywords
from unamalla.options.record import Group

if TYPE_CHECKING:
    from unamalla import Blocks, Grid


def quality(
    grid: flags.GridFile,
    *,
    limits: Annotated[Keywords, flags.Options(Group.BOUNDS)],
    worst: Annotated[int, flags.valued("--worst", "N", "How many of the worst cells to name.")] = 5,
    system: Annotated[Keywords, flags.Options("columns", "geographic", "crs")],
    reporting: flags.Reporting,
) -> None:
    """Measure a grid. Fails if it is not convex or breaks a threshold."""
    check_number("--worst", worst, 0, math.inf)
    check_source(grid)
    loaded = load_layout(grid, **system)
    measured = unamalla.measure(loaded)

    values = asdict(measured)
    broken = [
        name
        for name, limit in limits.items()
        if not (values[name] >= limit if name.startswith("min") else values[name] <= limit)
    ]
    failures = [
        f"the worst cell has {values[name]:.6g}, past {flag(name)} {limits[name]:g}"
        for name in broken
    ]
    if not measured.convex:
        failures.insert(0, f"{report.verdict(loaded, measured)}; try `unamalla optimize`")
    problem = "; ".join(failures) or None

    cells = _worst_cells(
        loaded, ["min_scaled_jacobian", *["min_jacobian"] * (loaded.order > 1), *broken], worst
    )
    lines = [report.verdict(loaded, measured), *report.table(measured)]
    for measure, listed in cells.items():
        lines += [f"worst cells by {measure}"] * bool(listed) + list(map(_cell_line, listed))
    record = report.grid_record(loaded, measured) | {"problem": problem, "worst_cells": cells}
    reporting.show(record, "\n".join(lines))
    if problem is not None:
        terminal.fail(problem)


def _worst_cells(
    grid: "Grid | Blocks", bounds: list[str], count: int
) -> dict[str, list[dict[str, Any]]]:
    import numpy as np

    from unamalla.mesh.quality import cell_centres, cell_measures, folded, in_region
    from unamalla.mesh.views import mesh_of

    measures = cell_measures(grid, [bound.partition("_")[2] for bound in bounds])
    centres = cell_centres(grid).reshape(-1, 2)
    counted = np.flatnonzero(in_region(grid) | folded(grid))

    def entry(cell: int, value: float) -> dict[str, Any]:
        indices, (x, y) = mesh_of(grid).cell_indices(np.array(cell)), centres[cell]
        return {name: int(index) for name, index in indices.items()} | {
            "x": x,
            "y": y,
            "value": value,
        }

    cells = {}
    for side, measure in (bound.split("_", 1) for bound in bounds):
        values = measures[measure].ravel()[counted]
        worst = np.argsort(values if side == "min" else -values, kind="stable")[:count]
        cells[measure] = list(map(entry, counted[worst], values[worst]))
    return cells


def _cell_line(cell: dict[str, Any]) -> str:
    name = "cell ({i}, {j})" + " of block {block}" * ("block" in cell)
    return ("  {value:9.4g}  " + name + " at ({x:.8g}, {y:.8g})").format(**cell)
