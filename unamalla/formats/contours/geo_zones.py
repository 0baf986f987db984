"""What a .geo script says of zones: its fragments, physical groups and embedded curves."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from unamalla.domain.arrangement import faces_of
from unamalla.domain.assembly import Drawing, stroke
from unamalla.domain.curve import Curve
from unamalla.domain.drawn import domain_of
from unamalla.domain.names import drawn_name
from unamalla.domain.noding import noded
from unamalla.domain.zoning import SNAP, inside, size_of
from unamalla.errors import InputError, notice
from unamalla.formats.contours.geo_syntax import Reader
from unamalla.formats.contours.raw import RawOutline
from unamalla.formats.text import quoted
from unamalla.plane.points import NOWHERE, as_complex, as_pairs

Surfaces = dict[int, list[RawOutline]]


@dataclass
class Groups:
    """The tags of each physical group, by its kind and name; None if they could not be read.

    Gmsh numbers the pieces of a surface in an order of its own, so each of `unordered` is a set of
    tags that can only be named together.
    """

    physical: dict[tuple[str, str], list[int] | None] = field(default_factory=dict)
    embedded: dict[str, list[int]] = field(default_factory=lambda: {"Point": [], "Curve": []})
    unordered: list[set[int]] = field(default_factory=list)
    # Whether a Boolean operation may have given the curves other tags.
    is_renumbered: bool = False

    def add_physical(self, words: Reader) -> None:
        kind = words.take().replace("Line", "Curve")
        words.accept("(")
        name = words.peek()[1:-1] if words.peek()[:1] in "\"'" else f"{kind.lower()}{words.peek()}"
        try:
            words.skip_to(")")
            known = self.physical.get((kind, name)) or [] if words.take() == "+=" else []
            self.physical[kind, name] = known + [abs(int(tag)) for tag in words.values()]
            words.expect("")
        except InputError:
            self.physical[kind, name] = None

    def names(self, kind: str, known: Mapping[int, object]) -> dict[int, str]:
        """By tag. Of several groups, the smallest names it."""
        found: dict[int, str] = {}
        own = [(name, tags) for (each, name), tags in self.physical.items() if each == kind]
        for name, tags in sorted(own, key=lambda group: -len(group[1] or ())):
            if kind == "Surface":
                is_sure = (
                    all(tied <= {*tags} or not tied & {*tags} for tied in self.unordered)
                    if tags
                    else False
                )
            else:
                is_sure = not self.is_renumbered or {*(tags or ())} <= {*self.embedded[kind]}
            if tags and is_sure and all(tag in known for tag in tags):
                found |= dict.fromkeys(tags, name)
            else:
                flag = {"Surface": "--zone", "Curve": "--boundary"}.get(kind, "--point")
                notice(
                    f"left out the Physical {kind} {quoted(name)},"
                    f" whose tags only Gmsh can tell; {flag} names it"
                )
        return found


def fragments(
    operands: Surfaces, lines: Sequence[Curve], curves: Sequence[Curve]
) -> list[tuple[list[int], RawOutline]]:
    """The pieces that some surfaces and lines cut each other into, each after the tags it is in."""
    edges = [
        stroke(curve)
        for own in operands.values()
        for part in own
        for curve in _borders(part, curves)
    ]
    edges += map(stroke, lines)
    whole = faces_of(noded(edges, NOWHERE, SNAP * size_of(edges)))
    areas, found = {tag: _area(own) for tag, own in operands.items()}, []
    for face, place in zip(whole.faces, inside(whole), strict=True):
        if tags := [
            tag for tag, area in areas.items() if shapely.contains_xy(area, place.real, place.imag)
        ]:
            loops = [loop for loop in face.loops if {*loop} - {~k for k in loop}]
            borders = [whole.walked(k) for loop in loops for k in loop if ~k not in loop]
            found.append(
                (tags, RawOutline([as_pairs(whole.path(loop)) for loop in loops], curves=borders))
            )
    return found


def drawing_of(
    surfaces: Surfaces,
    lines: Mapping[int, Curve],
    points: Mapping[int, complex],
    curves: Sequence[Curve],
    groups: Groups,
) -> Drawing:
    if not surfaces:
        raise InputError("the script has no surface; add a Plane Surface for each zone")
    zones, named, marked = (
        groups.names(*each) for each in (("Surface", surfaces), ("Curve", lines), ("Point", points))
    )
    inner = [k for k in dict.fromkeys([*groups.embedded["Curve"], *named]) if k in lines]
    nodes = [k for k in dict.fromkeys([*groups.embedded["Point"], *marked]) if k in points]
    counts = Counter(marked.values())
    return Drawing(
        areas=[(zones.get(tag, ""), _area(own)) for tag, own in surfaces.items()],
        outlines=[
            stroke(c) for own in surfaces.values() for part in own for c in _borders(part, curves)
        ],
        embedded=[stroke(lines[k], name=named.get(k, f"curve{k}")) for k in inner],
        points={
            drawn_name(
                marked[k] if counts[marked.get(k, "")] == 1 else f"{marked.get(k, 'point')}{k}"
            ): points[k]
            for k in nodes
        },
    )


def _borders(surface: RawOutline, curves: Sequence[Curve]) -> Sequence[Curve]:
    rings = [as_complex(ring[:-1]) for ring in surface.rings]
    return surface.curves or [
        edge.curve for edge in domain_of([r[r != np.roll(r, 1)] for r in rings], curves).edges
    ]


def _area(parts: list[RawOutline]) -> shapely.Geometry:
    polygons = [shapely.Polygon(part.rings[0], part.rings[1:]) for part in parts]
    return shapely.union_all(shapely.make_valid(polygons, method="structure"))
