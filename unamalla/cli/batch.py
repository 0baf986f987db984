"""`batch`: mesh many contours, or one at many sizes and weights."""

import os
import time
from collections import Counter
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from unamalla.cli import flags, terminal
from unamalla.errors import InputError, counted
from unamalla.formats.grids.table import GRID_WRITERS, MOM6_ENDING, UGRID_ENDING
from unamalla.options import OPTIONS, Form, check_choice, check_number
from unamalla.options.checks import numbers
from unamalla.options.keywords import Keywords, keywords_of, request_of
from unamalla.outputs import suited

if TYPE_CHECKING:
    from unamalla.batch.job import Row

_BAR_WIDTH = 30


def batch(
    contours: Annotated[
        list[Path],
        typer.Argument(metavar="CONTOUR...", help="Contour files, or folders to search for them."),
    ],
    *,
    output: Annotated[
        Path, flags.valued("--output", "FOLDER", "Where the grids and the summary go.", "-o")
    ] = Path("grids"),
    formats: Annotated[
        list[str] | None,
        flags.valued("--format", "EXT,...", "The grids' formats, like vtk,msh. Default: vtk."),
    ] = None,
    jobs: Annotated[
        int | None, flags.valued("--jobs", "N", "Local processes. Default: one a core.", "-j")
    ] = None,
    scheduler: Annotated[
        str | None, flags.valued("--scheduler", "ADDRESS", "Run on this Dask cluster instead.")
    ] = None,
    sizes: Annotated[
        list[str] | None, flags.valued("--size", "MxN,...", "The sizes to sweep.")
    ] = None,
    weights: Annotated[
        list[str] | None, flags.valued("--weight", "W,...", "The weights to sweep.", "-w")
    ] = None,
    given: Annotated[Keywords, flags.Options("generate", "write_grid", without=("size", "weight"))],
    reporting: flags.Reporting,
) -> None:
    """Mesh many contours, or sweep sizes and weights.

    The folder gets the grids, summary.csv and contact-sheet.png. A rerun skips what is done.
    """
    words = [word.lower().lstrip("._") for word in _items(formats or ["vtk"])]
    endings = UGRID_ENDING, f"_{MOM6_ENDING}"
    extensions = [f"_{word}" if f"_{word}" in endings else f".{word}" for word in words]
    for extension in extensions:
        check_choice("format", extension, [*GRID_WRITERS, *endings])
        if extension == ".foam":
            raise InputError("each OpenFOAM case needs its own folder; write .npz, then convert")
    shapes = [keywords_of({"size": word})["size"] for word in _items(sizes)]
    shares = [numbers("--weight", "numbers", word)[0] for word in _items(weights)]
    for share in shares:
        OPTIONS["weight"].checked(share)
    if jobs is not None:
        check_number("--jobs", jobs, 1, 4096)
        if scheduler is not None:
            raise InputError("give --jobs or --scheduler, not both")
    outputs = [f"--format {extension}" for extension in extensions]
    request = request_of(given | {"size": shapes[0] if shapes else None})
    options = suited(given, outputs)
    if request.density is not None:  # a fault in it would refuse every job
        from unamalla.meshing.density_options import density_of

        density_of(request, None)

    from unamalla.batch import cluster, local
    from unamalla.batch.folder import Folder
    from unamalla.batch.job import BatchSettings
    from unamalla.batch.plan import plan

    settings = BatchSettings.of(tuple(extensions), Form.of(given), options)
    planned = plan(contours, output, settings, shapes, shares)
    folder = Folder(output, planned)
    pending = folder.pending()
    kept, started = len(folder.rows), time.monotonic()
    if scheduler is None:
        outcomes = local.run(pending, jobs or _cores())
    else:
        outcomes = cluster.run(pending, scheduler)

    try:
        if not reporting.quiet:
            terminal.live(_bar(kept, len(planned), None))
        for number, (job, outcome) in enumerate(outcomes, 1):
            folder.store(job, outcome)
            if not reporting.quiet:
                terminal.say(_line(outcome.row))
                left = (time.monotonic() - started) / number * (len(pending) - number)
                terminal.live(_bar(kept + number, len(planned), left))
    except KeyboardInterrupt:
        folder.write_summary()
        terminal.say(f"interrupted at {len(folder.rows)} of {len(planned)}; run it again to go on")
        raise
    finally:
        outcomes.close()

    files = [folder.write_summary(), folder.write_contact_sheet()]
    rows = [folder.rows[job.name] for job in planned]
    tally = Counter(row.status for row in rows)
    text = f"{counted(len(rows), 'job')}: "
    text += ", ".join(f"{count} {status}" for status, count in tally.most_common())
    text += f" ({kept} done before, skipped)" * bool(kept)
    reporting.show({"skipped": kept, "jobs": list(map(asdict, rows))}, text, files)
    if tally["ok"] < len(rows):
        terminal.fail(f"{len(rows) - tally['ok']} of {len(rows)}; {files[0]} says why")


def _items(lists: list[str] | None) -> list[str]:
    """The values of a flag that may be repeated, or hold several between commas."""
    return [word.strip() for text in lists or () for word in text.split(",")]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _bar(done: int, total: int, seconds_left: float | None) -> str:
    bar = ("█" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, "░")
    left = "" if seconds_left is None else f"  {timedelta(seconds=round(seconds_left))} left"
    return f"{bar} {done}/{total}{left}"


def _line(row: "Row") -> str:
    news = row.problem
    if news is None:
        news = f"mismatch {row.mismatch:.1%}, worst scaled Jacobian {row.min_scaled_jacobian:.2f}"
    return f"{row.status:8}{row.name}: {news}"
