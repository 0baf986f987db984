"""The crest of a weir: the highest ground along each of its edges, which a cell's mean hides."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from unamalla.mesh.barriers import WEIR, MaskBarrier, cells_beside, edges_of
from unamalla.ocean.depth.layers import Layer
from unamalla.plane.points import Array
from unamalla.plane.rings import norm

# In edges, from the middle of one: the line that it stands for passes within this.
REACH = 0.75


def with_crests(
    barriers: Sequence[MaskBarrier], nodes: Array, depth: Array, layers: Sequence[Layer]
) -> list[MaskBarrier]:
    """Each weir edge by edge. The `layers` are elevations, and a later one lies on top."""
    edges = edges_of(barriers, WEIR)
    ends = nodes[tuple(np.moveaxis(edges, -1, 0))]
    beds = -depth[tuple(np.moveaxis(cells_beside(edges), -1, 0))].min(1)
    crests, reach = beds.copy(), REACH * norm(ends[:, 1] - ends[:, 0])
    for layer in layers:
        near = KDTree(layer.points, balanced_tree=False).query_ball_point(ends.mean(1), reach)
        crests = np.array(
            [max(layer.values[own], default=old) for own, old in zip(near, crests, strict=True)]
        )
    names = [each.name for each in barriers if each.kind == WEIR for _ in each.nodes[1:]]
    weirs = zip(names, edges.tolist(), np.maximum(crests, beds).tolist(), strict=True)
    others = [each for each in barriers if each.kind != WEIR]
    return others + [
        MaskBarrier(name, start, end, WEIR, crest) for name, (start, end), crest in weirs
    ]
