"""The outline of the water, from what modellers have: land, a coastline or a raster, and a box."""

from dataclasses import replace
from os import PathLike

import numpy as np
import shapely

from unamalla.domain import Contour
from unamalla.domain.repair import polygons
from unamalla.errors import InputError, muted, notice
from unamalla.formats.coasts import Coast, raster_extent, water_of_raster
from unamalla.meshing.domains import Placed, check_width, placed
from unamalla.ocean.domains import projected
from unamalla.ocean.water import box_polygon, check_meets, edges_on, one_body, split_by
from unamalla.options import Request
from unamalla.plane.points import Array
from unamalla.plane.rings import describe
from unamalla.plane.systems import WGS84, transformed

# Shapes are cut this share of the domain's size beyond it, which is quick but not exact.
MARGIN = 0.01


def water_in(coast: Coast, request: Request) -> Contour:
    """From polygons, which are water unless the request says `land`, and from lines."""
    given = _domain(coast, request)
    domain = given and (given.polar or given.polygon)
    if given and given.polar:
        coast, request = _on_polar_map(coast, given, request)
    sea = request.sea
    shapes = np.array(coast.shapes, object)
    are_lines = shapely.get_dimensions(shapes) == 1
    if sea.land:  # a closed line is the coast of an island
        rings = are_lines & shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3)
        shapes[rings] = [shapely.Polygon(ring.coords) for ring in shapes[rings]]
        are_lines &= ~rings
    if are_lines.any() and are_lines.all() and sea.water is None:
        raise InputError("a coastline does not say which side is the sea; give --water X,Y")
    if domain is None and (sea.land or not shapely.is_closed(shapes[are_lines]).all()):
        raise InputError("land or an open coastline needs --box W,S,E,N or --domain FILE round it")
    frame = domain or shapely.box(*coast.extent).buffer(1, join_style="mitre")
    areas = shapely.union_all(_near(shapes[~are_lines], frame, coast.geographic))
    lines = shapely.line_merge(shapely.union_all(_near(shapes[are_lines], frame, coast.geographic)))
    if not lines.is_empty and sea.water is None:
        notice("left out the file's lines, since it has polygons; --water takes them as coast")
    is_land = sea.land or (are_lines.any() and sea.water is not None)
    if not is_land and domain is not None:
        notice("took the file's polygons as water; if they are land, give --land")
    water = frame.difference(areas) if is_land else frame.intersection(areas)
    if is_land and not (areas.intersects(frame) or lines.intersects(frame)):
        notice("the domain holds no land, so it is all water")
    point = _point_in(water, frame, request, coast.geographic)
    if point is not None and not lines.is_empty:
        water = split_by(water, lines, point)
        if domain is None and water.intersects(frame.exterior):
            raise InputError(f"no closed line surrounds the --water point {describe(point)}")
    land = shapely.union_all([areas, lines]) if is_land else None
    return _contour(one_body(water, point, coast.geographic), frame, coast, land)


def water_in_raster(path: str | PathLike[str], request: Request) -> Contour:
    if request.sea.land or request.feature is not None:
        raise InputError("a raster has no polygons for --land or --feature; its values tell land")
    coast = raster_extent(path, request.geographic, request.crs, request.columns)
    whole = shapely.box(*coast.extent)
    given = _domain(coast, request) or Placed(box_polygon(coast.extent, coast.geographic))
    domain, polar = given.polygon, given.polar
    # A pixel's worth beyond the raster is only rounding.
    data = shapely.union_all(_near(np.array([whole]), domain, coast.geographic))
    if not polar and domain.difference(data).area > MARGIN * domain.area:
        domain = polygons(domain.intersection(data))[0]
        low, high = map(describe, np.reshape(domain.bounds, (2, 2)))
        notice(f"the raster covers only the part from {low} to {high}; took that as the domain")
    if coast.geographic and not polar:
        check_width(domain.bounds)
    level, positive = request.sea.coast_level or 0, request.depths.depth_positive
    below = water_of_raster(path, domain.bounds, coast.crs, level, positive, request.columns)
    if polar:
        coast, request = _on_polar_map(replace(coast, shapes=below), given, request)
        domain, below = polar, coast.shapes
    water = domain.intersection(shapely.union_all(_valid(np.array(below, object))))
    point = _point_in(water, domain, request, coast.geographic)
    return _contour(one_body(water, point, coast.geographic), domain, coast)


