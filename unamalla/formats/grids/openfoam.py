"""An OpenFOAM case, in the folder of an empty NAME.foam. The mesh is one cell thick."""

import os
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import notice
from unamalla.formats.atomic import making_folders, replacing_all
from unamalla.formats.grids.conditions import PLANES, THICKNESS, kinds
from unamalla.formats.grids.welding import Mesh
from unamalla.formats.text import write_rows
from unamalla.geometry import Blocks, Grid

KEEPS = {"mask", "names"}

_MESH = ("points", "faces", "owner", "neighbour", "boundary")
_PATCH_TYPES = {"wall": "wall", "symmetry": "symmetry"}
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


def write_files(path: Path, grid: Grid | Blocks) -> None:
    folder, system = path.parent / "constant" / "polyMesh", path.parent / "system"
    missing = [system / name for name in _SYSTEM if not _is_there(system / name)]
    files = [path, *(folder / name for name in _MESH), *missing]
    with making_folders(files), replacing_all(files) as temporaries:
        _write_mesh(dict(zip(_MESH, temporaries[1:], strict=False)), Mesh.of(grid))
        for file, temporary in zip(missing, temporaries[1 + len(_MESH) :], strict=True):
            temporary.write_bytes(_header("dictionary", file.name) + _SYSTEM[file.name].encode())
    if stale := sorted({file.name for file in folder.iterdir()}.difference(_MESH)):
        notice(f"{folder} still has {', '.join(stale)} from an earlier mesh; delete or renew them")


def _is_there(path: Path) -> bool:
    """OpenFOAM also reads a compressed file, which a plain one would hide."""
    return os.path.lexists(path) or os.path.lexists(f"{path}.gz")


def _write_mesh(paths: dict[str, Path], mesh: Mesh) -> None:
    count, cells = len(mesh.points), np.arange(len(mesh.quads))
    edges, owners, neighbours = _sides(mesh)
    upright = np.hstack([edges, edges[:, ::-1] + count])
    faces = np.concatenate([upright, mesh.quads[:, ::-1], mesh.quads + count])
    sizes = f"nPoints:{2 * count} nCells:{len(cells)} nFaces:{len(faces)}"
    note = f"{sizes} nInternalFaces:{len(neighbours)}"
    points = np.concatenate([mesh.points, np.add(mesh.points, (0, 0, THICKNESS))])
    lists = {
        "points": ("vectorField", points, "(%r %r %r)"),
        "faces": ("faceList", faces, "4(%d %d %d %d)"),
        "owner": ("labelList", np.concatenate([owners, cells, cells]), "%d"),
        "neighbour": ("labelList", neighbours, "%d"),
    }
    for name, (kind, rows, pattern) in lists.items():
        with paths[name].open("wb") as file:
            file.write(_header(kind, name, note) + b"%d\n(\n" % len(rows))
            write_rows(file, rows, pattern)
            file.write(b")\n")
    with paths["boundary"].open("wb") as file:
        _write_patches(file, mesh, len(neighbours))


def _sides(mesh: Mesh) -> tuple[NDArray, NDArray, NDArray]:
    """Each edge's ends, the cell on its left and, for those that come first, that on its right.

    Those are sorted by their two cells, the lower on the left. The boundaries follow in turn.
    """
    ends = np.stack([mesh.quads, np.roll(mesh.quads, -1, 1)], -1).reshape(-1, 2)
    as_key = np.array([len(mesh.points), 1], np.int64)
    order = np.argsort(keys := ends @ as_key)

    def found(edges: NDArray) -> NDArray:
        return order[keys.searchsorted(edges @ as_key, sorter=order)]

    outer = found(np.concatenate([ends[:0], *mesh.boundaries.values()]))
    inner = np.delete(np.arange(len(ends)), outer)
    left, right = inner // 4, found(ends[inner, ::-1]) // 4
    once = np.lexsort((right, left))
    once = once[left[once] < right[once]]
    chosen = np.concatenate([inner[once], outer])
    return ends[chosen], chosen // 4, right[once]


def _write_patches(file: IO[bytes], mesh: Mesh, start: int) -> None:
    kind = kinds(mesh.grid)
    patches = [
        (name, _PATCH_TYPES.get(kind[name], "patch"), len(edges))
        for name, edges in mesh.boundaries.items()
    ]
    patches.append((PLANES, "empty", 2 * len(mesh.quads)))
    file.write(_header("polyBoundaryMesh", "boundary") + b"%d\n(\n" % len(patches))
    for name, patch_type, faces in patches:
        file.write(_dictionary(name, {"type": patch_type, "nFaces": faces, "startFace": start}))
        start += faces
    file.write(b")\n")


def _header(kind: str, name: str, note: str = "") -> bytes:
    entries = {"version": "2.0", "format": "ascii", "class": kind, "object": name}
    return _dictionary("FoamFile", entries | ({"note": f'"{note}"'} if note else {})) + b"\n"


def _dictionary(name: str, entries: dict) -> bytes:
    lines = "".join(f"    {key} {value};\n" for key, value in entries.items())
    return f"{name}\n{{\n{lines}}}\n".encode()
