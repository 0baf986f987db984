"""A finer grid with the blocks of an existing one."""

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from unamalla.domain.assembly import Assembly
from unamalla.domain.domain import Domain, joined
from unamalla.domain.drawn import domain_of
from unamalla.domain.outline import Outline
from unamalla.errors import InputError, counted, notice
from unamalla.limits import check_blocks
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import open_boundaries
from unamalla.mesh.curved import subdivided, with_curved
from unamalla.mesh.curving import at_order, with_order
from unamalla.mesh.existing import on_outline
from unamalla.mesh.lattice import Lattice
from unamalla.mesh.pairs import pairs_of
from unamalla.mesh.plan import Plan
from unamalla.mesh.quality import boundary_edges, extent, is_convex, measure
from unamalla.mesh.relocation import contour_over
from unamalla.mesh.subdivision import Subdivision, arcs_of
from unamalla.mesh.tracing import curves_of
from unamalla.mesh.views import SameKind, changed, mesh_of, with_points
from unamalla.mesh.zones import zones
from unamalla.meshing.derived import recorded, tell_what_is_lost, with_record
from unamalla.ocean.nesting import cut_out, parent_cells
from unamalla.options import DEFAULT_BOUNDS, Bounds, Form, Request, SolverOptions
from unamalla.options.keywords import taking_options
from unamalla.options.table import Sea
from unamalla.plane.frame import Frame
from unamalla.plane.points import as_complex, as_pairs
from unamalla.plane.rings import norm

if TYPE_CHECKING:
    from unamalla.meshing.arguments import ContourLike

# In coarse cells: how far from a broken bound the nodes may move.
REACH = 3


@taking_options
def refine(
    grid: SameKind, factor: float = 2, *, contour: "ContourLike | None" = None, **options: Any
) -> SameKind:
    """Split each cell into factor × factor, by straight lines, which keeps a convex grid convex.

    The parts are equal, but those of wall layers grow smoothly. A factor that is not whole gives
    the same blocks with that many times the cells each way, and is not nested.

    If the grid was made on true curves, its new boundary nodes are put on them. Where refining
    breaks a bound that is given, or that the grid records, new nodes move a little to meet it. A
    notice says if they cannot.

    Parameters
    ----------
    grid : Grid or Blocks
        Any layout. Each part of a cell has the cell's depth, and boundaries keep their names.
    factor : float
        1 or more. A grid with a mask, or a `box`, needs a whole one.
    contour : Contour, shapely polygon, path, or a list of bodies, optional
        An outline that the grid's boundary nodes lie on. The new ones are put on it too, and the
        cells beside them bend to follow.
    **options

    Returns
    -------
    Grid or Blocks
        For a whole factor, node (i, j) becomes node (factor·i, factor·j), bit for bit.
        Joined nodes stay equal. With a `box`, i and j count from the first cell that it holds.

    Examples
    --------
    >>> refine(Grid([[(0, 0), (0, 1)], [(1, 0), (1, 1)]]), 4).shape
    (5, 5)
    """
    if not (isinstance(factor, Real) and 1 <= factor < np.inf):
        raise InputError(f"the factor must be a number, 1 or more, not {factor!r}")
    box, whole = Sea.of(options).box, int(factor) if factor % 1 == 0 else None
    first = mesh_of(grid).blocks[0]
    is_ocean = (
        box is not None or not mesh_of(grid).wet.all() or bool(first.barriers or first.parent)
    )
    if is_ocean and not whole:
        raise InputError(f"a mask, a barrier or a --box needs a whole factor, not {factor:g}")
    if box is not None:
        grid = cast(SameKind, _parent(with_curved(grid, None), box, int(factor)))
    bounds, domain = (
        Bounds.of(options).over(recorded(grid)),
        contour is not None and _domain(contour, grid),
    )
    # A nested ocean model takes its child's cells to be equal parts of its own.
    is_even = bool(is_ocean or grid.geographic or grid.open)
    fine = _refined(grid, whole or max(int(factor) + 1, 3), domain or None, is_even)
    if not whole:
        from unamalla.mesh.resampling import resampled  # which needs SciPy

        fine = resampled(with_curved(grid, None), fine, factor)
        notice(f"the factor is {(extent(fine).cells / extent(grid).cells) ** 0.5:.4g} in the mean")
    if bounds and (quality := measure(fine)).convex and bounds.met_by(quality) != bounds:
        fine = _within_bounds(fine, whole, bounds)
        tell_what_is_lost(measure(grid), measure(fine), bounds)
    order = Form.of(options).order or grid.order
    curves = domain or curves_of(grid)
    fine = at_order(fine, order, curves) if curves else with_order(fine, order)
    kept = domain or mesh_of(grid).domain
    fine = changed(fine, domain=kept if kept and (kept.has_curves or order > 1) else None)
    return cast(SameKind, with_record(fine, bounds))


def _parent(grid: Grid | Blocks, box: tuple[float, ...], factor: int) -> Grid:
    i, j = parent_cells(grid, box)
    notice(
        f"the child lies between the nodes i = {i.start} and {i.stop}, and j = {j.start} and"
        f" {j.stop}, from 0; ROMS counts those psi points from 1"
        + ", and needs an odd --factor"
        * (factor % 2 == 0)
    )
    return cut_out(cast(Grid, grid), (i, j))


