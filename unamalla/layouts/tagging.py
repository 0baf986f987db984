"""Carry the tags of a domain's edges over to the edges of its grid.

Each edge of the grid takes those of the nearest segment of the outline that runs its way. On a wall
that is the one that it lies on.
"""

import numpy as np
import shapely

from unamalla.domain.names import Labels, is_default
from unamalla.domain.places import ByName, Naming, namings
from unamalla.errors import InputError
from unamalla.layouts.region import Region
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import labelled, members_of, relabelled, with_labels
from unamalla.mesh.naming import with_names
from unamalla.mesh.views import SameKind, mesh_of
from unamalla.options import Request
from unamalla.plane.points import Flags, Indices, as_pairs, dot, unit


def tagged(grid: SameKind, region: Region, request: Request) -> SameKind:
    """With its names and its open boundaries. Places that only a grid has are looked for on it."""
    grid, opening = with_holes_of(grid, region), namings(request.open)
    names = np.full(len(mesh_of(grid).edges), "", object)
    if (region.names != "").any():
        sources = _sources(grid, region)
        owned = ~_are_steps(grid, region, sources)
        names[owned] = region.names[sources[owned]]
        is_open = owned & region.tagged(lambda tags: tags.is_open)[sources] & (names != "")
        for name in filter({*region.names}.difference(names).__contains__, request.open):
            if (nearest := _nearest_edge(grid, region, region.names == name)) is not None:
                names[nearest], is_open[nearest] = name, True
        if is_open.any():
            edges, labels = labelled(grid)
            grid = with_labels(grid, edges, np.where(is_open, names, labels), is_open)

    def found(naming: Naming, labels: Labels) -> Flags | None:
        name, text, place = naming
        if (name, text) not in region.resolved:
            return None
        return (names == name) | (labels == (place.name if isinstance(place, ByName) else None))

    rest = [each for each in opening if (each.name, each.text) not in region.resolved]
    given = namings(request.boundaries) + rest
    try:
        grid = with_names(grid, given, {each.name for each in rest}, found)
    except InputError as error:
        drawn = sorted({curve.name for curve in region.contour.curves} - {""})
        if drawn and "the grid's boundaries are" in error.cause:
            error.cause += f", and the file's names are {', '.join(map(repr, drawn[:12]))}"
        raise
    if request.farfield and "outer" in mesh_of(grid).tags:  # which solvers would take for a wall
        return with_names(grid, namings({"farfield": "outer"}))
    return grid


def with_holes_of(grid: SameKind, region: Region) -> SameKind:
    """The grid with hole1, hole2... numbered as the region's holes are."""
    if len(region.outline.rings) < 3 or region.contour.cut or len(region.domain.faces) > 1:
        return grid
    (edges, labels), rings = labelled(grid), region.outline.ring[_sources(grid, region)]
    for name, own in members_of(labels).items():
        if is_default(name) and name.startswith("hole") and rings[own].any():
            labels[own] = f"hole{np.bincount(rings[own])[1:].argmax() + 1}"
    return relabelled(grid, edges, labels)


def _sources(grid: Grid | Blocks, region: Region) -> Indices:
    """The outline's segment for each of the grid's edges."""
    tails, heads = region.frame.inward(mesh_of(grid).edges.places).T
    return region.outline.project((tails + heads) / 2, heads - tails)[0]


def _nearest_edge(grid: Grid | Blocks, region: Region, segments: Flags) -> int | None:
    """For a stretch that is too short to be any edge's nearest; None if no edge is by it."""
    tails, heads = region.frame.inward(mesh_of(grid).edges.places).T
    middle, way = region.outline.ends[segments].mean(), region.outline.steps[segments].sum()
    away = np.abs((tails + heads) / 2 - middle) / np.abs(heads - tails)
    nearest = int((away - dot(unit(heads - tails), complex(unit(way)))).argmin())
    return nearest if away[nearest] < 2 else None


def _are_steps(grid: Grid | Blocks, region: Region, sources: Indices) -> Flags:
    """The edges of a mask that only meet a named stretch, where that lies along a side."""
    mesh, outline = mesh_of(grid), region.outline
    if mesh.mask is None or not (on_side := mesh.edges.sides > 0).any():
        return np.zeros(len(sources), bool)
    ends, named = (
        region.frame.inward(mesh.edges.places)[on_side],
        np.flatnonzero(region.names != ""),
    )
    middles, sides = (
        shapely.points(as_pairs(outline.ends[named].mean(1))),
        shapely.linestrings(as_pairs(ends)),
    )
    nearest = shapely.STRtree(sides).nearest(middles)
    steps = np.diff(ends[nearest])[:, 0]
    along = dot(unit(steps), unit(outline.steps[named])) > 0.5
    along &= shapely.dwithin(middles, sides[nearest], np.abs(steps))
    found = ~on_side & np.isin(sources, named[along])
    # A straight stretch is on one side, though the fit has rounded its corner onto the next.
    for name in {*region.names[named]}:
        own, steps = region.names[sources] == name, outline.steps[region.names == name]
        counts = np.bincount(mesh.edges.sides[own & on_side], minlength=5)
        if abs(steps.sum()) > 0.95 * np.abs(steps).sum() and counts.max() > 0.7 * own.sum():
            found |= own & on_side & (mesh.edges.sides != counts.argmax())
    return found
