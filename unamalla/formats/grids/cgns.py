"""CGNS in HDF5: a structured zone for each block, with its joins and a family for each boundary.

Each node of the tree is a group with a label and a type. Its values are in the dataset " data",
with the axes in reverse, as CGNS counts in Fortran's order.
"""

import math
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from unamalla.domain.names import checked_name, usable_names
from unamalla.errors import InputError, notice
from unamalla.formats.grids.conditions import kinds
from unamalla.formats.grids.extrusion import Span, Transform
from unamalla.formats.grids.foreign import assembled, from_block, thin_axis
from unamalla.formats.grids.notes import (
    decoded,
    encoded,
    of_joins,
    with_noted_joins,
    with_zones_in,
    zones_as_text,
)
from unamalla.formats.opening import parsing
from unamalla.limits import check_block_count, check_size
from unamalla.mesh import Blocks, Grid, Join
from unamalla.mesh.boundaries import boundaries, labelled, relabelled, runs
from unamalla.mesh.edges import Edges
from unamalla.mesh.pairs import pairs_of
from unamalla.mesh.stretches import Node, Stretch
from unamalla.mesh.views import changed, grids_of, mesh_of

KEEPS = {"names", "joins", "zones"}

_VERSION = 3.3
# As powers of mass, length, time, temperature and angle.
_LENGTH, _ANGLE = np.eye(5)[[1, 4]]
# A periodic join is no boundary, so a note keeps its pair's names.
_NAMES = "Boundaries"
_NOTES = "unamalla"
_CONDITIONS = {
    "wall": "BCWall",
    "symmetry": "BCSymmetryPlane",
    "axis": "BCSymmetryPlane",
    "inflow": "BCInflow",
    "outflow": "BCOutflow",
    "farfield": "BCFarfield",
    "other": "BCGeneral",
}
_TYPES = {"int8": "C1", "int32": "I4", "float32": "R4", "float64": "R8"}


def read_grid(path: Path) -> Grid | Blocks:
    with path.open("rb") as raw, parsing(".cgns"):
        if b"ADF Database" in raw.read(32):
            raise InputError("this CGNS file is in the older ADF form; `adf2hdf` converts it")
        with h5py.File(raw, "r") as root:
            base, *others = _children(root, "CGNSBase_t")
            if others:
                notice(f"the file has {len(others) + 1} bases; took the first")
            zones = _children(base, "Zone_t")
            check_block_count(len(zones))
            grid = assembled(map(_read_zone, zones))
            ours = base[_NOTES][" data"][()].tobytes() if _NOTES in base else b""
            grid = with_zones_in(
                with_noted_joins(grid, ours), decoded(b"zones", ours).decode(errors="replace")
            )
            noted = [names for zone in zones for names, _ in _periodic_joins(zone)]
    if None in noted:
        notice("the file's periodic joins are read as boundaries; --periodic pairs them again")
    pairs = {frozenset(names): names for names in reversed(noted) if names}
    return changed(relabelled(grid, *labelled(grid)), periodic=list(pairs.values())[::-1])


def write_grid(path: Path, grid: Grid | Blocks, span: Span | None = None) -> None:
    pairs, patches = pairs_of(grid), _patches(grid, span)
    # Through a file of Python's, a full disk is an ordinary error.
    with path.open("w+b") as raw, h5py.File(raw, "w", track_order=True) as root:
        _describe(root, "HDF5 MotherNode", "Root Node of HDF5 File", "MT")
        root[" format"] = _characters("IEEE_LITTLE_32\0")
        root[" hdf5version"] = _characters(f"HDF5 Version {h5py.version.hdf5_version:\0<20}")
        _add(root, "CGNSLibraryVersion", "CGNSLibraryVersion_t", np.array([_VERSION], "f4"))
        base = _add(root, "Base", "CGNSBase_t", [3 if span else 2] * 2)
        zones = [_Zone(base, k, block, span) for k, block in enumerate(grids_of(grid))]
        for name, (_, edges) in patches.items():
            for block, start, end in runs(edges):
                zones[block].add_boundary(name, zones[block].range(start, end))
        for number, join in enumerate(mesh_of(grid).joins, 1):
            zones[join.block].add_join(f"Join.{number}a", join, zones[join.other])
            zones[join.other].add_join(
                f"Join.{number}b", Join(*join[3:], *join[:3]), zones[join.block]
            )
        numbers = count(1)
        for pair in (way for each in pairs for way in (each, each.reversed)):
            for join in pair.joins:
                node = zones[join.block].add_join(
                    f"{pair.first[:24]}.{next(numbers)}", join, zones[join.other]
                )
                _add(node, _NAMES, "Descriptor_t", f"{pair.first}={pair.second}")
                _add_periodic(node, Transform.of(pair.motion), 3 if span else 2)
        families = {name: condition for name, (condition, _) in patches.items()}
        if span and not (span.periodic or span.is_closed):
            families |= dict.fromkeys(
                span.ends, "BCAxisymmetricWedge" if span.is_wedge else _CONDITIONS["symmetry"]
            )
        for name, condition in sorted(families.items()):
            _add(_add(base, name, "Family_t"), "FamilyBC", "FamilyBC_t", condition)
        _add_zones(base, zones, grid)


