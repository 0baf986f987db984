"""One contour at one size and weight. Files travel as bytes: a worker needs no shared disk."""

import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import unamalla
from unamalla.errors import InputError


@dataclass(frozen=True)
class Settings:
    """What the jobs of a batch share. `options` are keywords for `generate`.

    Their density, if any, has a method `over` that lays it over a job's contour.
    """

    formats: tuple[str, ...] = (".vtk",)
    binary: bool | None = None
    feature: str | None = None
    geographic: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    crs: str | None = None


@dataclass(frozen=True)
class Job:
    """`files` holds the contour's file, first, and those that go with it, by name."""

    name: str
    source: str
    files: dict[str, bytes] | InputError = field(repr=False)
    size: tuple[int, int] | None
    weight: float
    settings: Settings

    def fingerprint(self) -> str:
        """Equal for jobs that would write the same files."""
        recipe = (unamalla.__version__, self.files, self.size, self.weight, self.settings)
        return hashlib.sha256(ascii(recipe).encode()).hexdigest()


@dataclass(frozen=True)
class Row:
    """A line of the summary. `status` is one of:

    ok       a convex grid
    failed   a grid that is folded or past the mismatch allowed
    refused  bad input
    crashed  the worker died, or met a fault of ours
    """

    name: str
    source: str
    status: str
    weight: float
    m: int | None = None
    n: int | None = None
    folded_cells: int | None = None
    mismatch: float | None = None
    min_alpha: float | None = None
    min_scaled_jacobian: float | None = None
    mean_scaled_jacobian: float | None = None
    max_skew: float | None = None
    max_size_ratio: float | None = None
    value: float | None = None
    seconds: float | None = None
    problem: str | None = None
    notices: str | None = None
    blocks: int | None = None
    cells: int | None = None


@dataclass(frozen=True)
class Outcome:
    """`files` are the outputs by path, and `grid` is the same grid as an .npz file."""

    row: Row
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    grid: bytes | None = field(default=None, repr=False)


Work = Callable[[Job], Outcome]


def without_grid(job: Job, status: str, problem: str) -> Outcome:
    return Outcome(Row(job.name, job.source, status, job.weight, problem=problem))


def crashed(job: Job, error: Exception) -> Outcome:
    return without_grid(job, "crashed", f"{type(error).__name__}: {error}")


def execute(job: Job) -> Outcome:
    """Run a job. Whatever goes wrong is told in the outcome."""
    with _collecting_notices() as notices:
        try:
            outcome = _mesh(job)
        except InputError as error:
            outcome = without_grid(
                job, "refused", str(InputError(error.cause, job.source, error.line))
            )
        except Exception as error:
            outcome = crashed(job, error)
        said = "; ".join(dict.fromkeys(record.getMessage() for record in notices))
        return replace(outcome, row=replace(outcome.row, notices=said or None))


def _mesh(job: Job) -> Outcome:
    from unamalla.quality import extent

    contour, options = _contour(job), dict(job.settings.options)
    if "density" in options:
        options["density"] = options["density"].over(contour)
    result = unamalla.generate(contour, job.size, weight=job.weight, **options)
    size, blocks, cells = extent(result.grid)
    m, n = size or (None, None)
    columns = {column.name for column in fields(Row)}
    row = Row(
        job.name,
        job.source,
        "ok" if result.problem is None else "failed",
        job.weight,
        m=m,
        n=n,
        blocks=blocks,
        cells=cells,
        mismatch=result.mismatch,
        value=result.value,
        seconds=result.seconds,
        problem=result.problem,
        **{name: value for name, value in asdict(result.quality).items() if name in columns},
    )
    files = _as_files(result.grid, job.name, job.settings.formats, job.settings.binary)
    return Outcome(row, files, _as_files(result.grid, "grid", (".npz",))["grid.npz"])


def _contour(job: Job) -> "unamalla.Contour":
    if isinstance(job.files, InputError):
        raise job.files
    with TemporaryDirectory() as scratch:
        paths = [Path(scratch, name) for name in job.files]
        for path in paths:
            path.write_bytes(job.files[path.name])
        feature, geographic, crs = job.settings.feature, job.settings.geographic, job.settings.crs
        return unamalla.read_contour(paths[0], feature=feature, geographic=geographic, crs=crs)


def _as_files(
    grid: "unamalla.Grid | unamalla.Blocks",
    name: str,
    formats: tuple[str, ...],
    binary: bool | None = None,
) -> dict[str, bytes]:
    with TemporaryDirectory() as scratch:
        for extension in formats:
            unamalla.write_grid(Path(scratch, name + extension), grid, binary=binary)
        # A file that refers to others comes after them.
        named = {name + extension for extension in formats}
        paths = sorted(Path(scratch).rglob("*"), key=lambda path: path.name in named)
        return {p.relative_to(scratch).as_posix(): p.read_bytes() for p in paths if p.is_file()}


@contextmanager
def _collecting_notices() -> Iterator[list[logging.LogRecord]]:
    logger, collector = logging.getLogger("unamalla"), BufferingHandler(capacity=sys.maxsize)
    logger.addHandler(collector)
    try:
        yield collector.buffer
    finally:
        logger.removeHandler(collector)
