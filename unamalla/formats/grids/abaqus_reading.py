"""The plane quadrilaterals of an Abaqus or CalculiX deck, with its sets and surfaces as names."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError, notice
from unamalla.formats.grids import node_orders
from unamalla.formats.grids.unstructured import Quadrilaterals, not_quadrilaterals
from unamalla.formats.text import number, numbers, quoted
from unamalla.limits import MAX_NODES
from unamalla.mesh.lattice import twins_of

_QUAD = re.compile(r"(?:CPS|CPEG?|CG?AX|[DA]C2D|[DA]CAX|M3D|D?S)([489])[A-Z]*5?")
_LINE = re.compile(r"(?:T[23]D|B[23])([123])[A-Z]*")
# These make or move nodes and elements in ways that are not followed here.
_GENERATORS = ("INCLUDE", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")


class _Card(NamedTuple):
    """A keyword's line, and the data lines under it, each after its number."""

    keyword: str
    options: dict[str, str]
    line: int
    rows: list[tuple[int, str]]

    @property
    def values(self) -> NDArray:
        return numbers(
            "\n".join(text for _, text in self.rows).replace(",", " "), self.line + 1, most=0
        )


def quadrilaterals(text: str) -> Quadrilaterals:
    deck = _Deck()
    for card in _cards(text):
        try:
            deck.add(card)
        except InputError as error:
            error.line = error.line or card.line
            raise
    return deck.quadrilaterals(text.encode())


def _cards(text: str) -> Iterator[_Card]:
    card, header = _Card("", {}, 0, []), ""
    for line, row in enumerate(map(str.strip, text.split("\n")), 1):
        if not row or row.startswith("**"):
            continue
        if row.startswith("*"):
            yield card
            header = row
        elif header.endswith(",") and "=" in row:
            header, line = header + row, card.line
        else:
            card.rows.append((line, row))
            continue
        keyword, *options = (part.partition("=") for part in header[1:].split(","))
        named = {key.strip().upper(): value.strip(' \t"') for key, _, value in options}
        card = _Card(" ".join(keyword[0].upper().split()), named, line, [])
    yield card


