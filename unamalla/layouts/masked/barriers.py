"""Give a fitted mask its barriers: the user's lines, snapped to edges, and its thin land."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from unamalla.domain.outline import Outline
from unamalla.errors import InputError
from unamalla.layouts.job import Job
from unamalla.mesh import Grid
from unamalla.mesh.barriers import (
    DAM,
    LINE,
    THIN_LAND,
    WEIR,
    as_barriers,
    between_wet_cells,
    edges_of,
)
from unamalla.mesh.grid import nodes_of
from unamalla.mesh.quality import in_region
from unamalla.ocean.thin_land import thin_dams
from unamalla.plane.points import Flags, Indices, Points, as_pairs

# In cells: a line that ends this near the coast was meant to reach it.
REACHES = 0.25


def with_barriers(grid: Grid, job: Job) -> Grid:
    frame, outline, zoning = job.region.frame, job.region.outline, job.request.zoning
    z, wet, barriers = frame.inward(grid.nodes), in_region(grid), []
    for name in dict(job.guides.lines):
        paths = [frame.inward(path) for own, path in job.guides.lines if own == name]
        lines = shapely.line_merge(shapely.MultiLineString([*map(as_pairs, paths)]))
        if not len(edges := snapped(lines, z, wet, outline)):
            raise InputError(f"the line {name} is outside the region, or shorter than a cell")
        kind = DAM if name in zoning.split else WEIR if name in zoning.weir else LINE
        barriers += as_barriers(name, kind, edges)
    taken = {*map(bytes, edges_of(barriers, DAM, WEIR))}
    dams = thin_dams(z, wet, outline)
    dams = dams[np.array([bytes(edge) not in taken for edge in dams], bool)]
    barriers += as_barriers(THIN_LAND, DAM, dams)
    return replace(grid, barriers=tuple(barriers)) if barriers else grid


def snapped(lines: shapely.Geometry, z: Points, wet: Flags, outline: Outline) -> Indices:
    """(E, 2, 2): the nodes of the edges nearest to some lines, in a chain with no gap."""
    cell = wet.sum() ** -0.5
    nodes, shore = np.argwhere(nodes_of(wet)), nodes_of(~np.pad(wet, 1))[1:-1, 1:-1]
    on_shore = nodes[shore[tuple(nodes.T)]]
    every, coastal = (KDTree(as_pairs(z[tuple(own.T)])) for own in (nodes, on_shore))
    found: set[tuple[tuple[int, int], ...]] = set()
    for part in shapely.get_parts(shapely.line_merge(lines & outline.region)):
        places = shapely.get_coordinates(part.segmentize(cell / 8))
        path = nodes[every.query(places)[1]]
        ends = shapely.dwithin(outline.lines, shapely.points(places[[0, -1]]), REACHES * cell)
        first, last = on_shore[coastal.query(places[[0, -1]])[1]]
        stops = [*[first] * int(ends[0]), *path, *[last] * int(ends[1])]
        found |= {tuple(sorted(pair)) for pair in pairwise(_staircase(stops, z, part))}
    edges = np.array(sorted(found), np.int64).reshape(-1, 2, 2)
    return edges[between_wet_cells(edges, wet)]


def _staircase(stops: list[Indices], z: Points, line: shapely.LineString) -> list[tuple[int, int]]:
    """From node to neighbouring node through the stops, without any step that is taken back."""
    path = [tuple(stops[0].tolist())]
    for p, q in (stop.tolist() for stop in stops[1:]):
        while (here := path[-1]) != (p, q):
            i, j = here
            steps = [(i + (p > i) - (p < i), j), (i, j + (q > j) - (q < j))]
            steps = [step for step in steps if step != here]
            step = min(steps, key=lambda at: line.distance(shapely.Point(z[at].real, z[at].imag)))
            path = path[:-1] if path[-2:-1] == [step] else [*path, step]
    return path
