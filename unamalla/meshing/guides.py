"""Read the channel and the lines of a request for a mask."""

import numpy as np
import shapely

from unamalla.domain import Contour
from unamalla.domain.assembly import Drawing
from unamalla.domain.banks import banks_of
from unamalla.errors import InputError, blaming, notice
from unamalla.layouts.guides import Guides
from unamalla.meshing.assembling import lines_of
from unamalla.options import Request
from unamalla.plane.points import Array, as_pairs


def guides_of(request: Request, contour: Contour) -> Guides:
    system = Drawing(geographic=contour.geographic, crs=contour.crs)

    def paths(given: object) -> list[Array]:
        return [as_pairs(edge.curve.points) for edge in lines_of("line", given, system)]

    lines = [(name, path) for name, given in request.zoning.line for path in paths(given)]
    known = sorted({name for name, _ in lines})
    for flag, names in (("--split", request.zoning.split), ("--weir", request.zoning.weir)):
        for name in sorted({*names} - {*known}):
            others = f"; there are {', '.join(known[:12])}" * bool(known)
            raise InputError(f"{flag} {name}: no --line has that name{others}")
    if (given := request.zoning.channel) is None:
        return Guides(None, lines)
    if isinstance(given, list | tuple):
        given = [each if hasattr(each, "geom_type") else shapely.LineString(each) for each in given]
    with blaming(given):
        return Guides(_banks(paths(given), contour), lines)


def _banks(paths: list[Array], contour: Contour) -> tuple[Array, Array]:
    """From two lines, or from the channel as a polygon."""
    merged = shapely.line_merge(shapely.MultiLineString(paths))
    lines = sorted(shapely.get_parts(merged), key=lambda line: -line.length)
    if lines and lines[0].is_closed:
        from unamalla.layouts.masked.river.channels import banks_within

        banks = banks_within(shapely.Polygon(lines[0].coords), contour.geographic)
    else:
        open_lines = [shapely.get_coordinates(line) for line in lines if not line.is_closed]
        banks = banks_of(*open_lines) if len(open_lines) == 2 else None
    if banks is None:
        raise InputError(
            "--channel takes two bank lines that do not cross, or a long polygon between them"
        )
    water = shapely.Polygon(np.concatenate([banks[0], banks[1][::-1]])).buffer(0)
    inside = water.intersection(shapely.Polygon(contour.points)).area / water.area
    if inside < 0.2:
        raise InputError("the --channel lies outside the region; check its reference system")
    if inside < 0.95:
        notice(f"{1 - inside:.0%} of the --channel lies outside the region, and is masked")
    return banks
