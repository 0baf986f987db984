"""Another program's named boundaries, found again on the grid that its cells make."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import checked_name, checked_pairs
from unamalla.errors import InputError, notice
from unamalla.formats.text import quoted
from unamalla.mesh.boundaries import labelled, relabelled
from unamalla.mesh.pairs import with_periodic
from unamalla.mesh.views import SameKind, mesh_of
from unamalla.mesh.zones import with_lines
from unamalla.plane.points import Array, as_complex


def with_markers(grid: SameKind, points: Array, markers: Mapping[str, NDArray]) -> SameKind:
    """Each marker's edges are (E, 2) numbers of `points`. A later marker covers an earlier one."""
    edges, labels = labelled(grid)
    mesh = mesh_of(grid)
    at, inside, lines = _by_ends(edges.places), _by_ends(mesh.sides.places), mesh.line_tags
    names: dict[str, str] = {}
    for given, pairs in markers.items():
        if pairs.size and not 0 <= pairs.min() <= pairs.max() < len(points):
            raise InputError(f"{quoted(given)} refers to a point that the file does not have")
        listed = list(map(tuple, as_complex(points[pairs]).tolist()))
        found = [at[ends] for ends in listed if ends in at]
        inner = [inside[ends] for ends in listed if ends not in at and ends in inside]
        if lost := len(listed) - len(found) - len(inner):
            notice(f"left out {lost:,} edges of {quoted(given)}, which are not on the boundary")
        inner = [k for k in inner if not (lines[k] or lines[mesh.partners[k]])]
        lines[inner] = _usable(given, set(markers))
        if found:
            labels[found] = names[given] = _usable(given, set(markers) | set(names.values()))
    for given, name in names.items():
        if name not in labels:
            notice(f"left out the boundary {quoted(given)}, as later names cover it")
        elif name != given:
            notice(f"renamed the boundary {quoted(given)} to {name}")
    return relabelled(with_lines(grid, lines) if (lines != "").any() else grid, edges, labels)


def with_links(grid: SameKind, points: Array, links: Sequence[NDArray]) -> SameKind:
    """With the periodic pairs that these rows of a point and its image make of its boundaries."""
    (edges, labels), pairs = labelled(grid), []
    for link in links:
        sides = [
            np.isin(as_complex(edges.places), as_complex(points[own])).all(1) for own in link.T
        ]
        names = [{*labels[side]} for side in sides]
        pairs.append((names[0].pop(), names[1].pop()) if [*map(len, names)] == [1, 1] else ("", ""))
    for first, second in dict.fromkeys(pairs):
        try:
            grid = with_periodic(grid, checked_pairs([(first, second)]))
        except InputError:
            notice("left out a periodic pair of curves, as they are not two whole boundaries")
    return grid


def _by_ends(places: Array) -> dict[tuple[complex, ...], int]:
    """Either way round, but on a crack each side has its own."""
    ends = list(map(tuple, as_complex(places).tolist()))
    return {pair[::way]: k for way in (-1, 1) for k, pair in enumerate(ends)}


def _usable(given: str, taken: set[str]) -> str:
    try:
        return checked_name(given)
    except InputError:
        plain = unicodedata.normalize("NFKD", given).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
    name = (name if name[:1].isalpha() and name != given else f"boundary_{name}")[:28]
    return next(n for k in range(1, len(taken) + 2) if (n := name + f"_{k}" * (k > 1)) not in taken)
