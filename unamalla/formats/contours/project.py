"""The editor's own file: a drawing, finished or not, with the options of `generate` for it."""

import json
import os
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from unamalla.domain import Contour
from unamalla.domain.assembly import Drawing
from unamalla.domain.curve import Curve
from unamalla.errors import InputError, muted
from unamalla.formats.contours.raw import RawOutline
from unamalla.formats.curves import as_record, curve_in, drawing_in, drawing_record
from unamalla.formats.opening import parsing
from unamalla.formats.text import quoted, read_json
from unamalla.options import OPTIONS
from unamalla.options.keywords import as_flags, with_files_moved
from unamalla.plane.points import Array
from unamalla.plane.rings import closed, coordinates

KEEPS = {"holes", "corners", "beta", "geographic", "crs", "curves"}
VERSION = 1

# The options that a file may set, with their types. None of them names a file to write.
SETTINGS = {name: each.kind.setting for name, each in OPTIONS.items() if not each.in_drawing}
_KINDS = {
    str: "text",
    int: "a whole number",
    float: "a number",
    list: "a list of texts",
    bool: "true or false",
}


@dataclass(frozen=True)
class Project:
    """The last ring is open if `unfinished`. `corners` and the keys of `turns` index the first.

    So does `open_sea`, which has the first vertex of each edge that is open sea.
    """

    rings: Sequence[Array]
    unfinished: bool = False
    corners: Sequence[int] | None = None
    turns: Mapping[int, int] = field(default_factory=dict)
    geographic: bool = False
    crs: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    open_sea: Collection[int] = ()
    curves: Sequence[Curve] = ()
    # For a drawing of several zones, of which the rings are only the outline.
    faces: Drawing | None = None


def read(path: Path) -> Project:
    with parsing("unamalla"):
        document = read_json(path)
        if (version := document.pop("unamalla")) != VERSION:
            raise InputError(f"the file has version {version!r:.20}; this release reads {VERSION}")
        rings = [_ring(points) for points in document.pop("rings")]
        turns = dict(document.pop("turns", ()))
        curves = list(map(curve_in, document.pop("curves", ())))
        faces = drawing_in(document.pop("faces")) if "faces" in document else None
        project = Project(rings, turns=turns, curves=curves, faces=faces, **document)
        _check_drawing(project)
        settings = {name: _checked(name, value) for name, value in project.settings.items()}
    return replace(project, settings=with_files_moved(settings, str, path.parent))


def write(path: Path, project: Project) -> None:
    """A key on each line, and the rings and curves last, so that it can be read and edited."""
    settings = with_files_moved(project.settings, partial(_relative, folder=path.parent))
    document = {
        "unamalla": VERSION,
        "settings": settings,
        "geographic": project.geographic,
        "crs": project.crs,
        "corners": project.corners,
        "turns": sorted(project.turns.items()),
        **({"open_sea": sorted(project.open_sea)} if project.open_sea else {}),
        "unfinished": project.unfinished,
        "rings": [ring.tolist() for ring in project.rings],
        **({"curves": list(map(as_record, project.curves))} if project.curves else {}),
        **({"faces": drawing_record(project.faces)} if project.faces else {}),
    }
    lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in document.items())
    path.write_text(f"{{\n{lines}\n}}\n", encoding="ascii")


def read_outlines(path: Path) -> list[RawOutline]:
    project = read(path)
    if project.unfinished:
        raise InputError("the drawing is unfinished; close its last ring in `unamalla edit`")
    outer, *holes = project.rings
    options = shlex.join(as_flags(project.settings))
    remark = f"the drawing's settings, which only `generate` and `edit` apply: {options}"
    outline = RawOutline(
        [closed(outer), *holes],
        corners=project.corners,
        geographic=project.geographic,
        beta=beta_of(project.turns, len(outer) + 1),
        crs=project.crs,
        open_edges=edges_at(outer, project.open_sea),
        curves=project.curves,
        remarks=[remark] * bool(options),
    )
    return [outline]


def read_drawing(path: Path) -> Drawing:
    project = read(path)
    with muted():
        faces = project.faces or Drawing.of(read_outlines(path)[0].contour())
    return faces._replace(geographic=project.geographic, crs=project.crs)


def write_contour(path: Path, contour: Contour) -> None:
    rings, system = (contour.points, *contour.holes), (contour.geographic, contour.crs)
    write(
        path,
        Project(
            rings,
            False,
            contour.corners,
            turns_of(contour),
            *system,
            {},
            open_sea_of(contour),
            contour.curves,
        ),
    )


def turns_of(contour: Contour) -> dict[int, int]:
    turns = [] if contour.beta is None else contour.beta.tolist()
    return {vertex: turn for vertex, turn in enumerate(turns) if turn}


def open_sea_of(contour: Contour) -> frozenset[int]:
    return starts_on(contour.points, contour.open_edges)


def starts_on(ring: Array, edges: Array) -> frozenset[int]:
    """The first vertices of the ring's edges that lie along these others."""
    if not len(edges):
        return frozenset()
    middles, rounding = (ring + np.roll(ring, -1, 0)) / 2, 1e-7 * np.ptp(ring, axis=0).max()
    others = shapely.STRtree(shapely.linestrings(edges))
    return frozenset(others.query(shapely.points(middles), "dwithin", rounding)[0].tolist())


def edges_at(ring: Array, vertices: Collection[int]) -> Array:
    """The tails and heads of the edges that start at these vertices."""
    return np.stack([ring, np.roll(ring, -1, 0)], 1)[sorted(vertices)]


def beta_of(turns: Mapping[int, int], count: int) -> Array | None:
    beta = np.zeros(count)
    beta[list(turns)] = list(turns.values())
    return beta if turns else None


def _relative(path: str, folder: Path) -> str:
    """So that a project's folder can be moved, or opened on another system."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another of Windows's drives
        return str(Path(path).absolute())


def _ring(points: list) -> Array:
    return coordinates(points, "(N, 2)", "a ring's points") if points else np.empty((0, 2))


def _check_drawing(project: Project) -> None:
    for name in ("unfinished", "geographic"):
        _check_kind(name, getattr(project, name), bool)
    _check_kind("crs", project.crs or "", str)
    finished = project.rings[: len(project.rings) - project.unfinished]
    if not project.rings or any(len(ring) < 3 for ring in finished):
        raise InputError("each ring needs three points or more")
    count, corners = len(project.rings[0]), project.corners
    marked = [*(corners or ()), *project.turns, *project.open_sea]
    if not all(type(k) is int and 0 <= k < count for k in marked):
        raise InputError(
            f"corners, turns and open sea are at points 0 to {count - 1} of the first ring"
        )
    if corners is not None and not len(corners) == len(set(corners)) == 4:
        raise InputError("corners must be four different points, or null")
    if not all(type(turn) is int and abs(turn) == 1 for turn in project.turns.values()):
        raise InputError("a turn must be 1 or -1")


def _checked(name: str, value: Any) -> Any:
    if name == "depth_columns" and isinstance(value, str):  # as earlier projects have it
        value = [value]
    if name not in SETTINGS:
        raise InputError(f"unknown setting {quoted(name)}; there are {', '.join(SETTINGS)}")
    if SETTINGS[name] is float and type(value) is int:
        return float(value)
    _check_kind(name, value, SETTINGS[name])
    return value


def _check_kind(name: str, value: Any, kind: type) -> None:
    items = value if isinstance(value, list) else []
    if type(value) is not kind or not all(isinstance(item, str) for item in items):
        raise InputError(f"{name} must be {_KINDS[kind]}, not {value!r:.40}")
