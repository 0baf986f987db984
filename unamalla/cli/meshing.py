"""`generate`, `optimize` and `morph`: check the arguments, run, save, report."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import unamalla
from unamalla.activity import doing, told_to
from unamalla.cli import flags, interrupts, paths, report, terminal
from unamalla.cli.projects import with_its_settings
from unamalla.errors import InputError, blaming
from unamalla.formats.grids.table import GRID_WRITERS, check_holds, writer_of
from unamalla.options import Form, check_source
from unamalla.options.keywords import Keywords
from unamalla.outputs import solid_of, suited, with_own_depths, write
from unamalla.plots.views import check_view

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
        Path | None,
        flags.valued(
            "--plot", "FILE", "Draw the result: .png, .svg, .pdf, or .html to zoom and query."
        ),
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
        check_view(self.view, self.plot.suffix if self.plot else "")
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
    given: Annotated[Keywords, flags.Options("generate", "write_grid")],
    reporting: flags.Reporting,
) -> None:
    """Put a convex grid on the region inside a contour."""
    check_source(contour)
    targets = outputs.checked(f"{contour.stem}.vtk")
    paths.check_inputs([contour], given, targets)
    keywords = suited(given := with_own_depths(contour, given), targets)
    if outputs.view == "depth" and "depth" not in given:
        raise InputError("the depth view needs --depth")
    solve = partial(unamalla.generate, contour, **keywords)
    _run(solve, targets, outputs, given, reporting)


def optimize(
    grid: flags.GridFile,
    *,
    outputs: Outputs,
    given: Annotated[Keywords, flags.Options("optimize", "write_grid")],
    reporting: flags.Reporting,
) -> None:
    """Untangle and smooth a grid, keeping its boundary."""
    check_source(grid)
    targets = outputs.checked(f"{grid.stem}-optimized.vtk")
    paths.check_inputs([], given, targets)
    if outputs.view == "fit":
        raise InputError("the fit view needs a contour: use `unamalla plot --contour`")
    keywords = suited(given, targets, "optimize")
    start = unamalla.read_grid(grid, columns=keywords.pop("columns", None))
    check_holds(targets, start)
    if order := Form.of(given).order:
        from unamalla.mesh.curving import with_order

        start = with_order(start, order)
    if outputs.view == "depth" and "depth" not in given and start.depth is None:
        raise InputError("the depth view needs --depth")
    with blaming(grid):
        solve = partial(unamalla.optimize, start, **keywords)
        _run(solve, targets, outputs, given, reporting)


def morph(
    grid: flags.GridFile,
    contour: Annotated[Path, typer.Argument(metavar="CONTOUR", help="The changed shape.")],
    *,
    outputs: Outputs,
    given: Annotated[Keywords, flags.Options("morph", "write_grid")],
    reporting: flags.Reporting,
) -> None:
    """Move a grid onto a changed shape, with the same cells, numbers and names."""
    check_source(grid)
    check_source(contour)
    targets = outputs.checked(f"{grid.stem}-morphed.vtk")
    paths.check_inputs([contour], given, targets)
    keywords = suited(given, targets, "morph")
    check_holds(targets, start := unamalla.read_grid(grid))
    _run(partial(unamalla.morph, start, contour, **keywords), targets, outputs, given, reporting)


def _run(
    solve: Callable[..., "Result"],
    targets: list[Path],
    outputs: Outputs,
    given: Keywords,
    reporting: flags.Reporting,
) -> None:
    form = Form.of(given)
    line = None if reporting.quiet else report.LiveLine()
    watchers: list[Any] = [line] if line else []
    if outputs.animate is not None:
        from unamalla.plots import Recorder

        watchers.append(recorder := Recorder())

    def progress(*state: Any) -> None:
        for watch in watchers:
            watch(*state)

    result, solid, written, interrupted = None, None, [], False
    try:
        with told_to(line.doing if line else None):
            doing("reading")
            result = solve(progress=progress)
            for target in targets:
                doing(f"writing {target}")
                write(target, result.grid, form)
                written.append(target)
            solid = solid_of(result.grid, form)
            if outputs.plot is not None:
                doing(f"drawing {outputs.plot}")
                from unamalla.plots import save_plot

                save_plot(outputs.plot, result, view=outputs.view)
                written.append(outputs.plot)
            if outputs.animate is not None:
                doing(f"drawing {outputs.animate}")
                recorder.save(outputs.animate, result)
                written.append(outputs.animate)
        terminal.erase()
    except KeyboardInterrupt as interrupt:
        result, interrupted = getattr(interrupt, "result", result), True
        if result is None:
            terminal.say("interrupted before there was a grid; nothing was written")
            raise
        terminal.say("interrupted; saving the best grid so far")
        for target in map(_beside, targets[len(written) :]):
            write(target, result.grid, form)
            written.append(target)

    record = report.run_record(result) if reporting.json else {}
    text = report.summary(result, report.suiting_measures(result.grid, given, targets))
    reporting.show(
        *report.with_solid(record, text, solid), written, interrupted or not outputs.output
    )
    if interrupted:
        raise typer.Exit(interrupts.STATUS)
    if problem := result.problem or (solid and solid.problem):
        terminal.fail(problem)


def _beside(target: Path) -> Path:
    """An unfinished grid must not replace a file that was already there."""
    if writer_of(target) == "openfoam" and (target.parent / "constant").exists():
        return paths.unused(target.parent / "interrupted") / target.name
    if not target.exists():
        return target
    return paths.unused(target, "-interrupted")
