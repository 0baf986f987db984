"""A region of several faces, or with lines and points inside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from unamalla.domain.arrangement import hull_of
from unamalla.domain.contour import Contour
from unamalla.domain.curve import Curve
from unamalla.domain.domain import Domain, Edge, Tags
from unamalla.domain.drawn import domain_of
from unamalla.domain.names import drawn_name, usable_name
from unamalla.domain.outline import Outline
from unamalla.errors import InputError, muted


class Drawing(NamedTuple):
    """All that a file says of its zones.

    lines     curves that divide the plane, each with the file's names for it as aliases
    areas     polygons, each with its zone's name or ""
    outlines  the curves round those; a face that only they enclose, and no area covers, is void
    texts     a zone's name or, for a void, None; and a place in its face
    embedded  lines that cells' edges follow, and that enclose no new face
    points    the places of nodes, by name
    """

    lines: Sequence[Edge] = ()
    areas: Sequence[tuple[str, shapely.Geometry]] = ()
    outlines: Sequence[Edge] = ()
    texts: Sequence[tuple[str | None, complex]] = ()
    embedded: Sequence[Edge] = ()
    points: Mapping[str, complex] = {}
    # Whether its borders may be simplified.
    is_map: bool = False
    geographic: bool = False
    crs: str | None = None

    @classmethod
    def of(cls, contour: Contour) -> "Drawing":
        domain = domain_of(Outline.of_region(contour.region).rings, contour.curves)
        own = cls(areas=[("", contour.region)], outlines=domain.edges, is_map=contour.is_polygon)
        return own._replace(geographic=contour.geographic, crs=contour.crs)


def stroke(curve: Curve, *aliases: str, name: str = "") -> Edge:
    """A curve of a drawing, which answers to these names of its layer or its group."""
    kept = np.r_[True, np.diff(curve.points) != 0]
    curve = Curve(
        curve.kind, curve.points[kept], None if curve.bends is None else curve.bends[kept[1:]]
    )
    return Edge(
        curve,
        Tags(
            name and drawn_name(name),
            frozenset([*map(usable_name, aliases), *map(drawn_name, aliases)]),
        ),
    )


@dataclass(frozen=True, eq=False, init=False)
class Assembly(Contour):
    """A `domain` whose faces are named after their zones. As a contour it is its largest piece.

    `nodes` are named points, and `sizes` those that some faces' cells have.
    """

    domain: Domain = field(repr=False)
    hull: Domain = field(repr=False)
    nodes: Mapping[str, complex] = field(repr=False)
    sizes: Mapping[int, float] = field(repr=False)
    is_map: bool = field(repr=False)
    # The assembly as it was drawn, if this one has been simplified.
    drawn: "Assembly | None" = field(repr=False)

    def __init__(
        self,
        domain: Domain,
        nodes: Mapping[str, complex],
        sizes: Mapping[int, float],
        geographic: bool,
        crs: str | None,
        is_map: bool = False,
    ) -> None:
        hull = hull_of(domain)
        largest = max(shapely.get_parts(hull.polygons[0]), key=lambda part: part.area)
        outer, *holes = map(shapely.get_coordinates, shapely.get_rings(largest))
        with muted():
            super().__init__(outer, holes, geographic=geographic, crs=crs)
        vars(self).update(
            domain=domain,
            hull=hull,
            nodes=dict(nodes),
            sizes=dict(sizes),
            is_map=is_map,
            drawn=None,
        )

    @property
    def has_curves(self) -> bool:
        return self.domain.has_curves

    @property
    def region(self) -> shapely.Geometry:
        return shapely.union_all((self.drawn or self).hull.polygons)

    def with_corners(self, corners: object) -> Contour:
        raise InputError("zones, lines and points have no --corners")

    def with_crs(self, crs: str | None) -> Contour:
        return Assembly(
            self.domain, self.nodes, self.sizes, crs is None and self.geographic, crs, self.is_map
        )