def _within_bounds(fine: Grid | Blocks, factor: int | None, bounds: Bounds) -> Grid | Blocks:
    """With the new nodes moved, round the cells that break a bound.

    Half of a trapezoid has slanting mid-lines, which no inner node can set right. So for a bound
    on the cosine, and only then, new nodes on the boundary move too, unless it is periodic
    or open: a child's open sides must stay on its parent's lines.
    """
    # The solver takes seconds to load.
    from unamalla.optimization.fit import Fit
    from unamalla.optimization.ghosts import within_bounds_across
    from unamalla.optimization.monitor import Monitor
    from unamalla.optimization.objective import GridObjective
    from unamalla.optimization.refit import refitted

    def with_new_nodes_free(plan: Plan) -> Plan:
        on_cosines = bounds.max_cosine is not None or bounds.max_link_cosine is not None
        free = plan.free | (on_cosines and not fine.periodic)
        free &= plan.free | bool(factor)
        for numbers in plan.blocks if factor else ():
            free[numbers[::factor, ::factor]] = False
        for edges in open_boundaries(fine).values():
            for block, numbers in enumerate(plan.blocks):
                free[numbers[tuple(edges.nodes[edges.blocks == block].T)]] = False
        return replace(plan, free=free)

    def work(fit: Fit, plan: Plan) -> Plan:
        if not (broken := fit.broken(plan)).any():
            return plan
        return fit.made_feasible(
            with_new_nodes_free(plan).part(broken, REACH * (factor or 2))
        ).put_back()

    edges = boundary_edges(fine)
    frame = Frame.of_edges(edges, fine.geographic)
    objective = replace(GridObjective.of(SolverOptions(), bounds, frame), keeps_spacing=True)
    moved = refitted(fine, frame, objective, Monitor(None), work)
    moved = within_bounds_across(moved, frame, objective, Monitor(None), with_new_nodes_free)
    if not is_convex(moved):
        return fine
    if bounds.met_by(measure(moved)) != bounds:
        start, way = mesh_of(fine).points, mesh_of(moved).points - mesh_of(fine).points
        tried = [fine, *(with_points(fine, start + way * 0.5**k) for k in range(4))]
        if (moved := min(tried, key=lambda grid: _worst_breach(grid, bounds))) is fine:
            return fine
    moved = changed(moved, depth=fine.depth)
    shift = norm(boundary_edges(moved) - edges).max(1) / norm(edges[:, 1] - edges[:, 0])
    notice(
        "moved some of the new nodes to keep the bounds"
        + f"; those on the boundary by up to {shift.max():.0%} of an edge" * bool(shift.any())
    )
    return moved


def _worst_breach(grid: Grid | Blocks, bounds: Bounds) -> float:
    """As a ratio. The usual bounds count too, so that no other measure is given up for these."""
    quality = measure(grid)
    ratios = [
        (max(getattr(quality, name), 1e-9) / max(limit, 1e-9)) ** (1 if name[:3] == "max" else -1)
        for name, limit in bounds.over(DEFAULT_BOUNDS).given.items()
    ]
    return max(ratios) if quality.convex else np.inf


def _domain(contour: "ContourLike", grid: Grid | Blocks) -> Domain:
    """With a face for each of its polygons."""
    from unamalla.meshing.arguments import as_bodies  # which loads the readers

    if isinstance(contour, list) and contour and isinstance(contour[0], Assembly):
        contour = contour[0]
    if isinstance(contour, Assembly):
        return contour.domain
    if len(zones(grid)[0]) > 1:
        from unamalla.meshing.assembling import of_faces

        return of_faces(contour, Request()).domain
    parts = [contour_over(body, grid) for body in as_bodies(contour, Request())]
    return joined([domain_of(Outline.of_region(c.region).rings, c.curves) for c in parts])


def _refined(
    grid: Grid | Blocks, factor: int, given: Domain | None, is_even: bool
) -> Grid | Blocks:
    """On the `given` domain, or else on its own. The new cells are straight."""
    mesh = mesh_of(grid)
    check_blocks([_finer(block.shape, factor) for block in mesh.blocks])
    domain = given or curves_of(grid)
    if outline := Outline.of_domain(domain) if domain else None:
        plan = on_outline(mesh, outline)
        straight = np.isnan(arcs_of(plan, outline)[1])
        if given and straight[: len(plan.lattice.boundary)].all():
            raise InputError(
                "no boundary edge has its ends on the contour; make the grid with --exact"
            )
        if count := int(straight.sum()):
            notice(f"left {counted(count, 'boundary edge')} straight, with an end off the contour")
    else:
        lattice, z = Lattice.of_blocks(mesh.numbers, mesh.mask), as_complex(mesh.points)
        plan = Plan(lattice, z, np.ones(len(z), bool), np.ones(len(lattice.wet)), mesh.numbers)
    pairs = [
        np.stack([mesh.points_of(pair.edges), mesh.points_of(pair.images)[:, ::-1]])
        for pair in pairs_of(grid)
    ]
    cut = (
        Subdivision.even(plan, outline, factor)
        if is_even
        else Subdivision.smooth(plan, outline, factor, pairs)
    )
    fine = subdivided(
        grid, list(map(as_pairs, replace(cut, is_curved=grid.order > 1).nodes())), factor
    )
    return changed(fine, domain=domain)


def _finer(shape: tuple[int, int], factor: int) -> tuple[int, int]:
    return factor * (shape[0] - 1) + 1, factor * (shape[1] - 1) + 1
