"""Fluent's mesh, as the sections of a case file: nodes, cells, faces, and the zones of those."""

from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import usable_names
from unamalla.formats.grids.conditions import kinds
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import Solid, Span
from unamalla.formats.text import write_rows
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.lattice import twins_of
from unamalla.mesh.zones import FLUID

KEEPS = {"mask", "joins", "names", "zones"}

# Each type of face zone, by our kind, with its number.
_TYPES = {
    "interior": ("interior", 2),
    "wall": ("wall", 3),
    "other": ("wall", 3),
    "outflow": ("pressure-outlet", 5),
    "symmetry": ("symmetry", 7),
    "shadow": ("shadow", 8),
    "farfield": ("pressure-far-field", 9),
    "inflow": ("velocity-inlet", 10),
    "periodic": ("periodic", 12),
    "axis": ("axis", 37),
}


class _Faces(NamedTuple):
    """A zone. Each row has a face's nodes, the cell that it faces out of, and the other or −1."""

    kind: str
    rows: NDArray


def write_grid(path: Path, grid: Grid | Blocks, span: Span | None = None) -> None:
    plane, dimension = Elements.of(grid), 3 if span else 2
    solid = Solid(plane, span or Span())
    points = solid.points if span else plane.points[:, :2]
    cell_zones = plane.zones or {FLUID: np.ones(len(plane.quads), bool)}
    names = usable_names(cell_zones, [*solid.boundaries, *plane.lines])
    zones = np.tile(np.argmax(list(cell_zones.values()), 0), solid.span.layers)
    faces = _face_zones(solid, bool(span), zones, names)
    # A zone's cells have numbers that follow each other. All numbers are from 1, and 0 is no cell.
    numbers, ids = np.append(np.argsort(np.argsort(zones, kind="stable")) + 1, 0), count(2)
    with path.open("wb") as file:
        file.write(b'(0 "Made by unamalla")\n(2 %d)\n' % dimension)
        file.write(b"(10 (0 1 %x 0 %d))\n(12 (0 1 %x 0))\n" % (len(points), dimension, len(zones)))
        file.write(b"(13 (0 1 %x 0))\n" % sum(len(own.rows) for own in faces.values()))
        _section(file, 10, (1, 1, len(points), 1, dimension), points, " ".join(["%r"] * dimension))
        titles, first = [], 1
        for name, size in zip(names, np.bincount(zones), strict=True):
            file.write(
                b"(12 (%x %x %x 1 %x))\n"
                % (zone := next(ids), first, first + size - 1, dimension + 1)
            )
            titles.append((zone, "fluid", name))
            first += size
        first, ranges = 1, {}
        for name, (kind, rows) in faces.items():
            # Fluent's faces point into their first cell.
            nodes = (rows[:, -3::-1] if span else rows[:, :2]) + 1
            header = (
                zone := next(ids),
                first,
                first + len(rows) - 1,
                _TYPES[kind][1],
                nodes.shape[1],
            )
            _section(
                file,
                13,
                header,
                np.c_[nodes, numbers[rows[:, -2:]]],
                " ".join(["%x"] * rows.shape[1]),
            )
            titles.append((zone, _TYPES[kind][0], name))
            ranges[name], first = (zone, first + np.arange(len(rows))), first + len(rows)
        first = 1
        for one, other in (pair[:2] for pair in solid.pairs):
            (zone, own), (shadow, images) = ranges[one], ranges[other]
            _section(
                file, 18, (first, first + len(own) - 1, zone, shadow), np.c_[own, images], "%x %x"
            )
            first += len(own)
        for zone, kind, name in titles:
            file.write(f"(39 ({zone} {kind} {name})())\n".encode())


def _section(
    file: IO[bytes], index: int, header: tuple[int, ...], rows: NDArray, pattern: str
) -> None:
    file.write(f"({index} ({' '.join(f'{number:x}' for number in header)})(\n".encode())
    write_rows(file, rows, pattern)
    file.write(b"))\n")


def _face_zones(
    solid: Solid, is_solid: bool, zones: NDArray, names: list[str]
) -> dict[str, _Faces]:
    """An inner one has the same cell zones on its two sides all along."""
    plane, kind = solid.mesh, dict.fromkeys(solid.span.ends, "symmetry") | kinds(solid.mesh.grid)
    kind |= {
        name: own
        for pair in solid.pairs
        for name, own in zip(pair[:2], ("periodic", "shadow"), strict=True)
    }
    if is_solid:
        faces, owners, neighbours = solid.all_faces
        inner = np.c_[faces[: len(neighbours)], owners[: len(neighbours)], neighbours]
        stops = np.cumsum([len(neighbours), *map(len, solid.boundaries.values())])
        outer = dict(zip(solid.boundaries, np.split(np.c_[faces, owners], stops)[1:], strict=False))
        lines = {name: solid.faces(ends) for name, ends in plane.lines.items()}
    else:
        ends, twins = (
            np.c_[plane.quads.ravel(), np.roll(plane.quads, -1, 1).ravel()],
            twins_of(plane.quads.astype(np.int64)),
        )
        rows, lines = np.c_[ends, np.arange(len(ends)) // 4, twins // 4], plane.lines
        inner, cells = (
            rows[twins > np.arange(len(twins))],
            {(a, b): k for a, b, k, _ in rows[twins < 0].tolist()},
        )
        edges = plane.boundaries | {pair.second: plane.ends(pair.images) for pair in plane.pairs}
        outer = {
            name: np.c_[own, [cells[a, b] for a, b in own.tolist()]] for name, own in edges.items()
        }

    sides = zones[inner[:, -2:]]
    backward = sides[:, 0] > sides[:, 1]
    inner[backward] = np.c_[inner[backward, -3::-1], inner[backward, :-3:-1]]
    on_lines = np.zeros(len(inner), np.int64)
    for number, own in enumerate(lines.values(), 1):
        near = np.flatnonzero(np.isin(inner[:, :-2], own).all(1))
        keys = {*map(frozenset, own.tolist())}
        on_lines[[k for k in near if frozenset(inner[k, :-2].tolist()) in keys]] = number
    groups, members = np.unique(np.c_[np.sort(sides), on_lines], axis=0, return_inverse=True)
    found: dict[str, _Faces] = {}
    for k, (a, b, line) in enumerate(groups.tolist()):
        title = [f"interior-{names[a]}" + f"-{names[b]}" * (a != b), *lines][line]
        found[title + f"-{k}" * (title in found)] = _Faces("interior", inner[members.ravel() == k])
    return found | {
        name: _Faces(kind[name], np.c_[own, np.full(len(own), -1)]) for name, own in outer.items()
    }
