"""`plot`, `convert`, `refine` and `edit`: commands that go from one file to another."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import unamalla
from unamalla.cli import flags, paths, report, terminal
from unamalla.errors import InputError, blaming, muted, notice
from unamalla.formats import ledger
from unamalla.formats.contours import CONTOUR_READERS, CONTOUR_WRITERS, read_contours
from unamalla.formats.grids.table import GRID_READERS, GRID_WRITERS, check_holds
from unamalla.limits import MAX_SIDE
from unamalla.options import Bounds, Depths, Form, check_number, check_source, flag
from unamalla.options.keywords import Keywords, request_of
from unamalla.options.record import Group
from unamalla.outputs import solid_of, suited, write
from unamalla.plots.views import check_view

if TYPE_CHECKING:
    from unamalla import Blocks, Contour, Grid


def plot(
    grid: flags.GridFile,
    output: Annotated[
        Path | None,
        flags.valued(
            "--output", "FILE", "A .png, .svg, .pdf or .html. Default: a new .png here.", "-o"
        ),
    ] = None,
    view: flags.View = "summary",
    title: Annotated[str | None, flags.valued("--title", "TEXT", "The picture's title.")] = None,
    contour: Annotated[
        Path | None, flags.valued("--contour", "FILE", "An outline, to show what the grid misses.")
    ] = None,
    *,
    given: Annotated[Keywords, flags.Options("feature", "columns", "geographic", "crs")],
) -> None:
    """Draw a grid and its quality."""
    check_source(grid)
    target = output or paths.unused(Path(f"{grid.stem}.png"))
    paths.check_target(target, "a plot", paths.PICTURES)
    check_view(view, target.suffix)
    drawn, outlines = _grid_and_contours(grid, contour, **given)

    from unamalla.plots import save_plot

    save_plot(target, drawn, view=view, title=title, contour=next(iter(outlines), None))
    terminal.out(f"wrote {target}")


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A grid or a contour.")],
    target: Annotated[
        Path,
        typer.Argument(
            metavar="OUT",
            help=f"A grid ({' '.join(GRID_WRITERS)}) or a contour ({' '.join(CONTOUR_WRITERS)}).",
        ),
    ],
    *,
    sides: Annotated[Keywords, flags.Options("corners", "size", "holes")],
    given: Annotated[
        Keywords,
        flags.Options(
            "boundary",
            "periodic",
            "feature",
            "columns",
            "geographic",
            "crs",
            Group.SEA,
            Group.DEPTHS,
            "write_grid",
        ),
    ],
) -> None:
    """Change a file's format, or take a grid's boundary as a contour.

    A .con file gets the contour's four sides, which are chosen if it has none.
    """
    paths.check_target(target, "a grid or a contour", GRID_WRITERS | CONTOUR_WRITERS)
    paths.check_inputs([source], given, [target])
    request = request_of(suited(given | sides, [target]))
    form = Form.of(given)
    ending, wanted = source.suffix.lower(), target.suffix.lower()
    if wanted != ".con" and (request.size or request.cornered or request.holes != "auto"):
        raise InputError("--corners, --size and --holes choose the sides of a .con file only")
    check_source(source)

    said, problem = [], None
    if wanted in GRID_WRITERS and (ending in GRID_READERS or ending not in CONTOUR_READERS):
        from unamalla.bathymetry import depths_for
        from unamalla.mesh.curving import with_order

        if request.sea or request.sea.coast_level is not None:
            raise InputError("a grid has its water; --land, --box and their like are for a contour")
        grid = load_layout(source, request.geographic, request.crs, request.columns)
        with blaming(source):
            grid = unamalla.with_boundaries(
                grid, request.boundaries, periodic=request.periodic, open=request.open
            )
        grid = with_order(depths_for(grid, request.depths)(grid), form.order)
        write(target, grid, form)
        quality, solid = unamalla.measure(grid), solid_of(grid, form)
        if request.is_curved and quality.order > 1:
            said.append(
                f"{report.verdict(grid, quality)};"
                f" least Jacobian {quality.min_jacobian:.3g} of its cell's mean"
            )
            problem = (
                None if quality.convex else "the Jacobian is not positive all over the curved cells"
            )
        elif not quality.convex:
            notice(f"{report.verdict(grid, quality)}; `unamalla optimize` untangles grids")
        if solid:
            said.append(str(solid))
            # A grid that was folded already is converted as it is.
            problem = problem or (solid.problem if quality.convex or form.revolve else None)
    elif wanted in CONTOUR_WRITERS:
        from unamalla.meshing.arguments import as_contour

        if request.depths != Depths():
            raise InputError("a contour has no depths; the flags for them are for a grid")
        if request.boundaries or request.periodic or request.open:
            raise InputError("a contour has no named boundaries; --boundary is for a grid")
        contour = as_contour(source, request)
        if wanted == ".con":
            with blaming(source):
                contour = unamalla.choose_sides(contour, request.size, holes=request.holes)
        unamalla.write_contour(target, contour)
    else:
        raise InputError("is a contour; `unamalla generate` puts a grid on it", source)
    terminal.out("\n".join([*said, f"wrote {ledger.with_companions(target)}"]))
    if problem:
        terminal.fail(problem)


def refine(
    grid: flags.GridFile,
    *,
    output: Annotated[
        list[Path] | None,
        flags.valued(
            "--output", "FILE", "Repeatable. Default: a new .vtk file in this folder.", "-o"
        ),
    ] = None,
    factor: Annotated[
        float, flags.valued("--factor", "K", "K times the cells each way; nested if K is whole.")
    ] = 2,
    contour: Annotated[
        Path | None,
        flags.valued("--contour", "FILE", "An outline to put the new boundary nodes on."),
    ] = None,
    choice: Annotated[Keywords, flags.Options("feature", "columns")],
    bounds: Annotated[Keywords, flags.Options("refine", without=["order"])],
    given: Annotated[Keywords, flags.Options("write_grid")],
    reporting: flags.Reporting,
) -> None:
    """Make a finer grid with the blocks of a given one, or of the part of it in a --box."""
    check_source(grid)
    targets = output or [paths.unused(Path(f"{grid.stem}-refined.vtk"))]
    for target in targets:
        paths.check_target(target, "a grid", GRID_WRITERS)
    paths.check_inputs([grid, *filter(None, [contour])], given, targets)
    suited(given, targets)
    form = Form.of(given)
    check_number("--factor", factor, 1, MAX_SIDE)
    coarse, outlines = _grid_and_contours(grid, contour, **choice, several=True)
    check_holds(targets, coarse)
    with blaming(grid):
        fine = unamalla.refine(coarse, factor, contour=outlines or None, order=form.order, **bounds)
    record = {}
    if box := bounds.pop("box", None):
        from unamalla.ocean.nesting import parent_cells

        record["parent_cells"] = [[span.start, span.stop] for span in parent_cells(coarse, box)]
        assert isinstance(fine, unamalla.Grid) and fine.parent
        fine = replace(fine, parent=fine.parent._replace(file=grid.name))
    for target in targets:
        write(target, fine, form)
    quality = unamalla.measure(fine)
    record = report.grid_record(fine, quality) | record
    solid = solid_of(fine, form)
    reporting.show(
        *report.with_solid(record, report.verdict(fine, quality), solid), targets, not output
    )
    if not quality.convex:
        terminal.fail("the finer grid is not convex; run `unamalla optimize` before refining")
    if lost := bounds.keys() - Bounds.of(bounds).met_by(quality).given.keys():
        terminal.fail(f"the finer grid breaks {' and '.join(map(flag, sorted(lost)))}")
    if solid and solid.problem:
        terminal.fail(solid.problem)


def edit(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A contour or a grid to open.")
    ] = None,
    image: Annotated[
        Path | None, flags.valued("--image", "FILE", "A picture to trace over.")
    ] = None,
    *,
    given: Annotated[
        Keywords,
        flags.Options(
            "feature", "columns", "geographic", "crs", "zones", Group.SEA, without=["open"]
        ),
    ],
) -> None:
    """Draw a contour, move its corners and watch its grid converge."""
    for path in filter(None, (file, image)):
        check_source(path)

    from unamalla import editor

    editor.edit(file, image=image, **given)


def _grid_and_contours(
    path: Path,
    contour: Path | None,
    feature: str | None = None,
    columns: str | None = None,
    several: bool = False,
    **system: Any,
) -> "tuple[Grid | Blocks, list[Contour]]":
    """The `columns` are the contour's, unless the grid cannot be read without them.

    A contour that declares no system is in the grid's.
    """
    from unamalla.formats.columns import Undecided, advising
    from unamalla.mesh.zones import zones

    if contour is None:
        if feature is not None:
            raise InputError("--feature needs --contour")
        return load_layout(path, columns=columns, **system), []
    advice: AbstractContextManager[None] = nullcontext()
    try:
        grid = load_layout(path, **system)
    except Undecided:
        grid, columns = load_layout(path, columns=columns, **system), None
        advice = advising("the grid takes it here, so give it to `unamalla convert` first")

    if several and len(zones(grid)[0]) > 1:
        from unamalla.meshing.assembling import of_faces

        return grid, [of_faces(contour, request_of({"geographic": grid.geographic}))]

    def read(geographic: bool = False) -> "list[Contour]":
        if several and feature is None:
            return read_contours(contour, geographic, None, columns)
        return [
            unamalla.read_contour(contour, feature=feature, columns=columns, geographic=geographic)
        ]

    with muted(), advice:
        own = read()[0].crs
    return grid, read(grid.geographic and not own)


def load_layout(
    path: Path, geographic: bool = False, crs: str | None = None, columns: str | None = None
) -> "Grid | Blocks":
    from unamalla.meshing.arguments import as_grid  # which needs NumPy

    return as_grid(path, geographic, crs, columns)
