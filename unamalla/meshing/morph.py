"""The cells of an existing grid, on a changed shape."""

from dataclasses import replace
from typing import Any

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.assembly import Assembly
from unamalla.domain.body import Body
from unamalla.domain.correspondence import Correspondence
from unamalla.domain.domain import Domain
from unamalla.domain.drawn import domain_of
from unamalla.domain.outline import Outline
from unamalla.domain.spline import with_splines
from unamalla.errors import InputError, blaming, muted, notice
from unamalla.layouts.bodies.edges import for_ring, for_wake
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.curving import at_order
from unamalla.mesh.deviation import deviation
from unamalla.mesh.elasticity import deformed
from unamalla.mesh.existing import on_outline
from unamalla.mesh.joins import first_alike
from unamalla.mesh.pairs import pairs_of, with_periodic
from unamalla.mesh.plan import NodeLimits, Plan
from unamalla.mesh.quality import folded, mismatch
from unamalla.mesh.relocation import contour_over
from unamalla.mesh.tracing import traced, with_inner_walls
from unamalla.mesh.views import changed, mesh_of, with_points
from unamalla.mesh.zones import named_points, zones
from unamalla.meshing.arguments import ContourLike, GridLike, as_bodies, as_contour, as_grid
from unamalla.meshing.derived import recorded
from unamalla.meshing.report import judged, supervised
from unamalla.meshing.result import Result
from unamalla.optimization.fit import Fit
from unamalla.optimization.monitor import Monitor
from unamalla.optimization.objective import GridObjective
from unamalla.optimization.step import Progress
from unamalla.optimization.verdict import breach
from unamalla.options import MISMATCH_WARNING, Request, SolverOptions
from unamalla.options.keywords import request_of, taking_options
from unamalla.plane.frame import Frame
from unamalla.plane.points import Array, as_complex, as_pairs
from unamalla.plane.rings import signed_area

# Polygons that cover less than this share of a far field are its bodies.
BODIES = 0.25


@taking_options
def morph(
    grid: GridLike, contour: ContourLike, *, progress: Progress | None = None, **options: Any
) -> Result:
    """Move a grid onto a changed shape. Its cells, their numbers and all names stay.

    The nodes change smoothly with the shape, so a solver's result does too, as a parameter study
    needs. Faces, holes and corners must correspond; a shape whose do not is refused.

    Parameters
    ----------
    grid : Grid, Blocks, Result or path
        Any layout without a mask.
    contour : as for `generate`
        The changed shape; or, for a grid in a far field, the changed bodies alone.
    **options
    progress : function, optional
        As for `generate`.

    Returns
    -------
    Result
        Its `problem` is None only if the grid is convex, and within the bounds that it records
        or that are given.

    Examples
    --------
    >>> square = Grid([[(0, 0), (0, 1)], [(0.5, 0), (0.5, 1)], [(1, 0), (1, 1)]])
    >>> morph(square, [(0, 0), (3, 0), (3, 1), (0, 1)]).grid.nodes[1].tolist()
    [[1.5, 0.0], [1.5, 1.0]]
    """
    request, monitor, old = request_of(options, "morph"), Monitor(progress), as_grid(grid)
    if not mesh_of(old).wet.all():
        with blaming(grid):
            raise InputError(
                "a masked grid's steps follow no outline; make it with --layout blocks"
            )
    with blaming(contour):
        shape, domain = _shape(old, contour, request)
        outline = Outline.of_domain(domain)
        distances = _distances(old, outline, [face.name for face in domain.faces])
        moved = _moved(old, outline, distances, shape)
    frame = Frame.of_edges(as_pairs(outline.ends), old.geographic)
    objective = GridObjective.of(SolverOptions(), request.bounds.over(recorded(old)), frame)

    def work() -> Result:
        made = moved
        if folded(made).any() or breach(made, objective.bounds):
            made = _within_bounds(made, outline, distances, frame, objective, monitor)
        order = request.order or old.order
        made = changed(made, domain=domain if domain.has_curves or order > 1 else None)
        return _reported(judged(at_order(made, order, domain), frame, objective, monitor), shape)

    if old.depth is not None:
        notice("left out the depths, since the cells have moved; `convert --depth` gives new ones")
    return supervised(work, lambda made: judged(made, frame, objective, monitor, True), monitor)


def _shape(grid: Grid | Blocks, given: ContourLike, request: Request) -> tuple[Contour, Domain]:
    if len(zones(grid)[0]) > 1:
        request = replace(request, zoning=replace(request.zoning, zones=True))
    contour = _in_far_field(grid, given, request) or as_contour(given, request)
    if isinstance(contour, Assembly):
        return contour, contour.domain
    contour = contour_over(contour, grid)
    if request.spline:
        contour = with_splines(contour, range(len(contour.holes) + 1), are_bodies=False)
    return contour, domain_of(Outline.of_region(contour.region).rings, contour.curves)


def _in_far_field(grid: Grid | Blocks, given: ContourLike, request: Request) -> Contour | None:
    """The grid's own outer boundary round the bodies, if that is what they are."""
    mesh = mesh_of(grid)
    if request.feature is not None or not request.zoning.are_default or "farfield" not in mesh.tags:
        return None
    with muted():
        outer = as_pairs(
            (Outline.of_domain(mesh.domain) if mesh.domain else traced(grid)[0]).rings[0]
        )
        bodies = as_bodies(given, request)
        if sum(signed_area(body.points) for body in bodies) > BODIES * signed_area(outer):
            return None
        if isinstance(grid, Grid) and len(bodies) == 1 and (body := _as_marched(grid, bodies[0])):
            return Contour(outer, [as_pairs(body.points)], crs=grid.crs)
        curves = [curve for body in bodies for curve in body.curves]
        whole = Contour(outer, [body.points for body in bodies], crs=grid.crs, curves=curves)
    return with_splines(whole, range(1, len(bodies) + 1), are_bodies=True)


