"""In what order each program lists the nodes of a curved element.

A node is a row of whole coordinates from 0 to the order. Corners come first in all of them, then
the nodes inside edges, those inside faces, and the rest.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from unamalla.plane.points import Indices

NodeOrder = Callable[[str, int], Indices]

CORNERS: dict[str, list[tuple[int, ...]]] = {
    "point": [()],
    "line": [(0,), (1,)],
    "triangle": [(0, 0), (1, 0), (0, 1)],
    "quad": [(0, 0), (1, 0), (1, 1), (0, 1)],
}
CORNERS |= {
    solid: [(*corner, k) for k in (0, 1) for corner in CORNERS[base]]
    for solid, base in (("prism", "triangle"), ("hexahedron", "quad"))
}
# An edge or a face is a word of its corners' numbers.
_ROUND = {"point": "", "line": "01", "triangle": "01 12 20", "quad": "01 12 23 30"}
_GMSH = _ROUND | {
    "prism": "01 02 03 12 14 25 34 35 45  021 345 0143 0352 1254",
    "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67  0321 0154 0473 1265 2376 4567",
}
_ABAQUS = _ROUND | {
    "prism": "01 12 20 34 45 53 03 14 25",
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
}
# As in files of the versions that we write. VTK itself has since swapped the edges 37 and 26.
_VTK = {
    "quad": "01 12 32 03  0123",
    "prism": "01 12 20 34 45 53 03 14 25  012 345 0143 1254 2035",
    "hexahedron": "01 12 32 03 45 56 76 47 04 15 37 26  0374 1265 0154 3267 0123 4567",
}


@cache
def gmsh(shape: str, order: int) -> Indices:
    """What is inside a face or a cell is listed as a smaller one is."""
    size = len(CORNERS[shape][0])
    if order <= 0 or not size:
        return np.zeros((int(order >= 0), size), np.int64)

    def inside(shape: str) -> Indices:
        if shape == "prism":
            return np.array([(*a, *b) for a in inside("triangle") for b in inside("line")], int)
        return gmsh(shape, order - 2 - (shape == "triangle")) + 1

    rest = [inside(shape)] * (size > 1)
    return _listed(shape, order, _GMSH[shape], inside, rest)


@cache
def vtk(shape: str, order: int) -> Indices:
    """What is inside is listed with the first coordinate running fastest."""

    def inside(shape: str) -> Indices:
        size = len(CORNERS[shape][0])
        nodes = np.indices([order - 1] * size).reshape(size, -1).T[:, ::-1] + 1
        return nodes[nodes[:, :2].sum(1) < order] if shape in ("triangle", "prism") else nodes

    return _listed(shape, order, _VTK[shape], inside, [inside(shape)] * (shape != "quad"))


@cache
def abaqus(shape: str, order: int) -> Indices:
    """Serendipity elements, with no nodes but those on edges."""
    return _listed(shape, order, _ABAQUS[shape], np.array, [])


def _listed(
    shape: str, order: int, parts: str, inside: Callable[[str], Indices], rest: Iterable[Indices]
) -> Indices:
    corners = np.array(CORNERS[shape], np.int64)
    found = [order * corners]
    for word in parts.split():
        first, second, *others = corners[list(map(int, word))]
        if others:
            local = inside("triangle" if len(word) == 3 else "quad")
            found.append(order * first + local @ [second - first, others[-1] - first])
        else:
            found.append(order * first + np.outer(np.arange(1, order), second - first))
    return np.vstack([*found, *(own for own in rest if len(own))])
