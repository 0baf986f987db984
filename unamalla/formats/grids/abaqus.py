"""The mesh of an Abaqus or CalculiX deck: nodes, elements, and sets and surfaces for the names.

A deck includes it, and adds materials, supports and loads.
"""

from collections.abc import Iterable
from itertools import count, pairwise
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import usable_name
from unamalla.errors import InputError, notice
from unamalla.formats.grids import node_orders
from unamalla.formats.grids.abaqus_reading import quadrilaterals
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import Span
from unamalla.formats.grids.nodal import Nodal, Part
from unamalla.formats.text import read_text, write_rows
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.zones import lines

KEEPS = {"mask", "joins", "geographic", "crs", "names", "zones"}

# The corners of the faces S1, S2...
_FACES = {
    "quad": "01 12 23 30",
    "hexahedron": "0123 4567 0154 1265 2376 3047",
    "prism": "012 345 0143 1254 2035",
}
# CalculiX reads 20 characters of a number, and both programs 16 numbers of a line.
_NUMBER, _A_LINE = "%.14g", 16


def read_grid(path: Path) -> Grid | Blocks:
    return quadrilaterals(read_text(path)).grid()


def write_grid(
    path: Path, grid: Grid | Blocks, span: Span | None = None, element: str | None = None
) -> None:
    mesh = Nodal(plane := Elements.of(grid), span, node_orders.abaqus)
    element = element or (("C3D8", "C3D20") if span else ("CPS4", "CPS8"))[grid.order - 1]
    points = mesh.points[:, : 3 if span else 2]
    if "AX" in element and (least := points[:, 0].min()) < -1e-10 * np.abs(points[:, 0]).max():
        raise InputError(
            f"{element} turns about the y axis, but the region reaches x = {least:.6g}"
        )
    firsts = np.cumsum([1, *(len(part.nodes) for part in mesh.cells)])
    surfaces = mesh.boundaries | dict(
        zip(plane.lines, map(mesh.along, lines(grid).values()), strict=True)
    )
    sets = [*surfaces.items(), *((name, mesh.at(point)) for name, point in plane.nodes.items())]
    zones = dict(zip(_distinct(plane.zones), plane.zones.values(), strict=True))
    with path.open("wb") as file:
        file.write(b"** Made by unamalla\n*NODE\n")
        numbers = np.arange(1, len(points) + 1)
        write_rows(file, np.c_[numbers, points], "%d" + f", {_NUMBER}" * points.shape[1])
        for first, part in zip(firsts, mesh.cells, strict=False):
            file.write(f"*ELEMENT, TYPE={_type_of(part, element)}\n".encode())
            rows = np.c_[first + np.arange(len(part.nodes)), part.nodes + 1]
            write_rows(file, rows, _pattern(rows.shape[1], ",\n"))
        sources = np.concatenate([part.sources for part in mesh.cells])
        for name, own in (zones or {"region": np.ones(len(plane.quads), bool)}).items():
            _write_set(file, f"*ELSET, ELSET={name}", np.flatnonzero(own[sources]) + 1)
        for name, (_, parts) in zip(
            names := _distinct(name for name, _ in sets), sets, strict=True
        ):
            nodes = np.concatenate([np.empty(0, int), *(part.nodes.ravel() for part in parts)])
            _write_set(file, f"*NSET, NSET={name}", np.unique(nodes) + 1)
        for name, parts in zip(names, surfaces.values(), strict=False):
            file.write(f"*SURFACE, NAME={name}, TYPE=ELEMENT\n".encode())
            write_rows(file, _faces(mesh.cells, firsts, parts), "%d, S%d")
        file.write(b"" if span else plane.comments(b"** %s\n"))
    if on_axis := set(plane.boundaries) - set(mesh.boundaries):
        notice(f"left out the boundary {min(on_axis)}, which is inside the solid, on its axis")


def _type_of(part: Part, element: str) -> str:
    """A prism has the brick's family, and is hybrid or thermal if that is."""
    if part.shape != "prism":
        return element
    family, _, rest = element.partition("3D")
    return f"{family}3D{part.nodes.shape[1]}{''.join(k for k in rest if k in 'HT')}"


def _faces(cells: list[Part], firsts: NDArray, wanted: list[Part]) -> NDArray:
    """The element and the number of each face. Of an inner one's two, that which has it outward."""
    corners = [part.nodes[:, : len(node_orders.CORNERS[part.shape])].tolist() for part in wanted]
    listed = {tuple(sorted({*face})): face for own in corners for face in own}
    nodes, found = np.array([node for face in listed for node in face], int), []
    for first, part in zip(firsts, cells, strict=False):
        for number, word in enumerate(_FACES[part.shape].split(), 1):
            # The first face of a solid is listed inward.
            own = part.nodes[:, list(map(int, word))[:: -1 if number == 1 and len(word) > 2 else 1]]
            for cell in np.flatnonzero(np.isin(own, nodes).all(1)):
                face = listed.get(tuple(sorted({*own[cell].tolist()})))
                if face and _runs_alike(face, own[cell].tolist()):
                    found.append((first + cell, number))
    return np.array(sorted(found), int).reshape(-1, 2)


def _runs_alike(face: list[int], other: list[int]) -> bool:
    if len(face) == 2:
        return face == other
    return {*pairwise([*face, face[0]])} == {*pairwise([*other, other[0]])}


def _write_set(file: IO[bytes], header: str, numbers: NDArray) -> None:
    file.write(f"{header}\n".encode())
    whole = len(numbers) - len(numbers) % _A_LINE
    for rows in (numbers[:whole].reshape(-1, _A_LINE), numbers[None, whole:]):
        if rows.size:
            write_rows(file, rows, _pattern(rows.shape[1], "\n"))


def _pattern(size: int, between: str) -> str:
    return between.join(", ".join(["%d"] * min(size - k, _A_LINE)) for k in range(0, size, _A_LINE))


def _distinct(names: Iterable[str]) -> list[str]:
    """These programs tell no capitals from small letters."""
    found: dict[str, str] = {}
    for given in names:
        tries = (usable_name(given) + f"_{k}" * (k > 1) for k in count(1))
        name = next(each for each in tries if each.upper() not in found)
        if name != given:
            notice(f"{given!r} is called {name} in the .inp file")
        found[name.upper()] = name
    return list(found.values())
