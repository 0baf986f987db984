"""The nodes, cells and named lines of Gmsh's versions 2, 4.0 and 4.1, however they are saved."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError, notice
from unamalla.formats.grids import node_orders
from unamalla.formats.grids.unstructured import Quadrilaterals, not_quadrilaterals
from unamalla.formats.text import decoded, numbers

# Gmsh's types of element, from order 1 on.
TYPES = {
    "point": (15,) * 10,
    "line": (1, 8, 26, 27, 28, 62, 63, 64, 65, 66),
    "triangle": (2, 9, 21, 23, 25, 42, 43, 44, 45, 46),
    "quad": (3, 10, 36, 37, 38, 47, 48, 49, 50, 51),
    "prism": (6, 13, 90, 91, 106, 107, 108, 109, 110),
    "hexahedron": (5, 12, 92, 93, 94, 95, 96, 97, 98),
}
# The nodes of each type that a grid's file may hold.
_QUADS = {kind: (order + 1) ** 2 for order, kind in enumerate(TYPES["quad"], 1)} | {16: 8}
_LINES = {kind: order + 1 for order, kind in enumerate(TYPES["line"], 1)}
_NODES = _QUADS | _LINES | {15: 1}
_NAMES = {kind: shape for shape, kinds in TYPES.items() for kind in kinds} | {4: "tetra"}
_FORMAT = re.compile(rb"(?i)\$MeshFormat\s+(\d+(?:\.\d+)?)\s+([01])\s+(\d+)[ \t\r]*\n")
_LONGEST_RUN = 4096


def quadrilaterals(data: bytes) -> Quadrilaterals:
    header = _FORMAT.search(data, 0, 10_000)
    if not header or header[2] == b"0":
        data = decoded(data).encode()
        header = _FORMAT.search(data)
    if not header:
        raise InputError("this is not a Gmsh mesh of version 2 or 4: it has no $MeshFormat")
    version = float(header[1])
    if not 2 <= version < 5:
        raise InputError(f"Gmsh's format {version:g} cannot be read; save it as 2.2 or 4.1")
    nodes = _Section(data, header, "(?:Parametric)?Nodes")
    tags, points = map(np.concatenate, zip(*_nodes(nodes, version), strict=True))
    found = list(_elements(_Section(data, header, "Elements"), version))
    cells = [(owners, corners) for owners, corners in found if corners.shape[1] > 2]
    if not cells:
        raise not_quadrilaterals("none")
    if len({corners.shape[1] for _, corners in cells}) > 1:
        raise InputError("the mesh has quadrilaterals of several orders")
    surfaces, quads = map(np.concatenate, zip(*cells, strict=True))
    order = np.argsort(tags)

    def places(listed: NDArray) -> NDArray:
        at = order.take(tags[order].searchsorted(listed), mode="clip")
        return np.where(tags[at] == listed, at, -1)

    lines = [(owners, places(ends)) for owners, ends in found if ends.shape[1] == 2]
    markers = (
        _groups(data, header, 1, *map(np.concatenate, zip(*lines, strict=True))) if lines else {}
    )
    groups = surfaces[:, 0] if version < 4 else surfaces[:, 1]
    zones = _groups(data, header, 2, groups, np.arange(len(groups))[:, None])
    return Quadrilaterals(
        points,
        places(quads),
        data,
        {},
        {"surface": surfaces[:, 1]},
        markers,
        zones,
        node_orders.gmsh,
        periodic=[places(link) for link in _periodic(data, header)],
    )


def _periodic(data: bytes, header: re.Match[bytes]) -> Iterator[NDArray]:
    """For each two periodic curves, the tags (N, 2) of a node and of its image."""
    if not (found := re.search(rb"(?s)\n\$Periodic[ \t\r]*\n(.*?)\$EndPeriodic", data)):
        return
    if float(header[1]) > 4:
        section = _Section(data, header, "Periodic")
        for _ in range(section.integers(size := section.size)[0]):
            dimension, _, _, count = section.integers("i4", "i4", "i4", size)
            section.rows(count, "f8")
            pairs = section.rows(section.integers(size)[0], size, size)
            yield from [pairs[:, ::-1]] * (dimension == 1)
    elif float(header[1]) < 4:
        values, at = numbers(re.sub(r"Affine.*", "", found[1].decode()), most=0), 1
        while at + 3 < len(values):
            dimension, stop = values[at], at + 4 + 2 * max(int(values[at + 3]), 0)
            yield from [values[at + 4 : stop].reshape(-1, 2)[:, ::-1]] * int(dimension == 1)
            at = stop
    else:
        notice("left out the periodic curves; they are read from the formats 2.2 and 4.1")


def _groups(
    data: bytes, header: re.Match[bytes], dimension: int, owners: NDArray, lines: NDArray
) -> dict[str, NDArray]:
    """The rows of each physical group. From version 4 on, their `owners` are entities."""
    listed = re.search(rb"(?is)\$PhysicalNames(.*?)\$End", data)
    rows = re.findall(
        rb'(?m)^[ \t]*%d[ \t]+(\d+)[ \t]+"(.*)"' % dimension, listed[1] if listed else b""
    )
    names = {int(tag): name.decode(errors="replace") for tag, name in rows}
    members = {int(tag): [tag] for tag in np.unique(owners) if tag}
    if float(header[1]) >= 4:
        members = _entities_of_groups(data, header, dimension)
    markers: dict[str, NDArray] = {}
    for tag, own in sorted(members.items()):
        name = names.get(tag, f"boundary{tag}" if dimension == 1 else f"zone{tag}")
        markers[name] = np.vstack([markers.get(name, lines[:0]), lines[np.isin(owners, own)]])
    return markers


def _entities_of_groups(
    data: bytes, header: re.Match[bytes], dimension: int
) -> dict[int, list[int]]:
    members: dict[int, list[int]] = {}
    for name in filter(
        lambda name: f"${name}".encode() in data, ("Entities", "PartitionedEntities")
    ):
        section, parted = _Section(data, header, name), name != "Entities"
        size = section.size
        if parted:
            section.rows(section.integers(size, size)[1], "i4", "i4")
        counts = section.integers(*[size] * 4)
        for own in (k for k in range(dimension + 1) for _ in range(counts[k])):
            tag, parent = section.integers("i4")[0], own
            if parted:  # a curve between two parts has the groups of the surface that it cuts
                parent, _, count = section.integers("i4", "i4", size)
                section.rows(count, "i4")
            section.rows(6 if own or float(header[1]) == 4 else 3, "f8")
            groups = section.rows(section.integers(size)[0], "i4")
            if own:
                section.rows(section.integers(size)[0], "i4")
                for group in groups.ravel() if parent == own == dimension else ():
                    members.setdefault(abs(int(group)), []).append(tag)
    return members


class _Section:
    """The numbers between `$Name` and `$EndName`, in turn, from text or from bytes."""

    def __init__(self, data: bytes, header: re.Match[bytes], name: str) -> None:
        start = re.search(rf"(?i)\n[ \t]*\$({name})[ \t\r]*\n".encode(), data)
        end = start and re.compile(rb"(?i)\$End" + start[1]).search(data, start.end())
        if not start or not end:
            raise InputError("the file lacks its nodes or its elements; it may be cut short")
        self.name, self.binary, self.at = start[1].decode(), header[2] == b"1", 0
        self.order = "<" if data[header.end()] == 1 else ">"
        self.size = f"u{int(header[3])}"
        self.body = data[start.end() : end.start()]
        if not self.binary:
            self.values = numbers(self.body.decode(), data.count(b"\n", 0, start.end()) + 1, most=0)

    def rows(self, count: int, *kinds: str, peek: bool = False) -> NDArray:
        """`count` rows with a column of each kind; or to `peek`, as many of those as there are."""
        record = np.dtype([("", self.order + kind) for kind in kinds])
        width = record.itemsize if self.binary else len(kinds)
        left = (len(self.body if self.binary else self.values) - self.at) // width
        if not 0 <= count <= left and not (peek and left):
            raise InputError(f"${self.name} has fewer numbers than it says; it may be cut short")
        count, start = min(count, left), self.at
        self.at += 0 if peek else count * width
        if not self.binary:
            return self.values[start : start + count * width].reshape(count, width)
        records = np.frombuffer(self.body, record, count, start)
        return records.astype([("", "f8")] * len(kinds)).view("f8").reshape(count, len(kinds))

    def integers(self, *kinds: str, peek: bool = False) -> list[int]:
        return list(map(int, self.rows(1, *kinds, peek=peek)[0]))

    def count(self) -> int:
        """Version 2 gives it as text even in a binary file."""
        if not self.binary:
            return self.integers("i4")[0]
        self.at = self.body.index(b"\n") + 1
        return int(self.body[: self.at])

    def run(self, most: int, kinds: list[str], alike: slice) -> NDArray:
        """The next rows, for as long as these columns, which fix a row's width, stay the same."""
        ahead = self.rows(min(most, _LONGEST_RUN), *kinds, peek=True)[:, alike]
        return self.rows(int((ahead == ahead[0]).all(1).cumprod().sum()), *kinds)


