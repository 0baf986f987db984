"""A polygon as a file gives it, and the choice among several."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from unamalla.domain import Contour
from unamalla.domain.curve import Curve
from unamalla.domain.repair import distinct
from unamalla.errors import InputError, notice
from unamalla.formats.text import quoted
from unamalla.plane.points import Array, as_pairs
from unamalla.plane.rings import closed, coordinates, describe, signed_area

LISTED = 15


@dataclass(frozen=True)
class RawOutline:
    """The outer ring and then the holes, in the file's own order, repeats included.

    `lines` are the outer points' lines in the file, and `names` what `feature` may call it.
    A `spare` one is another reading of the same rings, taken only when asked for. `crs` is the
    reference system as the file declares it. Its `remarks` and its `fault` concern only
    whoever takes this outline.
    """

    rings: Sequence[Array]
    lines: NDArray[np.intp] | None = None
    names: Sequence[str] = ()
    corners: Sequence[int] | None = None
    geographic: bool = False
    spare: bool = False
    beta: Array | None = None
    crs: str | None = None
    remarks: Sequence[str] = ()
    fault: InputError | None = None
    open_edges: ArrayLike = ()
    is_line: bool = False
    # The true curves of its file, from some of which its points were taken.
    curves: Sequence[Curve] = ()

    def contour(self) -> Contour:
        if self.fault:
            raise self.fault
        for remark in self.remarks:
            notice(remark)
        outer, *holes = self.rings
        try:
            contour = Contour(
                outer,
                holes,
                corners=self.corners,
                geographic=self.geographic,
                crs=self.crs,
                beta=self.beta,
                open_edges=self.open_edges,
                curves=self.curves,
            )
        except InputError as error:
            if self.lines is not None and error.vertex is not None:
                error.line = int(self.lines[min(error.vertex, len(self.lines) - 1)])
            raise
        if not is_closed(outer):
            notice("the outline is open; joined its last point to its first")
        return contour

    def as_line(self) -> "RawOutline":
        return replace(self, is_line=len(self.rings) == 1)

    @property
    def area(self) -> float:
        return abs(signed_area(self.rings[0])) if len(self.rings[0]) else 0.0


def is_closed(ring: Array) -> bool:
    return len(ring) > 3 and not distinct(ring[[0, len(ring) // 3, len(ring) // 2, -1]])[-1]


def chosen(outlines: Sequence[RawOutline], feature: int | str | None) -> RawOutline:
    """The only polygon, or the one with this number from 1, or the largest with this name."""
    if not outlines:
        raise InputError("the file has no polygon")
    if feature is None and not outlines[0].spare and all(o.spare for o in outlines[1:]):
        return outlines[0]
    if feature is None:
        own = [outline for outline in outlines if not outline.spare]
        own = (
            own if len(own) > 1 and not any(o.spare for o in outlines[: len(own)]) else [*outlines]
        )
        raise InputError(
            f"choose one of the {len(own)} polygons {_choices(own)}\nor mesh them"
            " all together with --zones"
        )
    if len(found := named(outlines, feature)) > 1:
        notice(f"{quoted(str(feature))} has {len(found)} polygons; took the largest")
    return max(found, key=lambda outline: outline.area)


def named(outlines: Sequence[RawOutline], feature: int | str) -> list[RawOutline]:
    """The one with this number from 1, or all with this name."""
    key = _folded(str(feature))
    if key.isdecimal() and len(key) < 10 and 1 <= int(key) <= len(outlines):
        return [outlines[int(key) - 1]]
    # A polygon's first name outranks another's other attributes.
    found = [o for o in outlines if key in map(_folded, o.names[:1])]
    found = found or [o for o in outlines if key in map(_folded, o.names)]
    if not found:
        raise InputError(f"no polygon is {quoted(str(feature))}; choose one {_choices(outlines)}")
    return found


def nested(outlines: Sequence[RawOutline]) -> list[RawOutline]:
    """Loose rings as polygons: a ring directly inside an outer ring is its hole."""
    if len(outlines) < 2:
        return list(outlines)
    rings = [coordinates(outline.rings[0], "(N, 2)", "points") for outline in outlines]
    faces = np.array([shapely.Polygon(ring if len(ring) > 3 else None) for ring in rings])
    areas = shapely.area(faces)
    parents: dict[int, int] = {}
    around, within = shapely.STRtree(shapely.point_on_surface(faces)).query(faces, "contains")
    for outer, inner in zip(around.tolist(), within.tolist(), strict=True):
        if areas[inner] < areas[outer] < (areas[parents[inner]] if inner in parents else np.inf):
            parents[inner] = outer
    holes: dict[int, list[Array]] = {}
    for index in np.argsort(-areas, kind="stable").tolist():
        if parents.get(index) in holes:
            holes[parents[index]].append(rings[index])
            if outlines[index].beta is not None:
                notice(f"ignored the beta of the hole at {describe(rings[index][0])}")
        else:
            holes[index] = []
    return [
        replace(o, rings=[rings[index], *holes[index]])
        for index, o in enumerate(outlines)
        if index in holes
    ]


def with_curves(outlines: Sequence[RawOutline], curves: Sequence[Curve]) -> list[RawOutline]:
    return [replace(outline, curves=curves) for outline in outlines]


def path_of(curves: Sequence[Curve]) -> Array:
    """The points of curves that follow each other."""
    return as_pairs(np.concatenate([curves[0].points[:1], *(curve.points[1:] for curve in curves)]))


def of_polygon(polygon: shapely.Polygon) -> RawOutline:
    return RawOutline(
        [*map(shapely.get_coordinates, shapely.get_rings(shapely.orient_polygons(polygon)))]
    )


def rings_of(contour: Contour) -> list[Array]:
    """Closed rings to write, the outer one first. A cut is replaced by the hole it leads to."""
    if contour.corners is None or shapely.LinearRing(contour.points).is_simple:
        return [closed(ring) for ring in (contour.points, *contour.holes)]
    return list(of_polygon(contour.region).rings)


def _folded(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.strip().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _choices(outlines: Sequence[RawOutline]) -> str:
    largest = sorted(range(len(outlines)), key=lambda index: -outlines[index].area)[:LISTED]
    rows = ["with --feature NUMBER or NAME:"]
    for index in sorted(largest):
        outline = outlines[index]
        name = f"{quoted(outline.names[0])}, " if outline.names else ""
        ring = outline.rings[0]
        place = f" from {describe(ring[0])}" if len(ring) else ""
        rows.append(f"  {index + 1}: {name}area {outline.area:.4g}, {len(ring)} points{place}")
    if len(outlines) > LISTED:
        rows.append(f"  and {len(outlines) - LISTED} smaller ones")
    return "\n".join(rows)
