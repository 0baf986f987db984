"""Hand a grid to its format's writer in the form that was asked, and tell what is lost."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from unamalla.domain.names import BACK, FRONT
from unamalla.errors import InputError, blaming, notice
from unamalla.formats.atomic import replacing
from unamalla.formats.grids.extrusion import Span
from unamalla.formats.grids.renaming import with_plain_names
from unamalla.formats.grids.solid_verdict import SolidVerdict, judged_solid
from unamalla.formats.grids.table import (
    GRID_WRITERS,
    WITH_ANY_NAMES,
    WITH_PRISMS,
    check_holds,
    highest_order,
    writer_of,
)
from unamalla.formats.opening import module_for
from unamalla.formats.text import quoted
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import boundaries, has_own_names
from unamalla.mesh.curving import at_order
from unamalla.mesh.quality import boundary_edges
from unamalla.mesh.scaling import scaled
from unamalla.mesh.tracing import curves_of
from unamalla.mesh.views import mesh_of
from unamalla.mesh.zones import has_zones
from unamalla.options import Form
from unamalla.options.form import SWEEPS
from unamalla.plane.systems import is_wgs84


def write_in_form(path: Path, grid: Grid | Blocks, form: Form) -> None:
    """The format must have all the form's variants."""
    writer = writer_of(path)
    module = module_for(
        path, __package__, GRID_WRITERS | {path.suffix.lower(): writer}, "write a grid to"
    )
    check_holds([path], grid)
    if grid.order > (most := highest_order(path, form)):
        written = "only their corners" if most == 1 else f"them at order {most}"
        notice(f"{path}: this format has no cells of order {grid.order}; wrote {written}")
        grid = at_order(grid, most, curves_of(grid) if most > 1 else None)
    if writer not in WITH_ANY_NAMES:
        grid, renamed = with_plain_names(grid)
        if renamed and ({"names", "open"} & module.KEEPS or form.neutral_map):
            said = ", ".join(f"{quoted(old)} as {new}" for old, new in renamed.items())
            notice(f"{path}: this format has only short, plain names, so wrote {said}")
    with blaming(path):
        grid = _scaled(grid, form)
        arguments = _arguments(grid, form, writer)
    if form.is_solid and writer == "xdmf":
        module = import_module(f"{__package__}.solids")
    if form.binary is not None and hasattr(module, "BINARY"):
        arguments["binary"] = form.binary
    written_grid, mesh = grid, mesh_of(grid)
    if not mesh.wet.all() and (form.neutral_map or writer == "cgns"):
        from unamalla.formats.grids.unmasking import as_blocks

        written_grid = as_blocks(mesh.blocks[0], mesh.wet)
        notice(f"{path}: this format has no mask, so the region is cut into blocks")
    if hasattr(module, "write_files"):
        module.write_files(path, written_grid, **arguments)
    else:
        with replacing(path) as temporary:
            module.write_grid(temporary, written_grid, **arguments)
    _tell_what_is_lost(path, written_grid, form, module)


def solid_verdict(grid: Grid | Blocks, form: Form) -> SolidVerdict | None:
    """None unless the form is a solid's."""
    if not form.is_solid:
        return None
    grid = _scaled(grid, form)
    return judged_solid(grid, Span.of(grid, form))


def _scaled(grid: Grid | Blocks, form: Form) -> Grid | Blocks:
    return scaled(grid, form.scale) if form.scale and form.scale != 1 else grid


def _arguments(grid: Grid | Blocks, form: Form, writer: str) -> dict[str, Any]:
    own = set(form.variants) - {"two_planes", "axis", *SWEEPS}
    arguments = {name: getattr(form, name) for name in own}
    if form.is_solid:
        span = arguments["span"] = Span.of(grid, form)
        if form.revolve and writer not in WITH_PRISMS and span.on_axis(boundary_edges(grid)).any():
            able = " ".join(end for end, name in GRID_WRITERS.items() if name in WITH_PRISMS)
            raise InputError(
                f"the region touches the {form.axis or 'x'} axis, where its cells become prisms,"
                f" and this format has none; use one of {able}"
            )
    elif form.two_planes or form.neutral_map or form.cfl3d:
        arguments["span"] = Span()
    return arguments


def _tell_what_is_lost(path: Path, grid: Grid | Blocks, form: Form, module: ModuleType) -> None:
    mesh = mesh_of(grid)
    if not mesh.wet.all() and "mask" not in module.KEEPS:
        notice(f"{path}: this format has no mask, so the holes are covered; .npz keeps it")
        if mesh.unplaced_land:
            notice(f"{path}: the nodes on land are made up, and may fold; .cgns leaves them out")
    if grid.geographic and "geographic" not in module.KEEPS:
        notice(f"{path}: this format cannot mark longitude and latitude; it reads back as planar")
    if grid.crs and not is_wgs84(grid.crs) and "crs" not in module.KEEPS:
        notice(f"{path}: this format does not record the reference system; .npz does")
    if grid.depth is not None and "depth" not in module.KEEPS:
        notice(f"{path}: this format has no depths; .npz and .vtk keep them")
    if has_zones(grid) and "zones" not in module.KEEPS:
        notice(f"{path}: this format has no zones, inner lines or points; .npz and .msh keep them")
    if mesh.blocks[0].barriers and "barriers" not in module.KEEPS:
        notice(f"{path}: a solver will not see the thin dams, weirs or lines in this format")
    if mesh.is_cracked and "joins" not in module.KEEPS:
        notice(f"{path}: this format cannot keep apart blocks that touch; they read back joined")
    if grid.periodic and "names" not in module.KEEPS:
        notice(f"{path}: this format does not record periodic boundaries; .npz and .cgns do")
    elif (
        {BACK, FRONT} in map(set, grid.periodic)
        and writer_of(path) != "npz"
        and not (form.is_solid or FRONT in boundaries(grid))
    ):
        notice(f"{path}: front and back are periodic only with --extrude, --revolve or --wedge")
    kept = grid.open if "open" in module.KEEPS else ()
    if has_own_names(grid, kept) and "names" not in module.KEEPS and not form.neutral_map:
        notice(f"{path}: this format has no names for boundaries; .npz and .msh keep them")
    if "open" in module.KEEPS:
        from unamalla.formats.grids.ocean import tell_if_askew

        tell_if_askew(path, grid, writer_of(path))