def _nodes(section: _Section, version: float) -> Iterator[tuple[NDArray, NDArray]]:
    """Tags and points."""
    plain, size = ["i4", "f8", "f8", "f8"], section.size
    if version < 4:
        left = section.count()
        while left > 0:
            if section.name.lower() == "nodes":
                rows = section.rows(left, *plain)
            else:
                dimension = section.integers(*plain, "i4", peek=True)[-1]
                parameters = ["f8"] * (dimension % 3)
                rows = section.run(left, [*plain, "i4", "i4", *parameters], np.s_[4:5])
            left -= len(rows)
            yield rows[:, 0], rows[:, 1:4]
        return
    for _ in range(section.integers(*[size] * (2 if version == 4 else 4))[0]):
        first, second, parametric, count = section.integers("i4", "i4", "i4", size)
        parameters = ["f8"] * min(second if version == 4 else first, 3) * bool(parametric)
        if version == 4:
            rows = section.rows(count, *plain, *parameters)
            yield rows[:, 0], rows[:, 1:4]
        else:
            tags = section.rows(count, size)[:, 0]
            yield tags, section.rows(count, *plain[1:], *parameters)[:, :3]


def _elements(section: _Section, version: float) -> Iterator[tuple[NDArray, NDArray]]:
    """The owner and the node tags of each line; the same and its surface for each quadrilateral."""
    size = section.size
    if version >= 4:
        for _ in range(section.integers(*[size] * (2 if version == 4 else 4))[0]):
            first, second, kind, count = section.integers("i4", "i4", "i4", size)
            rows = section.rows(count, *["i4" if version == 4 else size] * (1 + _corners(kind)))
            entity = first if version == 4 else second
            if kind in _QUADS:
                yield np.full((count, 2), entity), rows[:, 1:]
            elif kind in _LINES:
                yield np.full(count, entity), rows[:, 1:3]
        return
    left = section.count()
    while left > 0:
        first, second, tags = section.integers("i4", "i4", "i4", peek=True)
        kind = first if section.binary else second
        if not 0 <= tags < 1000:
            raise InputError(f"an element has {tags} tags")
        tail = ["i4"] * (tags + _corners(kind))
        if not section.binary:
            rows = section.run(left, ["i4"] * 3 + tail, np.s_[1:3])
        elif second == 1:  # Gmsh gives each element a header of its own
            rows = section.run(left, ["i4"] * 4 + tail, np.s_[:3])
        else:
            section.integers("i4", "i4", "i4")
            rows = section.rows(second, "i4", *tail)
        left -= len(rows)
        nodes = rows[:, -_NODES[kind] :]
        if kind in _QUADS:
            yield rows[:, [-len(tail), 1 - len(tail)]] * (tags > 0, tags > 1), nodes
        elif kind in _LINES:
            yield rows[:, -len(tail)] * (tags > 0), nodes[:, :2]


def _corners(kind: int) -> int:
    if kind not in _NODES:
        raise not_quadrilaterals(_NAMES.get(kind, f"elements of type {kind}"))
    return _NODES[kind]
