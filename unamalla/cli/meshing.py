"""`generate` and `optimize`: check the arguments, run, save, report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import unamalla
from unamalla.cli import density, flags, interrupts, parse, paths, report, terminal
from unamalla.cli.depth import Deepen, Depth
from unamalla.cli.files import load_layout
from unamalla.cli.projects import with_its_settings
from unamalla.errors import InputError
from unamalla.formats.grids import GRID_WRITERS, check_holds, writer_of
from unamalla.options import SPACINGS, SolverOptions, check_choice, check_number
from unamalla.plots.views import VIEWS

if TYPE_CHECKING:
    from unamalla import Result


@dataclass(frozen=True)
class Outputs:
    output: Annotated[
        list[Path] | None,
        flags.valued(
            "--output",
            "FILE",
            f"Where to write the grid: {' '.join(GRID_WRITERS)}. Repeatable."
            " Default: a new .vtk file in the current folder.",
            "-o",
        ),
    ] = None
    plot: Annotated[
        Path | None, flags.valued("--plot", "FILE", "Draw the result: .png, .svg or .pdf.")
    ] = None
    view: flags.View = "summary"
    animate: Annotated[
        Path | None, flags.valued("--animate", "FILE.gif", "Record the grid as it untangles.")
    ] = None

    def checked(self, default: str) -> list[Path]:
        """The grid's files, once all the outputs are known to be possible."""
        grids = list(dict.fromkeys(self.output or [paths.unused(Path(default))]))
        for path in grids:
            paths.check_target(path, "a grid", GRID_WRITERS)
        if self.plot is not None:
            paths.check_target(self.plot, "a plot", paths.PICTURES)
        if self.animate is not None:
            paths.check_target(self.animate, "an animation", [".gif"])
        check_choice("view", self.view, VIEWS)
        return grids


def generate(
    contour: Annotated[
        Path,
        typer.Argument(
            metavar="CONTOUR",
            help="The region's outline, in any format. A .unamalla file brings its settings.",
            callback=with_its_settings,
        ),
    ],
    *,
    outputs: Outputs,
    form: flags.Form,
    size: flags.Size = None,
    outline: flags.Outline,
    boundary: flags.Boundary = None,
    bounds: flags.Bounds,
    weight: flags.Weight = SolverOptions.weight,
    solver: flags.Solver,
    depth: Depth,
    reporting: flags.Reporting,
) -> None:
    """Put a convex grid on the region inside a contour."""
    paths.check_source(contour)
    targets = outputs.checked(f"{contour.stem}.vtk")
    form.check(targets)
    for target in targets:
        paths.check_apart(contour, target)
    shape = None if size is None else parse.size(size)
    check_number("weight", weight, 0, 1)
    options = outline.keywords(shape is not None, targets) | bounds.keywords() | solver.keywords()
    options["boundaries"] = parse.boundaries(boundary or [])
    region = unamalla.read_contour(
        contour, feature=outline.feature, geographic=outline.geographic, crs=outline.crs
    )
    options, deepen = density.over(region, options), depth.prepared(region, targets, outputs.view)
    with paths.blaming(contour):
        solve = partial(unamalla.generate, region, shape, weight=weight, **options)
        _run(solve, deepen, targets, outputs, form, reporting)


def optimize(
    grid: flags.GridFile,
    *,
    outputs: Outputs,
    form: flags.Form,
    geographic: flags.Geographic = False,
    crs: flags.Crs = None,
    spacing: flags.Spacing = "auto",
    bounds: flags.Bounds,
    weight: flags.Weight = SolverOptions.weight,
    solver: flags.Solver,
    depth: Depth,
    reporting: flags.Reporting,
) -> None:
    """Untangle and smooth a grid, keeping its boundary."""
    paths.check_source(grid)
    targets = outputs.checked(f"{grid.stem}-optimized.vtk")
    form.check(targets)
    if outputs.view == "fit":
        raise InputError("the fit view needs a contour: use `unamalla plot --contour`")
    check_number("weight", weight, 0, 1)
    check_choice("spacing", spacing, SPACINGS)
    options = bounds.keywords() | solver.keywords()
    start = load_layout(grid, geographic, crs)
    for target in targets if isinstance(start, unamalla.Blocks) else ():
        check_holds(target, "blocks")
    options, deepen = density.over(start, options), depth.prepared(start, targets, outputs.view)
    with paths.blaming(grid):
        solve = partial(unamalla.optimize, start, spacing=spacing, weight=weight, **options)
        _run(solve, deepen, targets, outputs, form, reporting)


def _run(
    solve: Callable[..., "Result"],
    deepen: Deepen,
    targets: list[Path],
    outputs: Outputs,
    form: flags.Form,
    reporting: flags.Reporting,
) -> None:
    watchers: list[Any] = [] if reporting.quiet else [report.LiveLine()]
    if outputs.animate is not None:
        from unamalla.plots import Recorder

        watchers.append(recorder := Recorder())

    def progress(*state: Any) -> None:
        for watch in watchers:
            watch(*state)

    result, written, interrupted = None, [], False
    try:
        result = solve(progress=progress)
        terminal.erase()
        result = replace(result, grid=deepen(result.grid))
        for target in targets:
            form.write(target, result.grid)
            written.append(target)
        if outputs.plot is not None:
            from unamalla.plots import save_plot

            save_plot(outputs.plot, result, view=outputs.view)
            written.append(outputs.plot)
        if outputs.animate is not None:
            recorder.save(outputs.animate, result)
            written.append(outputs.animate)
    except KeyboardInterrupt as interrupt:
        result, interrupted = getattr(interrupt, "result", result), True
        if result is None:
            terminal.say("interrupted before there was a grid; nothing was written")
            raise
        terminal.say("interrupted; saving the best grid so far")
        for target in map(_beside, targets[len(written) :]):
            form.write(target, result.grid)
            written.append(target)

    record = report.run_record(result) if reporting.json else {}
    reporting.show(record, report.summary(result), written, interrupted or not outputs.output)
    if interrupted:
        raise typer.Exit(interrupts.STATUS)
    if result.problem is not None:
        terminal.fail(result.problem)


def _beside(target: Path) -> Path:
    """An unfinished grid must not replace a file that was already there."""
    if writer_of(target) == "openfoam" and (target.parent / "constant").exists():
        return paths.unused(target.parent / "interrupted") / target.name
    if not target.exists():
        return target
    return paths.unused(target, "-interrupted")
