"""The depth of each cell from several sets of samples, a later one on top where it has data."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from unamalla.errors import counted, notice
from unamalla.ocean.depth.land import on_land
from unamalla.ocean.depth.sampling import Cells, Sampled
from unamalla.plane.points import Array


class Layer(NamedTuple):
    """Samples, and the `gaps` where their source has none. `positive` may be "up" or "down"."""

    points: Array
    values: Array
    gaps: Array
    positive: str | None
    name: str = ""
    # Values under this are more likely elevations than depths.
    mostly_under: float = 0.0


def stacked(cells: Cells, layers: Iterable[Layer], coast: float = 0) -> tuple[Array, list[Layer]]:
    """Depths, positive downwards; and the layers as elevations. Land is above the `coast`.

    A cell that no layer covers takes the depth of the nearest.
    """
    below: Sampled | None = None
    elevations = []
    for layer in layers:
        top, upward = _depths(cells, layer, below is not None, coast)
        remark = " (took the values as elevations, positive up)" * upward
        elevations.append(layer if upward else layer._replace(values=0 - layer.values))
        if below is not None:
            shown = top.amid | (~below.amid & (top.distance < below.distance))
            notice(f"{layer.name} gives {shown.sum():,} of {len(shown):,} cells{remark}")
            values = np.where(shown, top.values, below.values)
            distance = np.minimum(top.distance, below.distance)
            top = Sampled(values, distance, top.near | below.near, top.amid | below.amid)
        else:
            first_remark = remark
        below = top
    assert below is not None
    depth, uncovered = below.values, cells.areas[~below.near].sum() / (cells.areas.sum() or 1.0)
    notice(
        f"depths run from {depth.min():.4g} to {depth.max():.4g}{first_remark};"
        f" {uncovered:.1%} of the region has no data near it"
    )
    if dry := int((depth <= 0).sum()):
        notice(f"the bed is at or above the datum in {dry:,} of {len(depth):,} cells")
    return depth, elevations


def _depths(cells: Cells, layer: Layer, is_on_top: bool, coast: float) -> tuple[Sampled, bool]:
    """One layer's, and whether its values are elevations."""
    points, values = layer.points, layer.values
    owners = cells.owners(points)
    found = cells.sampled(points, values, owners)
    usual = np.median(found.values[found.amid] if found.amid.any() else found.values)
    upward = layer.positive == "up" or (layer.positive is None and bool(usual < layer.mostly_under))
    land = on_land(
        cells.centres, cells.sides, points, (values if upward else -values) - coast, owners
    )
    if land.any():
        if leaked := int((land & (owners >= 0)).sum()):
            notice(f"left out {counted(leaked, 'sample')} of land within wet cells")
        found = cells.sampled(points[~land], values[~land], owners[~land])
    if is_on_top and len(gaps := layer.gaps[np.isfinite(layer.gaps).all(1)]):
        to_gap, to_data = (
            KDTree(places, balanced_tree=False).query(cells.centres)[0] for places in (gaps, points)
        )
        found = found._replace(amid=found.amid & (to_data <= to_gap))
    return found._replace(values=0 - found.values) if upward else found, upward
