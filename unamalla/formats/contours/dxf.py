"""Drawings: closed polylines, circles and splines, and loose lines and arcs that join up."""

import logging
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.assembly import Drawing, stroke
from unamalla.domain.curve import Curve
from unamalla.domain.domain import Edge
from unamalla.domain.zoning import filled
from unamalla.errors import InputError, counted, muted, notice
from unamalla.formats.contours.drawing import drawn
from unamalla.formats.contours.dxf_curves import curves_of, edges_of, is_tilted, places_of
from unamalla.formats.contours.planes import Plane, plane_through
from unamalla.formats.contours.raw import RawOutline, path_of, rings_of, with_curves
from unamalla.formats.opening import parsing
from unamalla.formats.text import quoted, read_text
from unamalla.limits import MAX_VERTICES
from unamalla.plane.points import as_complex
from unamalla.plane.rings import coordinates

try:
    import ezdxf
    from ezdxf import recover
    from ezdxf.math import Matrix44
except ImportError:
    raise InputError("DXF files need the ezdxf package: pip install ezdxf") from None

KEEPS = {"holes"}

MAX_ENTITIES = 1_000_000  # counting each copy in a block

_CURVES = {"LWPOLYLINE", "POLYLINE", "LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_FILLS = {"HATCH", "MPOLYGON"}
# The usual names of broken line types, for a file that does not define them; and of their layers.
_BROKEN = re.compile(r"(?i)hidden|cent(er|re)|dash|phantom|^dot|divide|acad_iso(?!01)")
_OF_BROKEN = re.compile(r"(?i)(hidden|cent(er|re)(?=.+))([ _-]?lines?)?")

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_drawing(path: Path) -> Drawing:
    """A zone is named by a text in it, or else by its hatch's layer."""
    found = _found(path)
    _tell_what_is_left_out(found)
    areas = [("" if layer == "0" else layer, filled(curves)) for layer, curves in found.hatches]
    outlines = [stroke(curve) for _, curves in found.hatches for curve in curves]
    return Drawing(found.strokes, areas, outlines, found.texts)


def _found(path: Path) -> "_Found":
    """In the plane that it was drawn in. If all its lines are dashed, they are its outlines."""
    with parsing("DXF"):
        drawing = _opened(path)
        found = _Found(drawing)
        if takes_dashed := bool(found.dashed and not (found.shown or found.fills)):
            found = _Found(drawing, takes_dashed)
        points = np.reshape(found.places, (-1, 3))
        if not len(points) or np.ptp(points[:, 2]) <= (flat := 1e-6 * np.ptp(points, axis=0).max()):
            return found
        # Surveyed lines have heights, and may happen to lie in one sloping plane.
        plane = plane_through(points, flat)
        if plane and (found.is_tilted or abs(plane.axes[2, 2]) < 0.1):
            notice(plane.remark)
            return _Found(drawing, takes_dashed, plane)
    notice("the lines are not all at one z; took them as seen from above")
    return found


def _tell_what_is_left_out(found: "_Found", advice: str = "") -> None:
    if found.skipped:
        notice(f"left out {', '.join(f'{n} {kind}' for kind, n in found.skipped.items())}")
    for curves, what in (
        (found.hidden, "frozen or turned off"),
        (found.dashed, "hidden or centre lines"),
    ):
        if layers := ", ".join(map(quoted, dict.fromkeys(curve.names[0] for curve in curves))):
            notice(f"left out what is {what}, {counted(len(curves), 'curve')} on {layers}{advice}")


def read_outlines(path: Path) -> list[RawOutline]:
    found = _found(path)
    if found.shown:
        found.skipped.update(found.fill_kinds)
    found.skipped.update({"TEXT": len(found.texts)} if found.texts else {})
    _tell_what_is_left_out(found, "; --feature takes a whole layer by name")
    outlines = drawn(found.shown or found.fills, "layer")
    if others := found.hidden + found.dashed:
        with muted(), suppress(InputError):
            shown = {curve.names[0] for curve in found.shown}
            apart = [curve for curve in others if curve.names[0] not in shown]
            outlines += [replace(outline, spare=True) for outline in drawn(apart, "layer")]
    return with_curves(outlines, found.curves)


def write_contour(path: Path, contour: Contour) -> None:
    drawing = ezdxf.new(units=0)
    for ring in rings_of(contour):
        drawing.modelspace().add_lwpolyline([], close=True).lwpoints.extend(
            np.pad(ring[:-1], ((0, 0), (0, 3)))  # no widths and no bulge
        )
    drawing.saveas(path)


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(1000)
    # ezdxf takes neither of these marks of a text editor: UTF-16, and blanks that end lines.
    if re.search(rb"S\0E\0C\0T|SECTION[ \t]", start):
        return ezdxf.read(StringIO("\n".join(map(str.rstrip, read_text(path).split("\n")))))
    try:
        return ezdxf.readfile(path)
    except (OSError, ValueError, ezdxf.DXFError):
        return recover.readfile(path)[0]


class _Found:
    """A drawing's curves, as the screen shows them. Fills count only where there are no others."""

    def __init__(
        self, drawing: Any, takes_dashed: bool = False, plane: Plane | None = None
    ) -> None:
        self.drawing, self.takes_dashed = drawing, takes_dashed
        self.to_plane = plane and Matrix44(*np.pad(plane.axes.T, (0, 1)) + np.diag([0, 0, 0, 1]))
        self.dashed: list[RawOutline] = []
        self.places: list[Any] = []
        self.is_tilted = False
        self.frozen = {layer.dxf.name.casefold() for layer in drawing.layers if layer.is_frozen()}
        self.off = {layer.dxf.name.casefold() for layer in drawing.layers if layer.is_off()}
        self.shown: list[RawOutline] = []
        self.hidden: list[RawOutline] = []
        self.fills: list[RawOutline] = []
        self.curves: list[Curve] = []
        self.strokes: list[Edge] = []
        self.hatches: list[tuple[str, list[Curve]]] = []
        self.texts: list[tuple[str | None, complex]] = []
        self.fill_kinds: Counter[str] = Counter()
        self.skipped: Counter[str] = Counter()
        self.entities = self.points = 0
        self.add(drawing.modelspace())

    def add(
        self, entities: Iterable[Any], host: str = "0", frozen: bool = False, style: str = ""
    ) -> None:
        """A block is inserted on a `host` layer with a line `style`, which its parts may take."""
        for entity in entities:
            kind = entity.dxftype()
            self._count(entity.mcount if kind == "INSERT" else 1, 0)
            if kind not in _CURVES | _FILLS | {"INSERT", "TEXT", "MTEXT"}:
                self.skipped[kind] += 1
                continue
            layer = host if entity.dxf.layer == "0" else entity.dxf.layer
            gone = frozen or layer.casefold() in self.frozen or bool(entity.dxf.invisible)
            hidden = gone or layer.casefold() in self.off
            own = self._line_type(entity, layer, style)
            if self.to_plane is not None and kind != "INSERT":
                entity = entity.copy().transform(self.to_plane)
            if kind == "INSERT":
                entity.dxf.zscale = entity.dxf.zscale or 1  # a flattened block still has its plan
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    self.add(
                        copy.virtual_entities(skipped_entity_callback=self._skip), layer, gone, own
                    )
            elif kind in _CURVES:
                self._add_curve(entity, layer, hidden, self._is_dashed(own, layer))
            elif kind in _FILLS and not hidden:
                self.fill_kinds[kind] += 1
                self.hatches.append((layer, []))
                for curves in edges_of(entity):
                    self._keep(self.fills, layer, curves)
                    self.hatches[-1][1].extend(curves)
            elif not hidden and (text := entity.plain_text().strip()):
                place = (
                    entity.dxf.insert
                    if kind == "MTEXT"
                    else entity.ocs().to_wcs(entity.get_placement()[1])
                )
                self.texts.append((text, complex(place.x, place.y)))

    def _add_curve(self, entity: Any, layer: str, hidden: bool, is_dashed: bool) -> None:
        if not (curves := curves_of(entity)):
            self.skipped[entity.dxftype()] += 1
        self._keep(
            self.hidden if hidden else self.dashed if is_dashed else self.shown, layer, curves
        )
        if curves and not (hidden or is_dashed):
            self.strokes += [stroke(c, layer) for c in curves if np.diff(c.points).any()]
            self.places += places_of(entity)
            self.is_tilted |= is_tilted(entity)

    def _line_type(self, entity: Any, layer: str, of_block: str) -> str:
        own = entity.dxf.linetype
        if own.upper() == "BYLAYER":
            return (
                self.drawing.layers.get(layer).dxf.linetype if layer in self.drawing.layers else ""
            )
        return of_block if own.upper() == "BYBLOCK" else own

    def _is_dashed(self, style: str, layer: str) -> bool:
        known = self.drawing.linetypes
        has_gaps = style in known and len(known.get(style).simplified_line_pattern()) > 1
        is_broken = has_gaps or _BROKEN.search(style) or _OF_BROKEN.fullmatch(layer)
        return bool(is_broken) and not self.takes_dashed

    def _keep(self, paths: list[RawOutline], layer: str, curves: list[Curve]) -> None:
        self._count(0, sum(map(len, curves)) + 1)
        if curves:
            path = coordinates(path_of(curves), "(N, 2)", "points")
            paths.append(RawOutline([path], names=[layer]))
            self.curves += [curve for curve in curves if curve.kind != "polyline"]
            self.curves += [Curve.label(as_complex(path), layer)] * (layer != "0")

    def _skip(self, entity: Any, _: str) -> None:
        self.skipped[entity.dxftype()] += 1

    def _count(self, entities: int, points: int) -> None:
        self.entities += entities
        self.points += points
        if self.entities > MAX_ENTITIES or self.points > 2 * MAX_VERTICES:
            raise InputError(
                f"the drawing is past the limit of {MAX_ENTITIES:,} entities"
                f" or {MAX_VERTICES:,} points"
            )
