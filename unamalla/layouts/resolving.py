"""Resolve a request's names, kinds of boundary and periodic pairs, as tags on a domain's edges."""

from itertools import count

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.assembly import Assembly
from unamalla.domain.domain import Domain, Kind, Tags
from unamalla.domain.drawn import under_label
from unamalla.domain.locating import segments_at, split_at, with_ends_of
from unamalla.domain.names import Labels
from unamalla.domain.outline import Outline
from unamalla.domain.places import ByFunction, ByName, Naming, namings
from unamalla.ocean.open_sides import seas
from unamalla.options import Request
from unamalla.plane.points import Flags


def resolved(
    domain: Domain, contour: Contour, request: Request
) -> tuple[Domain, frozenset[tuple[str, str]]]:
    """The tagged domain, and the name and text of each place that it has. The rest need a grid."""
    opening, naming = namings(request.open), namings(request.boundaries)
    domain = with_ends_of(domain, [each.place for each in opening + naming])
    outline, found = Outline.of_domain(domain), set()
    holes = (f"hole{k}" for k in count(1))
    rings = [next(holes) if k else "outer" for face in domain.faces for k in range(len(face.loops))]
    drawn = [edge.tags for edge in domain.edges]
    defaults: Labels = np.array(rings, object)[outline.ring]

    def applied(given: list[Naming], names: Labels, with_functions: bool = False) -> Labels:
        """A function is meant for a grid's edges, so here it only tells the kind of boundary."""
        names = names.copy()
        for name, text, place in given:
            if with_functions or not isinstance(place, ByFunction):
                chosen = segments_at(place, outline, np.where(names == "", defaults, names))
                chosen |= np.array([text in tags.aliases for tags in drawn])[outline.edges]
                if isinstance(place, ByName) and not chosen.any():
                    chosen = under_label(outline, contour.curves, text)
                names[chosen] = name
                found.update([(name, text)] * bool(chosen.any() and not with_functions))
        return names

    unnamed = np.full(len(defaults), "", object)
    opened = seas(outline, contour, request, applied(opening, unnamed, True))
    given = np.array([tags.name for tags in drawn], object)[outline.edges]
    guessed = np.where(np.isin(opened, ["", *request.open]), given, opened)
    names, aliases = (
        applied(naming, applied(opening, guessed)),
        applied(naming, np.where(opened == "", given, opened), True),
    )

    def having(*wanted: str) -> Flags:
        return np.isin(aliases, wanted) | np.isin(defaults, wanted)

    kinds = np.where(opened != "", Kind.OPEN, Kind.COAST)
    # The sides of one block are not known yet, so a wall on any makes walls of them all.
    walls = [wall.side if isinstance(wall.side, str) else "outer" for wall in request.walls]
    kinds[
        having(*walls) | bool(request.exact or request.farfield or isinstance(contour, Assembly))
    ] = Kind.WALL
    partners = unnamed.copy()
    for first, second in request.periodic_sides:
        if (own := having(first)).any() and (other := having(second)).any():
            kinds[own | other], partners[own], partners[other] = Kind.PERIODIC, second, first
    columns = names, aliases, defaults, kinds, partners, opened != ""
    changes = np.flatnonzero(np.any([each != each[outline.before] for each in columns], 0))
    split = split_at(domain, outline, changes, np.zeros(len(changes)), outline.points[changes])
    return _tagged(split, outline, columns), frozenset(found)


def _tagged(domain: Domain, outline: Outline, columns: tuple[np.ndarray, ...]) -> Domain:
    """Each edge takes the tags of the segment of the `outline` that it begins with."""
    own, tags = Outline.of_domain(domain), {}
    assert own.edges is not None
    edges, firsts = np.unique(own.edges, return_index=True)
    for edge, first in zip(edges.tolist(), firsts.tolist(), strict=True):
        # Splitting a closed curve moves the start of its ring.
        start, stop = outline.firsts[own.ring[first] + np.arange(2)]
        k = (
            first
            if own.points[start] == outline.points[start]
            else start + int((outline.ends[start:stop] == own.ends[first]).all(1).argmax())
        )
        name, alias, default, kind, partner, is_open = (column[k] for column in columns)
        tags[max(edge, ~edge)] = Tags(
            name, frozenset({alias, default} - {""}), Kind(kind), partner, bool(is_open)
        )
    return domain.with_tags(tags)