def _add_zones(base: h5py.Group, zones: list["_Zone"], grid: Grid | Blocks) -> None:
    """A family for each material, and a subregion of a family for each stretch of a line."""
    blocks = grids_of(grid)
    parts = [
        [*block.lines, *(Stretch(name, node, node) for name, node in block.points)]
        for block in blocks
    ]
    materials = sorted({block.zone for block in blocks if block.zone})
    inner = sorted({each.name for own in parts for each in own})
    names = usable_names([*materials, *inner], base)
    for name in names:
        _add(base, name, "Family_t")
    for zone, block, own in zip(zones, blocks, parts, strict=True):
        if block.zone:
            _add(zone.node, "FamilyName", "FamilyName_t", names[materials.index(block.zone)])
        for k, (name, start, end) in enumerate(own, 1):
            family = names[len(materials) + inner.index(name)]
            # The standard has no region of dimension 0, so a point is a line of one node.
            dimension = 1 + (start != end and bool(zone.layers))
            node = _add(zone.node, f"{name[:24]}.{k}", "ZoneSubRegion_t", [dimension])
            _add(node, "PointRange", "IndexRange_t", zone.range(start, end))
            _add(node, "FamilyName", "FamilyName_t", family)
    if noted := of_joins(grid) + encoded(b"zones", zones_as_text(grid).encode()):
        _add(base, _NOTES, "Descriptor_t", b"\n".join(noted).decode())


def _patches(grid: Grid | Blocks, span: Span | None) -> dict[str, tuple[str, Edges]]:
    """The condition and the edges of each boundary that is not periodic."""
    kind, patches = kinds(grid), {}
    for name, edges in boundaries(grid).items():
        if span and span.on_axis(edges.places).all():
            patches[name] = "BCDegenerateLine", edges
        elif not any(name in pair for pair in grid.periodic):
            patches[name] = _CONDITIONS[kind[name]], edges
    return patches


class _Zone:
    """A block as it is written. No boundary's name has a full stop, so none can be a zone's."""

    def __init__(self, base: h5py.Group, number: int, grid: Grid, span: Span | None) -> None:
        self.name, self.layers = f"Zone.{number + 1:06}", span.layers if span else 0
        size = np.array([*grid.shape, span.layers + 1] if span else grid.shape)
        self.node = _add(base, self.name, "Zone_t", [size, size - 1, 0 * size])
        _add(self.node, "ZoneType", "ZoneType_t", "Structured")
        coordinates = _add(self.node, "GridCoordinates", "GridCoordinates_t")
        axes = np.moveaxis(span.block(grid), -1, 0) if span else grid.nodes.T
        for axis, values in zip("XYZ", axes, strict=False):
            _add_quantity(coordinates, f"Coordinate{axis}", values, _LENGTH)
        if span:
            self._add_ends(span, [np.array([(1, 1, k), (*grid.shape, k)]) for k in (1, size[2])])

    def _add_ends(self, span: Span, planes: list[NDArray]) -> None:
        for k, transform in enumerate((span.transform, span.transform.inverse)):
            if span.periodic or span.is_closed:
                node = self._connect(span.ends[k], self, [1, 2, 3], planes[k], planes[1 - k])
                if span.periodic:
                    _add_periodic(node, transform, 3)
            else:
                self.add_boundary(span.ends[k], planes[k])

    def range(self, start: Node, end: Node) -> NDArray:
        return np.add([(*start, 0), (*end, self.layers)], 1)[:, : 3 if self.layers else 2]

    def add_boundary(self, name: str, nodes: NDArray) -> None:
        listed = self._list("ZoneBC")
        node = _add(listed, f"{name[:24]}.{len(listed) + 1}", "BC_t", "FamilySpecified")
        _add(node, "PointRange", "IndexRange_t", nodes)
        _add(node, "FamilyName", "FamilyName_t", name)

    def add_join(self, name: str, join: Join, other: "_Zone") -> h5py.Group:
        join = join.ascending()
        ranges = self.range(*join[1:3]), other.range(*join[4:])
        # Both blocks run counter-clockwise, so one's indices are the other's, turned.
        here, there = (complex(*np.sign(end - start)[:2]) for start, end in ranges)
        turned = {1: [1, 2], 1j: [2, -1], -1: [-1, -2], -1j: [-2, 1]}[there / here]
        return self._connect(name, other, turned + [3] * bool(self.layers), *ranges)

    def _connect(self, name: str, other: "_Zone", axes: list[int], *ranges: NDArray) -> h5py.Group:
        node = _add(self._list("ZoneGridConnectivity"), name, "GridConnectivity1to1_t", other.name)
        _add(node, "Transform", '"int[IndexDimension]"', axes)
        _add(node, "PointRange", "IndexRange_t", ranges[0])
        _add(node, "PointRangeDonor", "IndexRange_t", ranges[1])
        return node

    def _list(self, name: str) -> h5py.Group:
        return self.node[name] if name in self.node else _add(self.node, name, f"{name}_t")


