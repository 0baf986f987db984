"""XDMF. The binary form is what dolfinx reads: HDF5 data beside it, and a second grid of tagged
boundary edges. The text form is one file and one grid, which is all that meshio reads.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError, notice
from unamalla.formats.atomic import replacing
from unamalla.formats.grids.unstructured import from_meshio
from unamalla.formats.grids.welding import Mesh, tag_of
from unamalla.formats.opening import parsing
from unamalla.formats.text import write_rows
from unamalla.geometry import Blocks, Grid

KEEPS = {"mask", "geographic"}
BINARY = True

# Writes the DataItem of an array, given a name that no other array has.
_Store = Callable[[str, NDArray], None]


def read_grid(path: Path) -> Grid | Blocks:
    from meshio.xdmf.main import XdmfReader

    with parsing(".xdmf"):
        data = path.read_bytes()
        root = ElementTree.fromstring(data)
        domain = root.findall("Domain")[0]
        first, *others = domain.findall("Grid")
        if any(grid.find("Topology[@TopologyType='PolyLine']") is None for grid in others):
            notice(f"the file has {len(others) + 1} grids; took the first")
        domain[:] = [first]
        for item in first.iterfind(".//DataItem[@Format='HDF']"):
            if not (heavy := path.parent / (item.text or "").strip().split(":")[0]).is_file():
                raise InputError(f"its numbers are in {heavy.name!r}, which is not beside it")
        reader = XdmfReader(path)
        read = reader.read_xdmf2 if root.get("Version", "").startswith("2") else reader.read_xdmf3
        return from_meshio(partial(read, root), data)


def write_files(path: Path, grid: Grid | Blocks, binary: bool = BINARY) -> None:
    mesh, heavy = Mesh.of(grid), path.with_suffix(".h5")
    if not binary:
        with replacing(path) as temporary, temporary.open("wb") as file:
            _write(file, mesh, partial(_inline, file), facets=False)
        return
    import h5py

    if ":" in heavy.name or heavy.name != heavy.name.strip() or not heavy.name.isprintable():
        raise InputError("cannot write: XDMF cannot refer to this name; change it", path)
    if heavy.exists() and not _is_ours(heavy):
        cause = (
            f"cannot write: its numbers would replace {heavy.name}, which unamalla did not write"
        )
        raise InputError(cause, path)
    with (
        replacing(path) as index,
        replacing(heavy) as temporary,
        index.open("wb") as file,
        temporary.open("w+b") as raw,  # through which a full disk is an ordinary error
        h5py.File(raw, "w") as numbers,
    ):
        numbers.attrs["writer"] = "unamalla"
        _write(file, mesh, partial(_in_hdf5, file, numbers, heavy.name), facets=True)


def _is_ours(heavy: Path) -> bool:
    import h5py

    try:
        with h5py.File(heavy, "r", locking=False) as numbers:
            return numbers.attrs.get("writer") == "unamalla"
    except OSError:
        return False


def _write(file: IO[bytes], mesh: Mesh, store: _Store, facets: bool) -> None:
    def element(tag: str, attributes: str, name: str, values: NDArray) -> None:
        file.write(f"<{tag} {attributes}>\n".encode())
        store(name, values)
        file.write(f"</{tag}>\n".encode())

    def grid(name: str, kind: str, cells: NDArray, data: dict[str, dict[str, NDArray]]) -> None:
        file.write(f'<Grid Name="{name}" GridType="Uniform">\n'.encode())
        sizes = 'NumberOfElements="{}" NodesPerElement="{}"'.format(*cells.shape)
        element("Topology", f'TopologyType="{kind}" {sizes}', f"{name}/topology", cells)
        element("Geometry", 'GeometryType="XY"', "mesh/geometry", mesh.points[:, :2])
        for centre, arrays in data.items():
            for key, values in arrays.items():
                attributes = f'Name="{key}" AttributeType="Scalar" Center="{centre}"'
                element("Attribute", attributes, f"{name}/{key}", values)
        file.write(b"</Grid>\n")

    file.write(b'<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n')
    grid("mesh", "Quadrilateral", mesh.quads, {"Cell": mesh.cell_data(), "Node": mesh.point_data()})
    tags, edges = list(map(tag_of, mesh.boundaries)), list(mesh.boundaries.values())
    if facets and edges:
        values = np.repeat(np.array(tags, np.int32), list(map(len, edges)))
        grid("facet_tags", "PolyLine", np.concatenate(edges), {"Cell": {"facet_tags": values}})
    file.write(b"</Domain>\n")
    for name, tag in zip(mesh.boundaries, tags, strict=True):
        file.write(f"<!-- boundary {tag} is {name} -->\n".encode())
    file.write(mesh.comments(b"<!-- %s -->\n") + b"</Xdmf>\n")


def _inline(file: IO[bytes], _: str, values: NDArray) -> None:
    file.write(_opening("XML", values) + b"\n")
    write_rows(file, values)
    file.write(b"</DataItem>\n")


def _in_hdf5(file: IO[bytes], numbers: Any, heavy: str, name: str, values: NDArray) -> None:
    if name not in numbers:
        numbers[name] = values
    file.write(_opening("HDF", values) + f"{escape(heavy)}:/{name}</DataItem>\n".encode())


def _opening(form: str, values: NDArray) -> bytes:
    return (
        f'<DataItem Format="{form}" Precision="{values.itemsize}"'
        f' DataType="{"Float" if values.dtype.kind == "f" else "Int"}"'
        f' Dimensions="{" ".join(map(str, values.shape))}">'
    ).encode()