def _as_marched(grid: Grid, given: Contour) -> Body | None:
    """An O- or a C-grid's body, if that layout would blunt it or give it a tail."""
    smooth = Body.through(as_complex(given.points)[::-1])
    body = (for_ring if grid.cut else for_wake)(smooth, str)
    return (
        None
        if np.isin(body.points, smooth.points).all() and len(body.points) == len(smooth.points)
        else body
    )


def _distances(grid: Grid | Blocks, new: Outline, names: list[str]) -> Array:
    """Along the new outline, for each node; NaN for one inside."""
    mesh = mesh_of(grid)
    if mesh.domain:
        old = Outline.of_domain(mesh.domain)
        found, lattice = on_outline(mesh, old).distances, with_inner_walls(mesh)
        if np.isfinite(found[lattice.ends(lattice.walls)]).all():
            pairing = Correspondence.of(
                old, new, ([face.name for face in mesh.domain.faces], names)
            )
            found[np.isfinite(found)] = pairing(found[np.isfinite(found)])
            return _on_vertices(new, found)
    (old, nodes, own), found = traced(grid), np.full(len(mesh.points), np.nan)
    found[nodes] = Correspondence.of(old, new, (own, names)).of_points()
    return _on_vertices(new, found)


def _on_vertices(outline: Outline, distances: Array) -> Array:
    """With those that only rounding keeps off a vertex exactly on it."""
    segments, shares = outline.locate(np.nan_to_num(distances))
    vertices = outline.distance_to(segments, shares.round())
    off = np.abs((shares - shares.round()) * outline.steps[segments])
    return np.where(np.isfinite(distances) & (off < 1e-11 * outline.arc[-1]), vertices, distances)


def _moved(
    grid: Grid | Blocks, outline: Outline, distances: Array, shape: Contour
) -> Grid | Blocks:
    mesh, held = mesh_of(grid), np.isfinite(distances)
    targets = as_complex(mesh.points).copy()
    targets[held] = outline.at(distances[held])
    targets[held] = targets[held][first_alike(mesh.points[held])]  # the two sides of a crack
    places = shape.nodes if isinstance(shape, Assembly) else {}
    for name, node in named_points(grid).items():
        if name in places:
            targets[node], held[node] = places[name], True
    z = deformed(mesh.quads, as_complex(mesh.points), held, targets[held])
    return with_periodic(with_points(changed(grid, periodic=()), as_pairs(z)), grid.periodic)


def _within_bounds(
    grid: Grid | Blocks,
    outline: Outline,
    distances: Array,
    frame: Frame,
    objective: GridObjective,
    monitor: Monitor,
) -> Grid | Blocks:
    """Nodes slide on the outline, but for those at its vertices, at names' ends and on pairs."""
    mesh, lattice = mesh_of(grid), with_inner_walls(mesh_of(grid))
    framed, on = (
        replace(outline, points=frame.inward(as_pairs(outline.points))),
        np.isfinite(distances),
    )
    free, along = np.ones(len(distances), bool), distances.copy()
    segments, shares = outline.locate(distances[on])
    along[on], ends = framed.distance_to(segments, shares), mesh.points_of(mesh.edges)
    free[on] = (shares > 0) | (
        (np.abs(outline.kinks[segments]) < 1e-3) & ~np.isin(segments, outline.joints)
    )
    names = np.full(len(free), "", object)
    names[ends[:, 0]] = mesh.tags
    free[ends[names[ends[:, 1]] != mesh.tags, 1]] = free[list(named_points(grid).values())] = False
    alike = first_alike(mesh.points[on])
    free[on] &= np.bincount(alike)[alike] == 1
    for pair in pairs_of(grid):
        free[mesh.points_of(pair.edges)] = free[mesh.points_of(pair.images)] = False
    z, limits = frame.inward(mesh.points), NodeLimits.none(len(free))
    start = Plan(
        lattice, z, free, np.ones(len(mesh.quads)), mesh.numbers, distances=along, sliding=limits
    )

    def export(plan: Plan) -> Grid | Blocks:
        points = frame.outward(plan.z)
        points[on] = as_pairs(outline.place(*framed.locate(plan.distances[on])))
        return with_points(grid, np.where((plan.z == z)[:, None], mesh.points, points))

    watch = monitor.of_fit(export, objective.options.weight)
    return export(Fit(replace(objective, keeps_spacing=True), framed, watch).made_feasible(start))


def _reported(result: Result, contour: Contour) -> Result:
    wrong, (distance, place, holes) = (
        mismatch(result.grid, contour),
        deviation(result.grid, contour),
    )
    if wrong > MISMATCH_WARNING:
        notice(f"the grid and the region differ by {wrong:.2%} of the area; it needs more cells")
    return replace(
        result,
        contour=contour,
        mismatch=wrong,
        deviation=distance,
        deviation_place=place,
        hole_mismatch=holes,
        problem=result.problem and f"{result.problem}; so large a change needs a new grid",
    )