def _add_periodic(join: h5py.Group, transform: Transform, axes: int) -> None:
    """The motion is from the join's own nodes to its donor's. The standard has it in singles."""
    properties = _add(join, "GridConnectivityProperty", "GridConnectivityProperty_t")
    node = _add(properties, "Periodic", "Periodic_t")
    # A plane has one angle, which comes first.
    angles = transform.angles if axes == 3 else (transform.angles[2], 0)
    _add_quantity(node, "RotationCenter", np.array(transform.centre[:axes], "f4"), _LENGTH)
    angle = _add(node, "RotationAngle", "DataArray_t", np.array(angles, "f4"))
    _add(angle, "DataClass", "DataClass_t", "Dimensional")
    units = "".join(unit.ljust(32) for unit in ("Kilogram", "Meter", "Second", "Kelvin", "Radian"))
    _add(angle, "DimensionalUnits", "DimensionalUnits_t", _characters(units).reshape(5, 32))
    _add(angle, "DimensionalExponents", "DimensionalExponents_t", _ANGLE)
    _add_quantity(node, "Translation", np.array(transform.shift[:axes], "f4"), _LENGTH)


def _add_quantity(parent: h5py.Group, name: str, values: NDArray, exponents: NDArray) -> None:
    array = _add(parent, name, "DataArray_t", values)
    _add(array, "DataClass", "DataClass_t", "NormalizedByUnknownDimensional")
    _add(array, "DimensionalExponents", "DimensionalExponents_t", exponents)


def _add(parent: h5py.Group, name: str, label: str, data: ArrayLike | None = None) -> h5py.Group:
    node, kind = parent.create_group(name, track_order=True), "MT"
    if data is not None:
        values = _characters(data) if isinstance(data, str) else np.asarray(data)
        values = values.astype(np.int32) if values.dtype == np.int64 else values
        node[" data"], kind = values, _TYPES[values.dtype.name]
    _describe(node, name, label, kind)
    node.attrs["flags"] = np.ones(1, np.int32)
    return node


def _describe(node: h5py.Group, name: str, label: str, kind: str) -> None:
    for key, text, width in (("name", name, 33), ("label", label, 33), ("type", kind, 3)):
        node.attrs[key] = np.array(text, f"S{width}")


def _characters(text: str) -> NDArray:
    return np.frombuffer(text.encode(), np.int8)


def _children(node: h5py.Group, label: str) -> list[h5py.Group]:
    return [child for child in node.values() if child.attrs.get("label") == label.encode()]


def _text(node: h5py.Group) -> str:
    return node[" data"][:256].tobytes().decode(errors="replace").strip("\0 ")


def _read_zone(zone: h5py.Group) -> Grid:
    if _text(_children(zone, "ZoneType_t")[0]) != "Structured":
        raise InputError("only the structured zones of a CGNS file can be read")
    coordinates = zone["GridCoordinates"]
    axes = [coordinates[f"Coordinate{a}/ data"] for a in "XYZ" if f"Coordinate{a}" in coordinates]
    size = tuple(zone[" data"][0, :3].tolist())
    check_size(size[0], math.prod(size[1:]), bytes_per_node=100)
    if len(axes) < 2 or any(axis.shape != size[::-1] for axis in axes):
        raise InputError("a zone needs CoordinateX and CoordinateY, of its own size")
    points = np.stack([axis[()].ravel() for axis in axes], -1)
    return from_block(points, size, {}, {}, names=_stretches(zone, size))


def _stretches(zone: h5py.Group, size: tuple[int, ...]) -> Iterator[tuple[str, Node, Node]]:
    """The boundaries that lie along the sides of the zone's plane."""
    named = [(names[0], node) for names, node in _periodic_joins(zone) if names]
    for listed in _children(zone, "ZoneBC_t"):
        for node in _children(listed, "BC_t"):
            families = _children(node, "FamilyName_t")
            named.append((_text(families[0]) if families else node.name.rsplit("/", 1)[1], node))
    for name, node in named:
        placed = all(_text(at) == "Vertex" for at in _children(node, "GridLocation_t"))
        if "PointRange" not in node or not placed:
            notice(f"left out the boundary {name!r}, which is not a range of nodes")
            continue
        span = node["PointRange/ data"][:2, :3] - 1
        start, end = np.delete(span, thin_axis(size), 1) if len(size) == 3 else span
        if (start == end).sum() == 1:
            yield _usable(name), tuple(start), tuple(end)


def _periodic_joins(zone: h5py.Group) -> Iterator[tuple[list[str] | None, h5py.Group]]:
    """Each with its own name and its partner's, if we wrote it."""
    for listed in _children(zone, "ZoneGridConnectivity_t"):
        for node in _children(listed, "GridConnectivity1to1_t"):
            if "GridConnectivityProperty/Periodic" in node:
                yield _text(node[_NAMES]).split("=") if _NAMES in node else None, node


def _usable(name: str) -> str:
    try:
        return checked_name(name)
    except InputError:
        plain = ("bc_" + re.sub(r"[^A-Za-z0-9]+", "_", name))[:32]
        notice(f"renamed the boundary {name!r} to {plain}, which every format can hold")
        return plain
