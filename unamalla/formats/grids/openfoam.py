"""An OpenFOAM case, in the folder of an empty NAME.foam. By default it is one cell thick."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import usable_names
from unamalla.errors import notice
from unamalla.formats.atomic import making_folders, replacing_all
from unamalla.formats.grids.conditions import kinds
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import Solid, Span, Transform, by_shape, distinct
from unamalla.formats.text import write_rows
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.zones import interfaces, lines

KEEPS = {"mask", "joins", "names", "zones"}

_MESH = ("points", "faces", "owner", "neighbour", "boundary")
_ZONES = ("cellZones", "faceZones", "pointZones")
_PATCH_TYPES = {"wall": "wall", "symmetry": "symmetry", "axis": "symmetry"}
# The least that OpenFOAM's tools need to open a case.
_SYSTEM = {
    "controlDict": "startFrom startTime;\nstartTime 0;\nstopAt endTime;\nendTime 1;\ndeltaT 1;\n"
    "writeControl timeStep;\nwriteInterval 1;\nwritePrecision 17;\n",
    "fvSchemes": "".join(
        f"{term}Schemes {{}}\n"
        for term in ("ddt", "grad", "div", "laplacian", "interpolation", "snGrad")
    ),
    "fvSolution": "solvers {}\n",
}


def write_files(path: Path, grid: Grid | Blocks, span: Span | None = None) -> None:
    folder, system = path.parent / "constant" / "polyMesh", path.parent / "system"
    missing = [system / name for name in _SYSTEM if not _is_there(system / name)]
    solid = Solid(Elements.of(grid), span or Span())
    zoned = zip(
        _ZONES,
        (solid.mesh.zones, solid.mesh.lines or len(solid.mesh.zones) > 1, solid.mesh.nodes),
        strict=True,
    )
    own = [*_MESH, *(name for name, is_needed in zoned if is_needed)]
    files = [path, *(folder / name for name in own), *missing]
    with making_folders(files), replacing_all(files) as temporaries:
        _write_mesh(dict(zip(own, temporaries[1:], strict=False)), solid)
        for file, temporary in zip(missing, temporaries[1 + len(own) :], strict=True):
            temporary.write_bytes(_header("dictionary", file.name) + _SYSTEM[file.name].encode())
    if stale := sorted({file.name for file in folder.iterdir()}.difference(own)):
        notice(f"{folder} still has {', '.join(stale)} from an earlier mesh; delete or renew them")


def _is_there(path: Path) -> bool:
    """OpenFOAM also reads a compressed file, which a plain one would hide."""
    return os.path.lexists(path) or os.path.lexists(f"{path}.gz")


def _write_mesh(paths: dict[str, Path], solid: Solid) -> None:
    faces, owners, neighbours = solid.all_faces
    sizes = f"nPoints:{solid.numbers.max() + 1} nCells:{owners.max() + 1} nFaces:{len(faces)}"
    note = f"{sizes} nInternalFaces:{len(neighbours)}"
    lists = {
        "points": ("vectorField", solid.points, "(%r %r %r)"),
        "faces": ("faceList", faces, ""),
        "owner": ("labelList", owners, "%d"),
        "neighbour": ("labelList", neighbours, "%d"),
    }
    for name, (kind, rows, pattern) in lists.items():
        with paths[name].open("wb") as file:
            file.write(_header(kind, name, note) + b"%d\n(\n" % len(rows))
            if pattern:
                write_rows(file, rows, pattern)
            else:
                _write_faces(file, rows)
            file.write(b")\n")
    with paths["boundary"].open("wb") as file:
        _write_patches(file, solid, len(neighbours))
    for name in paths.keys() & _ZONES:
        entries = _zones(name, solid, faces[: len(neighbours)], owners)
        body = b"".join(_dictionary(key, {"type": name[:-1]} | own) for key, own in entries.items())
        paths[name].write_bytes(
            _header("regIOobject", name) + b"%d\n(\n%s)\n" % (len(entries), body)
        )


def _zones(kind: str, solid: Solid, inner: NDArray, owners: NDArray) -> dict[str, dict[str, str]]:
    """The faces of a line point to its right, and those of an interface to its second zone."""

    def listed(values: NDArray, of: str = "label") -> str:
        return f"List<{of}> {len(values)}({' '.join(map(str, values.astype(int).tolist()))})"

    mesh = solid.mesh
    names = dict(zip(mesh.zones, usable_names(mesh.zones), strict=True))
    if kind == "cellZones":
        return {
            names[name]: {"cellLabels": listed(np.flatnonzero(np.tile(own, solid.span.layers)))}
            for name, own in mesh.zones.items()
        }
    if kind == "pointZones":
        return {
            name: {"pointLabels": listed(np.unique(solid.numbers[:, k]))}
            for name, k in mesh.nodes.items()
        }
    numbers = {key: k for k, key in enumerate(map(tuple, np.sort(inner).tolist()))}
    unnamed = {
        f"{names[a]}_to_{names[b]}": edges for (a, b), edges in interfaces(mesh.grid).items()
    }
    entries, used = {}, np.zeros(len(inner), bool)
    for name, edges in [*zip(mesh.lines, lines(mesh.grid).values(), strict=True), *unnamed.items()]:
        own = np.array(
            [numbers[key] for key in map(tuple, np.sort(solid.faces(mesh.ends(edges))).tolist())]
        )
        # A face may be in one zone only.
        flipped = (owners[own] % len(mesh.quads) != np.tile(edges.cells, solid.span.layers))[
            ~used[own]
        ]
        if len(own := own[~used[own]]):
            entries[name], used[own] = (
                {"faceLabels": listed(own), "flipMap": listed(flipped, "bool")},
                True,
            )
    return entries


def _write_faces(file: IO[bytes], faces: NDArray) -> None:
    """In their order. Those at the axis are triangles."""
    for run in np.split(faces, np.flatnonzero(np.diff(distinct(faces).all(1))) + 1):
        (rows,) = by_shape(run)
        write_rows(file, rows, f"{rows.shape[1]}({' '.join(['%d'] * rows.shape[1])})")


def _write_patches(file: IO[bytes], solid: Solid, start: int) -> None:
    kind, span = kinds(solid.mesh.grid), solid.span
    patches = {name: {"type": _PATCH_TYPES.get(kind[name], "patch")} for name in kind}
    ends = "wedge" if span.is_wedge else "patch" if span.layers > 1 or span.angle else "empty"
    patches |= {name: {"type": ends} for name in span.ends if not span.is_closed}
    for first, second, transform in solid.pairs:
        patches |= {first: _cyclic(second, transform), second: _cyclic(first, transform.inverse)}
    file.write(_header("polyBoundaryMesh", "boundary") + b"%d\n(\n" % len(solid.boundaries))
    for name, faces in solid.boundaries.items():
        file.write(_dictionary(name, patches[name] | {"nFaces": len(faces), "startFace": start}))
        start += len(faces)
    file.write(b")\n")


def _cyclic(neighbour: str, transform: Transform) -> dict[str, str]:
    def vector(values: Iterable[float]) -> str:
        return "({!r} {!r} {!r})".format(*map(float, values))

    entries = {"type": "cyclic", "neighbourPatch": neighbour}
    if not any(transform.angles):
        # The first is openfoam.com's, and the second openfoam.org's, which runs the other way.
        ways = {
            "separationVector": vector(transform.shift),
            "separation": vector(transform.inverse.shift),
        }
        return entries | {"transform": "translational"} | ways
    axis, centre = vector(np.not_equal(transform.angles, 0)), vector(transform.centre)
    return entries | {"transform": "rotational", "rotationAxis": axis, "rotationCentre": centre}


def _header(kind: str, name: str, note: str = "") -> bytes:
    entries = {"version": "2.0", "format": "ascii", "class": kind, "object": name}
    return _dictionary("FoamFile", entries | ({"note": f'"{note}"'} if note else {})) + b"\n"


def _dictionary(name: str, entries: dict) -> bytes:
    lines = "".join(f"    {key} {value};\n" for key, value in entries.items())
    return f"{name}\n{{\n{lines}}}\n".encode()
