"""Gmsh's mesh, with named boundaries. Written as version 2.2, which most solvers take, or 4.1."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from unamalla.formats.grids import node_orders
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import Solid, Span
from unamalla.formats.grids.msh_reading import TYPES, quadrilaterals
from unamalla.formats.grids.nodal import Nodal, Part
from unamalla.formats.opening import parsing
from unamalla.formats.text import write_rows
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.zones import FLUID, lines

KEEPS = {"mask", "joins", "geographic", "crs", "names", "zones"}
BINARY = False


class PhysicalGroup(NamedTuple):
    name: str
    parts: list[Part]

    @property
    def dimension(self) -> int:
        return len(node_orders.CORNERS[self.parts[0].shape][0])

    @property
    def nodes(self) -> NDArray:
        return np.unique(np.concatenate([part.nodes.ravel() for part in self.parts]))


class _ElementRun(NamedTuple):
    """Elements of one type in one entity. Each row has an element's number, and then its nodes."""

    dimension: int
    entity: int
    group: int
    kind: int
    rows: NDArray


def read_grid(path: Path) -> Grid | Blocks:
    with parsing(".msh"):
        return quadrilaterals(path.read_bytes()).grid()


def write_grid(
    path: Path,
    grid: Grid | Blocks,
    binary: bool = BINARY,
    span: Span | None = None,
    msh_version: str = "2.2",
) -> None:
    mesh = Nodal(Elements.of(grid), span, node_orders.gmsh)
    groups = _groups(mesh)
    with path.open("wb") as file:
        file.write(b"$MeshFormat\n%s %d 8\n" % (msh_version.encode(), binary))
        file.write((np.int32(1).tobytes() + b"\n") * binary)
        file.write(b"$EndMeshFormat\n$PhysicalNames\n%d\n" % len(groups))
        for tag, group in enumerate(groups, 1):
            file.write(f'{group.dimension} {tag} "{group.name}"\n'.encode())
        file.write(b"$EndPhysicalNames\n")
        out = _Output(file, binary)
        (_version_2 if msh_version == "2.2" else _version_4)(out, mesh, list(_runs(mesh, groups)))
        if links := list(_periodic(mesh, groups)):
            (_periodic_2 if msh_version == "2.2" else _periodic_4)(out, links)
        file.write(b"" if span else b"$Comments\n%s$EndComments\n" % mesh.plane.comments(b"%s\n"))


def _groups(mesh: Nodal) -> list[PhysicalGroup]:
    """The boundaries, the lines, the zones and the points, which are numbered in that order."""
    plane = mesh.plane
    names = sorted(mesh.boundaries, key=lambda name: plane.tags.get(name, np.inf))
    # PyFR needs the name `fluid`.
    zones = plane.zones or {"region" if FLUID in names else FLUID: np.ones(len(plane.quads), bool)}
    found = [
        *((name, mesh.boundaries[name]) for name in names),
        *zip(plane.lines, map(mesh.along, lines(plane.grid).values()), strict=True),
        *((name, [part.of(own) for part in mesh.cells]) for name, own in zones.items()),
        *((name, mesh.at(point)) for name, point in plane.nodes.items()),
    ]
    return [PhysicalGroup(name, parts) for name, parts in found if parts]


def _runs(mesh: Nodal, groups: list[PhysicalGroup]) -> Iterator[_ElementRun]:
    """A group is one entity, but for the cells of plane blocks, which have one for each block."""
    first, blocks = 1, None if mesh.span else mesh.plane.blocks
    for tag, group in enumerate(groups, 1):
        for shape, nodes, sources, _ in group.parts:
            rows = np.column_stack([np.arange(first, first := first + len(nodes)), nodes + 1])
            is_block = blocks is not None and shape == "quad"
            entities = (
                blocks[sources] + 1 if is_block and blocks is not None else np.full(len(rows), tag)
            )
            kind, starts = (
                TYPES[shape][mesh.order - 1],
                np.flatnonzero(np.diff(entities, prepend=0)),
            )
            for start, own in zip(starts, np.split(rows, starts[1:]), strict=False):
                yield _ElementRun(group.dimension, entities[start], tag, kind, own)


class _Output(NamedTuple):
    """Numbers as text or as bytes."""

    file: IO[bytes]
    binary: bool

    def row(self, *parts: tuple[str, object]) -> None:
        arrays = [np.array(values, kind).ravel() for kind, values in parts]
        if self.binary:
            self.file.write(b"".join(own.tobytes() for own in arrays))
        else:
            self.file.write(
                " ".join(repr(v) for own in arrays for v in own.tolist()).encode() + b"\n"
            )

    def rows(self, kind: str, values: NDArray) -> None:
        if self.binary:
            self.file.write(values.astype(kind).tobytes())
        else:
            write_rows(self.file, values)

    def end(self, name: bytes, following: bytes = b"") -> None:
        self.file.write(
            b"\n" * self.binary + b"$End%s\n" % name + b"$%s\n" % following * bool(following)
        )


