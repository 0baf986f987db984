"""Lines of ours that ride in a format's comments. Base64 keeps any content harmless there."""

import base64
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.barriers import Parent
from unamalla.mesh.quality import measure
from unamalla.mesh.stretches import Stretch
from unamalla.mesh.views import SameKind, changed, grids_of, mesh_of, with_grids, with_stretches
from unamalla.mesh.zones import has_zones
from unamalla.options.bounds import BOUNDS, DEFAULT_BOUNDS, PRESET_BOUNDS, Bounds

_WIDTH = 200
_BOUND = re.compile(rb"unamalla bound (\w+) (-?\d+\.?\d*(?:e[-+]\d+)?)")


def encoded(topic: bytes, content: bytes) -> list[bytes]:
    code = base64.b64encode(content)
    return [
        b"unamalla %s %s" % (topic, code[at : at + _WIDTH]) for at in range(0, len(code), _WIDTH)
    ]


def decoded(topic: bytes, text: bytes) -> bytes:
    try:
        return base64.b64decode(b"".join(re.findall(rb"unamalla %s ([\w+/=]+)" % topic, text)))
    except ValueError:
        raise InputError(f"the comment `unamalla {topic.decode()}` is damaged") from None


def of_grid(grid: Grid | Blocks) -> list[bytes]:
    """The reference system, the bounds and the boundaries' names, where there are any."""
    return (
        of_crs(grid.crs)
        + of_bounds(grid)
        + encoded(b"names", names_as_text(grid).encode())
        + of_joins(grid)
        + encoded(b"zones", zones_as_text(grid).encode())
        + of_barriers(grid)
    )


def of_barriers(grid: Grid | Blocks) -> list[bytes]:
    """And of a child's place in its parent."""
    block = grids_of(grid)[0]
    text = json.dumps({"barriers": block.barriers, "parent": block.parent})
    return encoded(b"barriers", text.encode()) if block.barriers or block.parent else []


def with_noted_barriers(grid: SameKind, text: bytes) -> SameKind:
    if not (noted := decoded(b"barriers", text)) or not isinstance(grid, Grid):
        return grid
    try:
        barriers, parent = map(json.loads(noted).__getitem__, ("barriers", "parent"))
        if parent:
            (i, j), (p, q), factor, file = parent
            parent = Parent((int(i), int(j)), (int(p), int(q)), int(factor), str(file))
        return changed(grid, barriers=barriers, parent=parent or None)
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
        raise InputError("the list of the barriers is damaged") from None


def of_joins(grid: Grid | Blocks) -> list[bytes]:
    """The joins, if they are not all that the nodes allow."""
    if not (mesh := mesh_of(grid)).is_cracked:
        return []
    return encoded(
        b"joins", np.array([len(mesh.joins), *join_table(grid).ravel()], "<i8").tobytes()
    )


def join_table(grid: Grid | Blocks) -> NDArray:
    """A row of ten integers for each join."""
    return np.array([np.hstack(join) for join in mesh_of(grid).joins], np.int64).reshape(-1, 10)


def joins_in(table: NDArray) -> list[tuple]:
    sides = table.reshape(-1, 2, 5).tolist()
    return [(a[0], a[1:3], a[3:], b[0], b[1:3], b[3:]) for a, b in sides]


def with_noted_joins(grid: SameKind, text: bytes) -> SameKind:
    if not (noted := decoded(b"joins", text)):
        return grid
    if len(noted) % 80 != 8:
        raise InputError("the comment `unamalla joins` is damaged")
    return with_grids(grid, grids_of(grid), joins_in(np.frombuffer(noted, "<i8")[1:]))


def of_ocean_grid(grid: Grid) -> list[bytes]:
    """The bounds, the open boundaries and the barriers."""
    names = [stretch for stretch in grid.names if stretch.name in grid.open]
    text = names_as_text(changed(grid, names=names, periodic=()))
    return of_bounds(grid) + encoded(b"names", text.encode()) + of_barriers(grid)


def of_crs(crs: str | None) -> list[bytes]:
    return encoded(b"crs", (crs or "").encode(errors="replace"))


