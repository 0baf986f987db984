"""Curves and domains as plain lists and arrays, for our own files."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from unamalla.domain.assembly import Drawing, stroke
from unamalla.domain.curve import KINDS, Curve
from unamalla.domain.domain import Domain, Edge, Face
from unamalla.domain.names import checked_name
from unamalla.errors import InputError
from unamalla.plane.points import as_complex, as_pairs
from unamalla.plane.rings import coordinates

_EDGES = ("lines", "outlines", "embedded")
_DAMAGED = "the file's curves are damaged"


def as_record(curve: Curve) -> dict[str, Any]:
    bends = {} if curve.bends is None else {"bends": as_pairs(curve.bends).tolist()}
    return (
        {"kind": curve.kind, "points": as_pairs(curve.points).tolist()}
        | bends
        | ({"label": curve.name} if curve.name else {})
    )


def curve_in(record: Mapping[str, Any]) -> Curve:
    points, bends = as_complex(coordinates(record["points"], "(N, 2)", "a curve's points")), None
    if "bends" in record:
        bends = as_complex(coordinates(record["bends"], "(N, 4, 2)", "a curve's bends"))
    fits = bends is None or bends.shape == (len(points) - 1, 4)
    if not (fits and record["kind"] in KINDS and len(points) > 1 and np.diff(points).all()):
        raise InputError(_DAMAGED)
    return Curve(record["kind"], points, bends, str(record.get("label", "")))


def as_arrays(domain: Domain) -> dict[str, Any]:
    curves = [edge.curve for edge in domain.edges]
    layout = {
        "curves": [[curve.kind, len(curve)] for curve in curves],
        "faces": [{"name": name, "loops": loops} for loops, name in domain.faces],
    }
    return {
        "domain": json.dumps(layout),
        "curve_points": as_pairs(np.concatenate([curve.points for curve in curves])),
        "curve_bends": as_pairs(np.concatenate([curve.all_bends for curve in curves])),
    }


def domain_in(text: str, points: NDArray, bends: NDArray) -> Domain:
    try:
        layout = json.loads(text)
        kinds, counts = zip(*layout["curves"], strict=True)
        parts = np.split(points, np.cumsum(np.add(counts, 1))), np.split(bends, np.cumsum(counts))
        curves = [
            curve_in({"kind": kind, "points": own} | ({"bends": bent} if bent.any() else {}))
            for kind, own, bent in zip(kinds, *parts, strict=False)
        ]
        faces = [Face(tuple(map(tuple, f["loops"])), str(f["name"])) for f in layout["faces"]]
        domain = Domain(tuple(map(Edge, curves)), tuple(faces))
        if (
            faces
            and all(face.loops for face in faces)
            and all(_closes(domain, k) for k in domain.loops)
        ):
            return domain
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError(_DAMAGED)


def _closes(domain: Domain, loop: Sequence[int]) -> bool:
    starts, ends = np.array([domain.walked(edge).points[[0, -1]] for edge in loop]).T
    return np.array_equal(ends, np.roll(starts, -1))


def drawing_record(drawing: Drawing) -> dict[str, Any]:
    def edges(own: Sequence[Edge]) -> list[dict[str, Any]]:
        return [
            as_record(curve) | {"name": tags.name, "aliases": sorted(tags.aliases)}
            for curve, tags, _ in own
        ]

    return {key: edges(getattr(drawing, key)) for key in _EDGES} | {
        "areas": [[name, area.wkb_hex] for name, area in drawing.areas],
        "texts": [[text, place.real, place.imag] for text, place in drawing.texts],
        "points": [[name, place.real, place.imag] for name, place in drawing.points.items()],
        "is_map": drawing.is_map,
    }


def drawing_in(record: Mapping[str, Any]) -> Drawing:
    lines, outlines, embedded = (
        [stroke(curve_in(each), *each["aliases"], name=each["name"]) for each in record[key]]
        for key in _EDGES
    )
    areas = [(str(name), shapely.from_wkb(area)) for name, area in record["areas"]]
    texts = [(text and str(text), complex(x, y)) for text, x, y in record["texts"]]
    points = {checked_name(name, "a point"): complex(x, y) for name, x, y in record["points"]}
    return Drawing(lines, areas, outlines, texts, embedded, points, bool(record["is_map"]))