def _version_2(out: _Output, mesh: Nodal, runs: list[_ElementRun]) -> None:
    file, numbers = out.file, np.arange(1, len(mesh.points) + 1, dtype=np.int32)
    file.write(b"$Nodes\n%d\n" % len(numbers))
    if out.binary:
        file.write(np.rec.fromarrays([numbers, *mesh.points.T]).tobytes())
    else:
        write_rows(file, np.column_stack([numbers, mesh.points]), "%d %r %r %r")
    out.end(b"Nodes", b"Elements")
    file.write(b"%d\n" % sum(len(run.rows) for run in runs))
    for _, entity, group, kind, rows in runs:
        if out.binary:
            out.row(("i4", (kind, len(rows), 2)))
        tags = (group, entity) if out.binary else (kind, 2, group, entity)
        out.rows("i4", np.insert(rows, [1] * len(tags), tags, axis=1))
    out.end(b"Elements")


def _version_4(out: _Output, mesh: Nodal, runs: list[_ElementRun]) -> None:
    """A node belongs to the first entity that has it, of the lowest dimension."""
    entities: dict[tuple[int, int, int], list[NDArray]] = {}
    for run in sorted(runs, key=lambda run: run[:2]):
        entities.setdefault(run[:3], []).append(run.rows[:, 1:].ravel() - 1)
    members = {key: np.unique(np.concatenate(own)) for key, own in entities.items()}
    out.file.write(b"$Entities\n")
    out.row(("u8", np.bincount([key[0] for key in members], minlength=4)))
    for (dimension, entity, group), own in members.items():
        box = [mesh.points[own].min(0), mesh.points[own].max(0)][: 1 + bool(dimension)]
        out.row(
            ("i4", entity), ("f8", box), ("u8", 1), ("i4", group), ("u8", [0] * bool(dimension))
        )
    out.end(b"Entities", b"Nodes")
    is_left = np.ones(len(mesh.points), bool)
    out.row(("u8", (len(members), len(is_left), 1, len(is_left))))
    for (dimension, entity, _), own in members.items():
        own = own[is_left[own]]
        is_left[own] = False
        out.row(("i4", (dimension, entity, 0)), ("u8", len(own)))
        out.rows("u8", own + 1)
        out.rows("f8", mesh.points[own])
    out.end(b"Nodes", b"Elements")
    count = sum(len(run.rows) for run in runs)
    out.row(("u8", (len(runs), count, 1, count)))
    for dimension, entity, _, kind, rows in runs:
        out.row(("i4", (dimension, entity, kind)), ("u8", len(rows)))
        out.rows("u8", rows)
    out.end(b"Elements")


Link = tuple[tuple[int, int, int], NDArray, NDArray]


def _periodic(mesh: Nodal, groups: list[PhysicalGroup]) -> Iterator[Link]:
    """The dimension and the two entities; the motion; and each slave node with its master.

    Each second boundary is the slave of its first.
    """
    tags = {group.name: k for k, group in enumerate(groups[: len(mesh.boundaries)], 1)}
    for first, second, transform in Solid(mesh.plane, mesh.span or Span()).pairs:
        from scipy.spatial import KDTree

        master, slave = groups[tags[first] - 1], groups[tags[second] - 1]
        matrix, points = transform.matrix, mesh.points
        moved = points[master.nodes] @ matrix[:3, :3].T + matrix[:3, 3]
        images = slave.nodes[KDTree(points[slave.nodes]).query(moved)[1]]
        yield (master.dimension, tags[second], tags[first]), matrix, np.c_[images, master.nodes] + 1


def _periodic_2(out: _Output, links: list[Link]) -> None:
    """This is text in a binary file too."""
    out.file.write(b"$Periodic\n%d\n" % len(links))
    for entities, matrix, nodes in links:
        out.file.write(b"%d %d %d\nAffine " % entities)
        write_rows(out.file, matrix.reshape(1, -1))
        out.file.write(b"%d\n" % len(nodes))
        write_rows(out.file, nodes)
    out.file.write(b"$EndPeriodic\n")


def _periodic_4(out: _Output, links: list[Link]) -> None:
    out.file.write(b"$Periodic\n")
    out.row(("u8", len(links)))
    for entities, matrix, nodes in links:
        out.row(("i4", entities))
        out.row(("u8", matrix.size), ("f8", matrix))
        out.row(("u8", len(nodes)))
        out.rows("u8", nodes)
    out.end(b"Periodic")