def crs_in(text: bytes) -> str | None:
    return decoded(b"crs", text).decode(errors="replace") or None


def of_bounds(grid: Grid | Blocks) -> list[bytes]:
    given = grids_of(grid)[0].bounds.items()
    return [b"unamalla bound %s %r" % (name.encode(), float(limit)) for name, limit in given]


def with_noted_bounds(grid: SameKind, text: bytes) -> SameKind:
    """A bound that only a later release knows is passed over."""
    found = [(name.decode(), limit) for name, limit in _BOUND.findall(text)]
    bounds = Bounds(**{name: float(limit) for name, limit in found if name in BOUNDS})
    return changed(grid, bounds=bounds.given) if bounds else grid


def with_ocean_bounds(grid: SameKind, text: bytes) -> SameKind:
    """An ocean model's file that notes no bounds has those of the presets that it meets."""
    if _BOUND.search(text):
        return with_noted_bounds(grid, text)
    return changed(grid, bounds=PRESET_BOUNDS.over(DEFAULT_BOUNDS).met_by(measure(grid)).given)


def with_noted_names(grid: SameKind, text: bytes) -> SameKind:
    names, zones = (decoded(topic, text).decode(errors="replace") for topic in (b"names", b"zones"))
    return with_noted_barriers(with_zones_in(with_names_in(grid, names), zones), text)


def zones_as_text(grid: Grid | Blocks) -> str:
    """JSON, with each block's zone, lines and points; or nothing if none has any."""
    blocks = [{"zone": b.zone, "lines": b.lines, "points": b.points} for b in grids_of(grid)]
    return json.dumps(blocks) if has_zones(grid) else ""


def with_zones_in(grid: SameKind, text: str) -> SameKind:
    if not text:
        return grid
    try:
        pairs = zip(grids_of(grid), json.loads(text), strict=True)
        blocks = [
            replace(old, zone=own["zone"], lines=own["lines"], points=own["points"])
            for old, own in pairs
        ]
    except (LookupError, TypeError, ValueError, RecursionError):
        raise InputError("the list of the zones is damaged") from None
    return with_grids(grid, blocks)


def names_as_text(grid: Grid | Blocks) -> str:
    """A line for each named stretch: the name, the block, and i and j at each end.
    Then one for each periodic pair: A=B. Then one for each open boundary: NAME open.
    Names are percent-encoded.
    """
    stretches = "".join(
        "{} {} {} {} {} {}\n".format(quote(name), number, *start, *end)
        for number, block in enumerate(grids_of(grid))
        for name, start, end in block.names
    )
    pairs = "".join(f"{quote(first)}={quote(second)}\n" for first, second in grid.periodic)
    return stretches + pairs + "".join(f"{quote(name)} open\n" for name in grid.open)


def with_names_in(grid: SameKind, text: str) -> SameKind:
    if not text:
        return grid
    names: dict[int, list[Stretch]] = {number: [] for number in range(len(grids_of(grid)))}
    pairs = [unquote(line) for line in text.splitlines() if "=" in line]
    opened = [*map(unquote, re.findall(r"(?m)^(\S+) open$", text))]
    try:
        for name, *numbers in (line.split() for line in text.splitlines() if "=" not in line):
            if numbers == ["open"]:
                continue
            block, i, j, p, q = map(int, numbers)
            names[block].append(Stretch(unquote(name), (i, j), (p, q)))
    except (KeyError, ValueError):
        raise InputError("the list of the boundaries' names is damaged") from None
    grid = with_stretches(grid, names.values())
    return changed(grid, periodic=pairs, open=opened) if pairs or opened else grid


def as_field(notes: list[bytes]) -> dict[str, NDArray]:
    """VTK drops comments when it saves a file, but keeps this array."""
    return {"unamalla": np.frombuffer(b"".join(note + b"\n" for note in notes), np.uint8)}


def in_field(field: Mapping[str, NDArray]) -> bytes:
    return field["unamalla"].astype(np.uint8).tobytes() if "unamalla" in field else b""
