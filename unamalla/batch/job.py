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

import unamalla
from unamalla.errors import InputError
from unamalla.options import Form
from unamalla.options.keywords import Keywords, files_named
from unamalla.outputs import solid_of, write

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class BatchSettings:
    """What the jobs of a batch share. `options` are keywords for `generate`.

    The files that they name may be large, so a job holds only their `digests`.
    """

    formats: tuple[str, ...] = (".vtk",)
    form: Form = Form()  # noqa: RUF009 (frozen)
    options: Keywords = field(default_factory=dict)
    digests: tuple[str, ...] = ()

    @classmethod
    def of(cls, formats: tuple[str, ...], form: Form, options: Keywords) -> "BatchSettings":
        digests = []
        for path in (part for named in files_named(options) for part in parts_of(named)):
            with path.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
        return cls(formats, form, options, tuple(digests))


@dataclass(frozen=True)
class BatchJob:
    """`files` holds the contour's file, first, and those that go with it, by name."""

    name: str
    source: str
    files: dict[str, bytes] | InputError = field(repr=False)
    size: tuple[int, int] | None
    weight: float
    settings: BatchSettings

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
    deviation: float | None = None
    worst_hole_mismatch: float | None = None
    min_jacobian: float | None = None


@dataclass(frozen=True)
class JobOutcome:
    """`files` are the outputs by path, and `grid` is the same grid as an .npz file."""

    row: Row
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    grid: bytes | None = field(default=None, repr=False)


Work = Callable[[BatchJob], JobOutcome]


def parts_of(source: Path) -> list[Path]:
    """The file, then those that are read with it."""
    endings = _SHAPEFILE_PARTS if source.suffix.lower() == ".shp" else (".prj",)
    beside = (source.with_suffix(case) for end in endings for case in (end, end.upper()))
    return [source, *(path for path in beside if path.is_file())]


def read_whole(source: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in parts_of(source)}


@contextmanager
def unpacked(files: dict[str, bytes], source: str) -> Iterator[Path]:
    """The first of these files on this machine's disk. Errors in it name its `source`."""
    # Windows deletes no file that is still mapped, as one may be while its error is raised.
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        paths = [Path(scratch, name) for name in files]
        for path in paths:
            path.write_bytes(files[path.name])
        try:
            yield paths[0]
        except InputError as error:
            if error.path is None or Path(error.path).is_relative_to(scratch):
                error.path = source
            raise


def without_grid(job: BatchJob, status: str, problem: str) -> JobOutcome:
    return JobOutcome(Row(job.name, job.source, status, job.weight, problem=problem))


def crashed(job: BatchJob, error: Exception) -> JobOutcome:
    return without_grid(job, "crashed", f"{type(error).__name__}: {error}")


def execute(job: BatchJob) -> JobOutcome:
    """Run a job. Whatever goes wrong is told in the outcome."""
    with _collecting_notices() as notices:
        try:
            outcome = _mesh(job)
        except InputError as error:
            error.path = error.path or job.source
            outcome = without_grid(job, "refused", str(error))
        except Exception as error:
            outcome = crashed(job, error)
        said = "; ".join(dict.fromkeys(record.getMessage() for record in notices))
        return replace(outcome, row=replace(outcome.row, notices=said or None))


def _mesh(job: BatchJob) -> JobOutcome:
    from unamalla.mesh.quality import extent

    if isinstance(job.files, InputError):
        raise job.files
    with unpacked(job.files, job.source) as contour:
        result = unamalla.generate(contour, job.size, weight=job.weight, **job.settings.options)
    size, blocks, cells = extent(result.grid)
    m, n = size or (None, None)
    solid = solid_of(result.grid, job.settings.form)
    problem = result.problem or (solid.problem if solid else None)
    columns = {column.name for column in fields(Row)}
    row = Row(
        job.name,
        job.source,
        "ok" if problem is None else "failed",
        job.weight,
        m=m,
        n=n,
        blocks=blocks,
        cells=cells,
        mismatch=result.mismatch,
        deviation=result.deviation,
        worst_hole_mismatch=max(result.hole_mismatch, default=None),
        value=result.value,
        seconds=result.seconds,
        problem=problem,
        **{name: value for name, value in asdict(result.quality).items() if name in columns},
    )
    files = _as_files(result.grid, job.name, job.settings.formats, job.settings.form)
    return JobOutcome(row, files, _as_files(result.grid, "grid", (".npz",), Form())["grid.npz"])


def _as_files(
    grid: "unamalla.Grid | unamalla.Blocks", name: str, formats: tuple[str, ...], form: Form
) -> dict[str, bytes]:
    with TemporaryDirectory() as scratch:
        for extension in formats:
            write(Path(scratch, name + extension), grid, form)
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