def _domain(coast: Coast, request: Request) -> Placed | None:
    if domain := placed(request, coast.crs, coast.geographic):
        check_meets(domain.polygon, coast.extent, coast.geographic)
    return domain


def _on_polar_map(coast: Coast, domain: Placed, request: Request) -> tuple[Coast, Request]:
    """The shapes, and the request's point, in the system of a domain that holds a pole."""
    assert domain.polar is not None
    notice(f"the domain holds a pole, so x and y are those of its own system, {domain.crs[:40]}")
    source, sea = coast.crs or WGS84, request.sea
    near = _near(np.array(coast.shapes, object), domain.polygon, geographic=True)
    near = shapely.intersection(near, shapely.box(-720, -90, 720, 90))
    if sea.water is not None:
        sea = replace(sea, water=transformed(np.array(sea.water), source, domain.crs).tolist())
    shapes = [*projected(near, source, domain.polar, domain.crs)]
    return Coast(shapes, domain.polar.bounds, False, domain.crs), replace(request, sea=sea)


def _near(shapes: np.ndarray, domain: shapely.Polygon, geographic: bool) -> np.ndarray:
    """Valid parts of the shapes that cover the domain, whichever way they count longitudes."""
    low, high = np.reshape(domain.bounds, (2, 2))
    low, high = low - MARGIN * (high - low), high + MARGIN * (high - low)
    bounds, parts = shapely.bounds(shapes).reshape(-1, 4), []
    for turn in (-360, 0, 360) if geographic else (0,):
        shift = np.array([turn, 0])
        near = ((bounds[:, :2] + shift <= high) & (bounds[:, 2:] + shift >= low)).all(1)
        try:
            cut = shapely.clip_by_rect(shapes[near], *(low - shift), *(high - shift))
        except shapely.errors.GEOSException:
            cut = _valid(shapes[near])
        parts += [*shapely.transform(cut, shift.__add__)]
    return _valid(np.array(parts, object))


def _valid(shapes: np.ndarray) -> np.ndarray:
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _point_in(
    water: shapely.Geometry, domain: shapely.Polygon, request: Request, geographic: bool
) -> Array | None:
    """The request's point, if it has one, with the domain's kind of longitude."""
    low, high = map(describe, np.reshape(domain.bounds, (2, 2)))
    if not water.area > 0:
        raise InputError(f"the domain from {low} to {high} is all land")
    if request.sea.water is None:
        return None
    point = np.array(request.sea.water)
    said = f"the --water point {describe(point)}"
    point[0] -= 360 * geographic * round((point[0] - domain.centroid.x) / 360)
    if not shapely.intersects_xy(domain, *point):
        raise InputError(f"{said} is outside the domain, which runs from {low} to {high}")
    if not shapely.intersects_xy(water, *point):
        nearest = shapely.shortest_line(water, shapely.Point(point)).coords[0]
        raise InputError(f"{said} is on land, and the nearest water is at {describe(nearest)}")
    return point


def _contour(
    body: shapely.Polygon,
    domain: shapely.Polygon,
    coast: Coast,
    land: shapely.Geometry | None = None,
) -> Contour:
    outer, *holes = map(shapely.get_coordinates, shapely.get_rings(shapely.orient_polygons(body)))
    with muted():
        return Contour(
            outer,
            holes,
            geographic=coast.geographic,
            crs=coast.crs,
            open_edges=edges_on(body, domain, land),
        )