class _Deck:
    """Sets go by their names in capitals, and hold the file's own numbers."""

    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.quads: dict[int, list[int]] = {}
        self.lines: dict[int, list[int]] = {}
        self.patches: dict[int, int] = {}
        self.sets: dict[str, dict[str, list[int]]] = {
            key: defaultdict(list) for key in ("NSET", "ELSET")
        }
        self.internal: dict[str, list[int]] = defaultdict(list)
        self.surfaces: dict[str, list[list[int]]] = {}
        self.spelt: dict[str, str] = {}
        self.instances = 0

    def add(self, card: _Card) -> None:
        if card.keyword in _GENERATORS or "INPUT" in card.options:
            raise InputError(
                f"cannot follow *{card.keyword}; give the file that lists the mesh itself"
            )
        if card.keyword == "INSTANCE":
            self.instances += 1
            if self.instances > 1 or card.values.any():
                raise InputError("the assembly moves a part or has several; export one part alone")
        elif card.keyword == "NODE":
            self._into("NSET", card).extend(self._add_nodes(card))
        elif card.keyword == "ELEMENT":
            self._into("ELSET", card).extend(self._add_elements(card))
        elif card.keyword in self.sets:
            self._into(card.keyword, card).extend(self._members(card))
        elif card.keyword == "SURFACE" and card.options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            self._add_surface(card)

    def quadrilaterals(self, notes: bytes) -> Quadrilaterals:
        if not self.quads:
            raise not_quadrilaterals("none")
        if len({*map(len, self.quads.values())}) > 1:
            raise InputError("the mesh has quadrilaterals of several orders")
        at, cell = ({tag: k for k, tag in enumerate(own)} for own in (self.nodes, self.quads))

        def places(rows: list[list[int]]) -> NDArray:
            return np.array([[at.get(tag, -1) for tag in row] for row in rows], np.int64)

        quads = places(list(self.quads.values()))
        ends = np.c_[quads[:, :4].ravel(), np.roll(quads[:, :4], -1, 1).ravel()]
        outer = ends[twins_of(quads[:, :4].clip(0)) < 0]
        markers = {}
        for key, members in self.sets["NSET"].items():
            own = np.isin(outer, [at.get(tag, -1) for tag in members]).all(1)
            if own.any() and len({*members}) < len(np.unique(quads)) and key not in self.surfaces:
                markers[key] = outer[own]
        zones = {}
        for key, members in self.sets["ELSET"].items():
            if edges := [self.lines[tag] for tag in members if tag in self.lines]:
                markers[key] = places(edges)
            elif members and all(tag in cell for tag in members):
                zones[self.spelt[key]] = np.array([cell[tag] for tag in members])
        markers |= {key: places(edges) for key, edges in self.surfaces.items() if edges}
        return Quadrilaterals(
            np.array(list(self.nodes.values())).reshape(-1, 3),
            quads,
            notes,
            {},
            {"surface": np.array(list(self.patches.values()))},
            {self.spelt[key]: edges for key, edges in markers.items()},
            _materials(zones, len(quads)),
            node_orders.vtk,
            may_be_cut=True,
        )

    def _into(self, kind: str, card: _Card) -> list[int]:
        """Abaqus/CAE's own sets only serve its surfaces, and get no name."""
        if not (name := card.options.get(kind)):
            return []
        self.spelt.setdefault(name.upper(), name)
        return (self.internal if "INTERNAL" in card.options else self.sets[kind])[name.upper()]

    def _add_nodes(self, card: _Card) -> Iterator[int]:
        for line, text in card.rows:
            try:
                tag, *place = (number(word.strip() or "0") for word in text.rstrip(",").split(","))
                if not np.isfinite([tag, *place]).all() or len(place) < 2:
                    raise ValueError(text)
            except ValueError:
                raise InputError(
                    f"expected a node's number, x and y, not {quoted(text)}", line=line
                ) from None
            if int(tag) in self.nodes:
                raise InputError(f"node {int(tag)} comes twice; export one part alone", line=line)
            self.nodes[int(tag)] = [*place, 0.0][:3]
            yield int(tag)

    def _add_elements(self, card: _Card) -> list[int]:
        kind = card.options.get("TYPE", "").upper()
        if not (found := _QUAD.fullmatch(kind) or _LINE.fullmatch(kind)):
            raise not_quadrilaterals(f"elements of type {quoted(kind)}")
        size = int(found[1]) + kind.startswith("B")
        if len(values := card.values.astype(np.int64)) % (size + 1):
            raise InputError(
                f"each element of type {kind} needs {size} nodes; the file may be cut short"
            )
        for tag, *nodes in (rows := values.reshape(-1, size + 1)).tolist():
            if size < 4:
                self.lines[tag] = [nodes[0], nodes[-1]]
            else:
                self.quads[tag], self.patches[tag] = nodes, card.line
        return rows[:, 0].tolist()

    def _members(self, card: _Card) -> Iterator[int]:
        for line, text in card.rows:
            words = [word.strip() for word in text.split(",") if word.strip()]
            if "GENERATE" not in card.options:
                yield from (tag for word in words for tag in self._named(card.keyword, word, line))
            elif len(words) in (2, 3) and all(
                word.isdecimal() and 0 < int(word[:12]) <= 10 * MAX_NODES for word in words
            ):
                first, last, *step = map(int, words)
                yield from range(first, min(last, max([0, *self.nodes, *self.quads])) + 1, *step)
            else:
                raise InputError(
                    f"expected a first number, a last and a step, not {quoted(text)}", line=line
                )

    def _named(self, kind: str, word: str, line: int) -> list[int]:
        """A number, or a set; either may follow an instance's name."""
        for key in (word.strip('"').upper(), word.strip('"').upper().partition(".")[2]):
            if key.isdecimal():
                return [int(key[:18])]
            if key in self.sets[kind] or key in self.internal:
                return [*dict.fromkeys(self.sets[kind].get(key) or self.internal[key])]
        raise InputError(f"no set is called {quoted(word)}", line=line)

    def _add_surface(self, card: _Card) -> None:
        name, edges = card.options.get("NAME", "surface"), []
        for line, text in card.rows:
            word, _, face = map(str.strip, text.partition(","))
            if not (side := re.fullmatch(r"(?i)[SE]([1-4]),?", face)):
                notice(
                    f"left out the surface {quoted(name)},"
                    " which does not list the sides of elements"
                )
                return
            quads = (
                self.quads[tag] for tag in self._named("ELSET", word, line) if tag in self.quads
            )
            edges += [[quad[int(side[1]) - 1], quad[int(side[1]) % 4]] for quad in quads]
        self.spelt.setdefault(name.upper(), name)
        self.surfaces[name.upper()] = edges


def _materials(sets: dict[str, NDArray], count: int) -> dict[str, NDArray]:
    """Without Gmsh's set for each surface, and without those that have every cell."""
    return {
        name: cells
        for name, cells in sets.items()
        if len(np.unique(cells)) < count and not re.fullmatch(r"Surface\d+", name)
    }
