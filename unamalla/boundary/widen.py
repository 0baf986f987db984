"""Give way where a grid cannot follow the outline: fill the inlet, or widen the neck."""

import numpy as np
import shapely

from unamalla.geometry import Array
from unamalla.geometry.repair import polygons


def widened(points: Array, spots: Array, radii: Array) -> Array:
    """The ring with its part within each radius of each spot replaced by that part's hull."""
    region = polygons(shapely.make_valid(shapely.Polygon(points)))[0]
    parts = shapely.intersection(region, shapely.buffer(shapely.points(spots), radii, quad_segs=3))
    # A straight, thin channel is its own hull, so it needs the margin too.
    hulls = shapely.buffer(shapely.convex_hull(parts), np.asarray(radii) / 20, quad_segs=1)
    whole = polygons(shapely.union_all([region, *hulls]))[0]
    return shapely.get_coordinates(shapely.orient_polygons(whole).exterior)[:-1]


def hull(points: Array) -> Array:
    outline = shapely.orient_polygons(shapely.convex_hull(shapely.multipoints(points)))
    return shapely.get_coordinates(outline)[:-1]
