"""From an outline to cells that lie on it: sizes, cross field, T-mesh, quantization.

Input: an outline, the vertices that must be nodes, and a size field. Output: quadrilaterals whose
boundary nodes are on the outline.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unamalla.activity import doing
from unamalla.domain.outline import Outline
from unamalla.errors import NoPartition
from unamalla.layouts.blocks.tmesh.corners import Corners, Quads
from unamalla.layouts.blocks.tmesh.counts import (
    check_crowding,
    equal_arcs,
    ideal_counts,
    least_counts,
    near_count,
)
from unamalla.layouts.blocks.tmesh.field import CrossField, cross_field
from unamalla.layouts.blocks.tmesh.filling import filled_faces
from unamalla.layouts.blocks.tmesh.graph import TMesh, t_mesh
from unamalla.layouts.blocks.tmesh.motorcycles import traced
from unamalla.layouts.blocks.tmesh.triangulation import triangulated
from unamalla.mesh.plan import Density
from unamalla.plane.points import Array, Indices
from unamalla.sizing.size_field import SizeField

# A field that calls for so many times the cells that are wanted cannot be scaled down to them.
MOST_GRADED = 1.7


class Aims(NamedTuple):
    """The sizes of the `field` and any `density`, scaled to so many `cells` a unit area if given.

    There are edges enough for the boundary to `turn` no more than so far at a node that is not
    pinned. `reach` and `keeps_corners` are as for `cross_field`.
    """

    field: SizeField
    turn: float
    reach: float
    density: Density | None = None
    cells: float | None = None
    keeps_corners: bool = False
    # Sizes that the triangles must follow, to see the density.
    peaks: tuple[SizeField, ...] = ()
    # The factor by which the count may fall toward that of the largest cells.
    fewer: float = 1.0


def conforming(given: Corners, aims: Aims) -> Quads:
    outline, pinned, field = given.outline, given.pinned, aims.field
    doing("planning: background triangulation")
    background, distances = triangulated(
        outline, pinned, replace(field, others=(*field.others, *aims.peaks))
    )
    sampled, sizes = background.outline, field(background.points)
    if aims.density:
        even = field.largest / np.sqrt(background.sampled(aims.density))
        even *= np.sqrt(background.count(even) / outline.area) * field.largest
        sizes = np.where(sizes < field.largest, np.minimum(sizes, even), even)
    wanted = aims.cells * outline.area if aims.cells else background.count(sizes)
    if background.count(sizes) > MOST_GRADED * wanted:
        raise NoPartition("the outline is rough", field.finest_place)
    wanted = max(wanted / aims.fewer, min(wanted, outline.area / field.largest**2))
    corners = distances.searchsorted(outline.arc[pinned])
    doing("planning: cross field")
    cross = cross_field(
        background, sizes, corners, given.valences[pinned], aims.reach, (), aims.keeps_corners
    )
    doing("planning: separatrices")
    mesh = partitioned(cross, sampled, corners, distances, outline.perimeters)
    doing("planning: quantization")
    least = least_counts(mesh, outline, sampled.turning, distances, corners, aims.turn)
    numbering = near_count(
        mesh, ideal_counts(mesh, outline), least, equal_arcs(mesh, given), wanted
    )
    check_crowding(mesh, numbering, outline, field.largest)
    return filled_faces(mesh, numbering, given)


def partitioned(
    cross: CrossField, sampled: Outline, corners: Indices, distances: Array, perimeters: Array
) -> TMesh:
    fixed = np.append(corners, cross.singular)
    # A smooth hole gets a track too, or a face could go all the way round it.
    smooth = np.setdiff1d(sampled.ring, np.append(0, sampled.ring[corners]))
    tracks = traced(cross, np.append(fixed, sampled.firsts[smooth]))
    return t_mesh(cross, tracks, sampled, distances, perimeters, fixed)
