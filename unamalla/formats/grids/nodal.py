"""A grid's elements with all their nodes, at any order, in the plane or swept into a solid.

In: a grid's `Elements`, perhaps a `Span`, and a program's order of nodes. Out: points, and lists of
them for cells, faces and edges. A cell with an edge on the axis sweeps a prism, and an edge with an
end there a triangle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unamalla.errors import notice
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.extrusion import PINCHED, Span
from unamalla.formats.grids.node_orders import NodeOrder
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.edges import Edges
from unamalla.plane.points import Array, Flags, Indices


class Part(NamedTuple):
    """Elements of one shape: their `nodes`, and the plane's cell or edge and the layer of each."""

    shape: str
    nodes: Indices
    sources: Indices
    layers: Indices

    def of(self, kept: Flags) -> "Part":
        """Those whose sources are kept."""
        return Part(self.shape, *(values[kept[self.sources]] for values in self[1:]))


@dataclass(frozen=True)
class Nodal:
    """Without `prisms`, the cells on the axis are hexahedra that list some nodes twice."""

    plane: Elements
    span: Span | None
    node_order: NodeOrder
    prisms: bool = True

    @property
    def order(self) -> int:
        return self.plane.grid.order

    @cached_property
    def points(self) -> Array:
        steps, own = np.divmod(self._keys, len(self.plane.points))
        points = self.plane.points[own]
        return self.span.at(points, steps / self._steps) if self.span else points

    @cached_property
    def cells(self) -> list[Part]:
        return self._numbered(iter(self._cells))

    @cached_property
    def boundaries(self) -> dict[str, list[Part]]:
        """Their faces look outward. An edge on the axis has none."""
        found = {name: self.along(edges) for name, edges in boundaries(self.plane.grid).items()}
        if self.span and not self.span.is_closed:
            cells = self.plane.lattices
            for name, own, plane in zip(
                self.span.ends, (cells.swapaxes(1, 2), cells), (0, self.span.layers), strict=True
            ):
                face = self._numbered(iter([self._flat("quad", own, plane)]))
                found[name] = found.get(name, []) + face
        return {name: parts for name, parts in found.items() if parts}

    def along(self, edges: Edges) -> list[Part]:
        """Those edges, or the faces that they sweep."""
        return self._numbered(self._of_edges(self.plane.along(edges)))

    def at(self, point: int) -> list[Part]:
        """That point, or the edges that it sweeps."""
        if not self.span or self._on_axis[point]:
            return self._numbered(iter([self._flat("point", np.array([point]))]))
        (k,) = self.node_order("line", self.order).T
        own = np.full((1, len(k)), point)
        return self._numbered(iter([self._swept("line", own, k, self.order, np.zeros(1, int))]))

    @cached_property
    def on_axis(self) -> Flags:
        """(C, 4): the sides of the plane's cells that lie on the axis."""
        held = self._on_axis[self.plane.quads]
        return held & np.roll(held, -1, 1) & self.prisms

    @cached_property
    def _cells(self) -> list[Part]:
        cells, order = self.plane.lattices, self.order
        if not self.span:
            return [self._flat("quad", cells)]
        is_prism, (i, j, k) = self.on_axis.any(1), self.node_order("hexahedron", order).T
        whole = np.flatnonzero(~is_prism)
        if self.prisms and (pinched := self._on_axis[self.plane.quads[whole]].any(1).sum()):
            notice(PINCHED.format(pinched))
        found = [self._swept("hexahedron", cells[whole][:, i, j], k, order, whole)]
        if len(rest := np.flatnonzero(is_prism)):
            sides, (p, q, i) = self.on_axis[rest].argmax(1), self.node_order("prism", order).T
            turned = np.array([np.rot90(cells[c], -k) for c, k in zip(rest, sides, strict=True)])
            found.append(self._swept("prism", turned[:, i, p + q], q, p + q, rest))
        return found

    def _of_edges(self, edges: Indices) -> Iterator[Part]:
        if not self.span:
            yield self._flat("line", edges)
            return
        tail, head = self._on_axis[edges[:, [0, -1]]].T
        (i, k), (p, q) = (self.node_order(shape, self.order).T for shape in ("quad", "triangle"))
        whole = np.flatnonzero(~tail & ~head)
        yield self._swept("quad", edges[whole][:, i], k, self.order, whole)
        for own, way, ahead in ((tail & ~head, 1, q), (head & ~tail, -1, p)):
            nodes = edges[own, ::way][:, p + q]
            yield self._swept("triangle", nodes, ahead, p + q, np.flatnonzero(own))

    def _flat(self, shape: str, lattices: Indices, plane: int = 0) -> Part:
        """With keys for nodes, as from `_swept`."""
        nodes = lattices[:, *self.node_order(shape, self.order).T].reshape(len(lattices), -1)
        sources = np.arange(len(nodes))
        layer = np.full(len(nodes), max(plane - 1, 0))
        return Part(shape, self._key(nodes, plane * self._steps), sources, layer)

    def _swept(
        self, shape: str, points: Indices, ahead: Indices, of: Indices | int, sources: Indices
    ) -> Part:
        """Each node is one of the plane's `points`, moved so far `ahead` out `of` a layer."""
        assert self.span
        layers = np.arange(self.span.layers)
        steps = self._steps * layers[:, None, None] + self._steps * ahead // np.maximum(of, 1)
        keys = self._key(points, steps).reshape(-1, points.shape[1])
        return Part(shape, keys, np.tile(sources, len(layers)), layers.repeat(len(sources)))

    def _key(self, points: Indices, steps: Indices | int) -> Indices:
        if self.span and self.span.is_closed:
            steps = steps % (self._steps * self.span.layers)
        return np.where(self._on_axis[points], 0, steps) * len(self.plane.points) + points

    def _numbered(self, parts: Iterator[Part]) -> list[Part]:
        return [
            part._replace(nodes=self._keys.searchsorted(part.nodes).astype(np.int32))
            for part in parts
            if len(part.nodes)
        ]

    @cached_property
    def _keys(self) -> Indices:
        return np.unique(np.concatenate([part.nodes.ravel() for part in self._cells]))

    @property
    def _steps(self) -> int:
        """Of a layer: so many that every node of a prism is on one."""
        return math.lcm(*range(1, self.order + 1))

    @cached_property
    def _on_axis(self) -> Flags:
        return (self.span or Span()).on_axis(self.plane.points)
