"""SU2's native mesh, with a marker for each boundary."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError, notice
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import Solid, Span, Transform, by_shape
from unamalla.formats.grids.unstructured import Quadrilaterals, from_meshio
from unamalla.formats.opening import parsing
from unamalla.formats.text import read_text, write_rows
from unamalla.mesh import Blocks, Grid

KEEPS = {"mask", "joins", "geographic", "crs", "names"}

# Of a line, a triangle, a quadrilateral, a prism and a hexahedron, by their number of points.
_TYPES = {2: 3, 3: 5, 4: 9, 6: 13, 8: 12}


def read_grid(path: Path) -> Grid | Blocks:
    texts = re.split(r"(?im)^[ \t]*[NI]ZONE[ \t]*=.*", read_text(path))
    with parsing(".su2"):
        parts = [_zone(text) for text in texts if re.search(r"(?im)^[ \t]*NDIME", text)]
        return (_together(parts) if parts[1:] else parts[0] if parts else _zone(texts[0])).grid()


def _zone(text: str) -> Quadrilaterals:
    from meshio.su2 import read

    data = text.lstrip().encode("ascii", "replace") + b"\n"
    with TemporaryDirectory() as folder:
        plain = Path(folder, "plain.su2")  # meshio needs a real file
        plain.write_bytes(data)
        return replace(from_meshio(partial(read, str(plain)), data), markers=_markers(text))


def _together(parts: list[Quadrilaterals]) -> Quadrilaterals:
    """Each zone numbers its own points."""
    quads, markers, first = [], defaultdict(list), 0
    for part in parts:
        if part.quads.max() >= len(part.points):
            raise InputError("a cell refers to a point that its zone does not have")
        quads.append(part.quads + first)
        for name, edges in part.markers.items():
            markers[name].append(edges + first)
        first += len(part.points)
    owners = np.arange(len(parts)).repeat([*map(len, quads)])
    return Quadrilaterals(
        np.concatenate([part.points for part in parts]),
        np.concatenate(quads),
        markers={name: np.concatenate(edges) for name, edges in markers.items()},
        zones={f"zone{k + 1}": np.flatnonzero(owners == k) for k in range(len(parts))},
        may_be_cut=True,
    )


def _markers(text: str) -> dict[str, NDArray]:
    """meshio numbers them, and drops their names."""
    edges: dict[str, list[tuple[str, str]]] = {}
    for part in re.split(r"(?im)^[ \t]*MARKER_TAG[ \t]*=", text)[1:]:
        name, _, rest = part.partition("\n")
        count = re.search(r"(?i)MARKER_ELEMS\s*=\s*(\d+)", rest)
        lines = re.findall(r"(?m)^[ \t]*3[ \t]+(\d+)[ \t]+(\d+)", rest)[
            : int(count[1]) if count else 0
        ]
        edges.setdefault(name.partition("%")[0].strip(' \t"'), []).extend(lines)
    return {name: np.array(pairs, np.int64).reshape(-1, 2) for name, pairs in edges.items()}


def write_grid(path: Path, grid: Grid | Blocks, span: Span | None = None) -> None:
    def write(title: str, elements: NDArray) -> None:
        file.write(f"{title}= {len(elements)}\n".encode())
        for part in by_shape(elements):
            width = part.shape[1]
            part = part[:, [0, 2, 1, 3, 5, 4]] if width == 6 else part  # a prism as VTK turns it
            write_rows(file, part, f"{_TYPES[width]}" + " %d" * width)

    plane, dimension = Elements.of(grid), 3 if span else 2
    mesh = Solid(plane, span) if span else plane
    with path.open("wb") as file:
        file.write(b"NDIME= %d\n" % dimension)
        write("NELEM", mesh.cells if isinstance(mesh, Solid) else mesh.quads)
        file.write(b"NPOIN= %d\n" % len(mesh.points))
        write_rows(file, mesh.points[:, :dimension])
        file.write(b"NMARK= %d\n" % len(mesh.boundaries))
        for name, elements in mesh.boundaries.items():
            write(f"MARKER_TAG= {name}\nMARKER_ELEMS", elements)
        file.write(b"" if span else plane.comments(b"%% %s\n"))
    if pairs := Solid(plane, span or Span()).pairs:
        notice(f"for SU2: MARKER_PERIODIC= ( {', '.join(_periodic(*pair) for pair in pairs)} )")


def _periodic(first: str, second: str, transform: Transform) -> str:
    """The centre, the angles in degrees and the shift, from the first to the second."""
    numbers = (*transform.centre, *np.degrees(transform.angles), *transform.shift)
    return ", ".join([first, second, *(f"{number + 0.0:.15g}" for number in numbers)])
