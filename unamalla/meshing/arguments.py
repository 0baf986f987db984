"""What the library takes for a contour or a grid."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from unamalla.domain import Contour
from unamalla.domain.assembly import Assembly, Drawing
from unamalla.errors import InputError, blaming
from unamalla.formats import read_contour, read_grid
from unamalla.formats.coasts import Coast, read_coast
from unamalla.formats.columns import NO_COLUMNS
from unamalla.formats.contours import is_bed, read_contours
from unamalla.formats.objects import is_frame
from unamalla.formats.opening import reading
from unamalla.layouts.bodies.far_field import round_bodies
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.views import GridOrResult, in_system
from unamalla.meshing.domains import window
from unamalla.meshing.sources import water_in, water_in_raster
from unamalla.options import Request
from unamalla.plane.systems import declared

ContourLike: TypeAlias = (
    Contour | Drawing | Mapping[str, Any] | shapely.Geometry | str | PathLike[str] | ArrayLike
)
GridLike: TypeAlias = GridOrResult | str | PathLike[str] | ArrayLike


def as_contour(given: ContourLike, request: Request) -> Contour:
    """With the feature, the water, the reference system and the corners that the request names."""
    with blaming(given):
        if request.columns and not (isinstance(given, str | PathLike) or is_bed(given)):
            raise InputError(NO_COLUMNS)
        has_faces = request.zoning.has_faces or _has_embedded_lines(given, request)
        if has_faces and not isinstance(given, Assembly):
            from unamalla.meshing.assembling import of_faces  # which loads SciPy

            return of_faces(given, request)
        if is_bed(given):
            contour = water_in_raster(given, request)  # type: ignore[arg-type]
        elif request.sea.coast_level is not None:
            raise InputError("--coast-level is for a raster of elevations")
        elif request.sea:
            contour = water_in(_coast(given, request), request)
        elif request.farfield and request.feature is None:
            bodies = as_bodies(given, request)
            if len(bodies) > 1 and request.cornered:
                raise InputError("several bodies in a far field have no --corners")
            contour = round_bodies(bodies, request.farfield) if len(bodies) > 1 else bodies[0]
        else:
            contour = _contour(given, request)
        if not (request.zoning.are_default or request.is_masked or isinstance(contour, Assembly)):
            from unamalla.meshing.assembling import of_contour

            if request.farfield:
                raise InputError(
                    "--line and --point cannot go with --farfield;"
                    " draw the far field as the outline"
                )
            contour = of_contour(contour, request)
        return contour if request.corners is None else contour.with_corners(request.corners)


def as_grid(
    given: GridLike, geographic: bool = False, crs: str | None = None, columns: str | None = None
) -> Grid | Blocks:
    with blaming(given):
        grid: Any = getattr(given, "grid", given)
        if isinstance(grid, str | PathLike):
            grid = read_grid(grid, columns=columns)
        elif columns:
            raise InputError(NO_COLUMNS)
        return in_system(grid if isinstance(grid, Grid | Blocks) else Grid(grid), geographic, crs)


def _has_embedded_lines(given: ContourLike, request: Request) -> bool:
    """Gmsh's, for the layout that can follow them."""
    is_whole = not (
        request.feature or request.farfield or request.sea or request.cornered or request.spline
    )
    if not (isinstance(given, str | PathLike) and is_whole and request.layouts == ("blocks",)):
        return False
    if Path(given).suffix.lower() != ".geo":
        return False
    from unamalla.formats.contours.geo import has_embedded

    with reading(given) as file:
        return has_embedded(file)


def _coast(given: Any, request: Request) -> Coast:
    sea, system = request.sea, (request.geographic, request.crs)
    if isinstance(given, str | PathLike) or is_frame(given):
        has_lines = sea.water is not None and not sea.land
        return read_coast(
            given, partial(window, request), request.feature, *system, has_lines, request.columns
        )
    if isinstance(given, shapely.Geometry) and request.feature is None and not given.is_empty:
        crs, geographic = declared(
            request.crs, request.geographic, np.reshape(given.bounds, (2, 2))
        )
        return Coast([*shapely.get_parts(shapely.get_parts(given))], given.bounds, geographic, crs)
    contour = _contour(given, request)
    return Coast([contour.region], contour.region.bounds, contour.geographic, contour.crs)


def as_bodies(given: Any, request: Request) -> list[Contour]:
    """The polygons of a file, of a shapely geometry, or of a list of contours."""
    if isinstance(given, str | PathLike) or is_frame(given):
        return read_contours(given, request.geographic, request.crs, request.columns)
    if isinstance(given, shapely.Geometry) and not given.is_empty:
        given = list(shapely.get_parts(given))
    listed = isinstance(given, list | tuple) and given and _is_outline(given[0])
    return [_contour(body, request) for body in (given if listed else [given])]


def _is_outline(given: Any) -> bool:
    """And not one of its points."""
    if isinstance(given, Contour | shapely.Geometry):
        return True
    return isinstance(given, list | tuple | np.ndarray) and len(given) > 2


def _contour(given: Any, request: Request) -> Contour:
    feature, geographic, crs = request.feature, request.geographic, request.crs
    if isinstance(given, str | PathLike) or is_frame(given):
        return read_contour(
            given, feature=feature, columns=request.columns, geographic=geographic, crs=crs
        )
    if feature is not None:
        raise InputError("a feature is chosen among the polygons of a file or a GeoDataFrame")
    if isinstance(given, Contour):
        crs = crs or ("EPSG:4326" if geographic and not given.geographic else None)
        return given if crs is None else given.with_crs(crs)
    if not isinstance(given, shapely.Geometry):
        return Contour(given, geographic=geographic, crs=crs)
    if len(parts := shapely.get_parts(given)) != 1 or parts[0].geom_type == "Point":
        raise InputError(
            f"a contour is one polygon or ring, not this {given.geom_type} of {len(parts)} parts"
        )
    rings = shapely.get_rings(parts[0]) if parts[0].geom_type == "Polygon" else parts
    outer, *holes = [shapely.get_coordinates(ring) for ring in rings] or [[]]
    return Contour(outer, holes, geographic=geographic, crs=crs)
