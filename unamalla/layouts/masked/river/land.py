"""The rows beyond a bank: those across a floodplain, or those of its tributaries and the land."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from unamalla.layouts.bodies.marching import marched, mirrored
from unamalla.layouts.masked.river.channels import Channel
from unamalla.layouts.masked.river.rows import Rows, at, between, harmonic, smoothed
from unamalla.plane.points import Array, Flags, Points, arc_of, as_pairs, dot, unit, wedge

# From a channel's rows to a floodplain's, each is at most this much thicker than the last.
GROWTH = 1.25
# The rate at which those rows lose the channel's bends, over that of a harmonic map. At 1 they
# would meet outside a tight bend, and at 0 the columns would meet inside it.
FLATTENING = 0.4
# In cells: all the rows of land beside a bank together, and the narrowest tributary.
LAND, NARROWEST = 1.5, 0.7
# In widths: a tributary's rows turn over this length from its mouth's direction to their own.
MOUTH_REACH = 2.5


def with_floodplains(rows: Rows, water: Points, cell: float) -> tuple[Rows, int]:
    """With rows of about this size past all the `water`; and how many are right of the channel."""
    lines = rows.lines
    right, left = _across(lines[::-1, ::-1], water, cell)[::-1, ::-1], _across(lines, water, cell)
    lines = np.concatenate([right, lines, left])
    return replace(rows, lines=lines, middle=rows.middle + len(right)), len(right)


def _to_the_left(line: Points, water: Points) -> float:
    """How far the water reaches."""
    away, nearest = KDTree(as_pairs(line)).query(as_pairs(water))
    return float(away[wedge(np.gradient(line)[nearest], water - line[nearest]) > 0].max(initial=0))


def _across(lines: Points, water: Points, cell: float) -> Points:
    """The rows to the left of the last line, out to one past the water that does not meander."""
    bank, thickness = lines[-1], np.abs(lines[-1] - lines[-2])
    if (reach := _to_the_left(bank, water)) < cell / 2:
        return lines[:0]
    spacing = arc_of(bank)[-1] / len(bank)
    ways = unit(bank[[1, -1]] - bank[[0, -2]])
    longer, own = mirrored(bank, ways), slice(len(bank) - 1, 2 * len(bank) - 1)
    course = smoothed(smoothed(longer, 2 * reach / spacing), 2 * reach / spacing)[own]
    reach = _to_the_left(course, np.append(water, bank + 1j * reach / 2 * unit(np.gradient(bank))))
    marks = np.linspace(0, len(bank) - 1, int(8 * spacing * len(bank) / reach) + 4)
    far = marched(at(course, marks), reach + cell, False).points[:, -1]
    far = CubicSpline(marks, far)(np.arange(len(bank)))
    gap = np.abs(far - bank).mean()
    count = int(gap / cell + max(np.log(cell / thickness.mean()), 0) / np.log(GROWTH) / 2) + 2
    rows = harmonic(longer, mirrored(far, ways), count, FLATTENING * gap / spacing)[:, own]
    # The rows' thickness is graded from the channel's, and then scaled to fill the gap.
    wanted = np.abs(wedge(unit(np.gradient(rows[1:] + rows[:-1], axis=1)), np.diff(rows, axis=0)))
    steps = GROWTH ** np.arange(0.5, count)[:, None].clip(0, 100)
    low, high = np.zeros(len(bank)), np.full(len(bank), 10.0)
    for _ in range(24):
        sizes = (wanted * (middle := (low + high) / 2)).clip(thickness / steps, thickness * steps)
        short = sizes.sum(0) < wanted.sum(0)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    graded, depths = sizes.cumsum(0), np.pad(wanted.cumsum(0), ((1, 0), (0, 0)))
    graded *= depths[-1] / graded[-1]
    return np.column_stack([*map(np.interp, graded.T, depths.T, rows.T)])


def with_tributaries(
    z: Points, wet: Flags, tributaries: Sequence[Channel], cell: float
) -> tuple[Points, Flags]:
    """With rows past the last j, which is the left bank. Each tributary takes some columns."""
    bank, arms, taken = z[:, -1], [], np.zeros(len(z), bool)
    for each in sorted(tributaries, key=lambda each: -each.area):
        if each.width > NARROWEST * cell and (arm := _arm(bank, each, cell)):
            first, nodes = arm
            if not taken[max(first - 1, 0) : first + len(nodes) + 1].any():
                taken[first : first + len(nodes)] = True
                arms.append(arm)
    if not arms:
        return z, wet
    count = max(nodes.shape[1] for _, nodes in arms) - 1
    outward = 1j * unit(ndimage.gaussian_filter1d(np.gradient(bank), 2))
    depths = np.sqrt(np.linspace(0, 1, count + 1))
    offsets, water = LAND * cell * outward[:, None] * depths, np.zeros((len(wet), count), bool)
    shares, pulls = np.zeros(len(z)), np.zeros_like(offsets)
    for first, nodes in arms:
        own, rows = slice(first, first + len(nodes)), nodes.shape[1] - 1
        water[first : own.stop - 1, :rows] = True
        onward = unit(nodes[:, -1] - nodes[:, -2]).mean() * cell
        beyond = nodes[:, -1:] + onward * np.sqrt(np.linspace(0, 1, count - rows + 1)[1:])
        whole = np.column_stack([nodes, beyond]) - nodes[:, :1]
        pulls[own], shares[own] = whole, 1
        for edge, way, start in ((whole[0], -1, first), (whole[-1], 1, own.stop - 1)):
            columns = np.arange(start + way, len(z) if way > 0 else -1, way)
            columns = columns[: np.append(taken[columns], True).argmax()]
            weights = _fading(way * (bank[columns] - bank[columns - way]), edge, way)
            if len(columns) and 0 < columns[-1] < len(z) - 1:  # as far as the next tributary
                weights *= np.linspace(1, 0, len(columns) + 2)[1:-1]
            pulls[columns] += weights[:, None] * edge
            shares[columns] += weights
    offsets = pulls + (1 - shares.clip(0, 1))[:, None] * offsets
    return np.column_stack([z, bank[:, None] + offsets[:, 1:]]), np.column_stack([wet, water])


def _fading(steps: Points, edge: Points, way: int) -> Array:
    """How much of a tributary's edge each next column of land follows, with its cells convex.

    A column is the edge, scaled and moved along the bank. The scale falls as fast as the edge's own
    bends allow, and is gone before the bank turns to run along the edge.
    """
    ahead, middles = unit(np.diff(edge)), (edge[1:] + edge[:-1]) / 2
    room, need = wedge(steps[:, None], ahead), way * wedge(middles, ahead)
    falls = np.where(need > 0, 0.8 * room / np.maximum(need, 1e-300), np.inf).min(1, initial=np.inf)
    return (1 - falls.clip(0.02, 0.25).cumsum()).clip(0)


def _arm(bank: Points, channel: Channel, cell: float) -> tuple[int, Points] | None:
    """A tributary's first column, and its nodes, of which the first row is on the bank."""
    mouth = np.array([channel.left[0], channel.right[0]])
    places = np.abs(bank[:, None] - mouth).argmin(0)
    side = np.abs(np.diff(bank))[min(places.sum() // 2, len(bank) - 2)]
    count = max(round(np.sqrt(channel.width * abs(mouth[1] - mouth[0])) / side), 2)
    first = int(places.sum() - count + 1) // 2
    if first < 0 or first + count >= len(bank):
        return None
    rows = between(channel.right, channel.left, channel.width, cell, count)
    nodes = rows.nodes(max(round(channel.length / cell), 2) + 1).T[::-1]
    own, away = bank[first : first + count + 1], arc_of(nodes.mean(0))
    # Rows that the main channel has covered are left out.
    outward = 1j * unit(own[-1] - own[0])
    start = min(int((dot(nodes.mean(0) - own.mean(), outward) > -cell / 2).argmax()), len(away) - 2)
    nodes, away = nodes[:, start:], away[start:] - away[start]
    reach = min(MOUTH_REACH * channel.width, away[-1])
    return first, nodes + (own - nodes[:, 0])[:, None] * (1 - (away / reach).clip(0, 1)) ** 2
