"""The rows beyond a channel's banks, out across its floodplain."""

from dataclasses import replace
from itertools import repeat

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from unamalla.layouts.bodies.marching import marched, mirrored
from unamalla.layouts.masked.river.rows import ChannelRows, at, harmonic, smoothed
from unamalla.plane.points import Array, Points, arc_of, as_pairs, unit, wedge

# From a channel's rows to a floodplain's, each is at most this much thicker than the last.
GROWTH = 1.25
# The rate at which those rows lose the channel's bends, over that of a harmonic map. At 1 they
# would meet outside a tight bend, and at 0 the columns would meet inside it.
FLATTENING = 0.4
# A row is smoothed over this share of its distance from the bank.
EVENING = 0.6


def with_floodplains(rows: ChannelRows, water: Points, cell: float) -> tuple[ChannelRows, int]:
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
    # A straight course keeps the columns apart, but one that cuts a bend makes the rows cross.
    for over in reach / spacing * np.array([2, 1, 0.5, 0.25]):
        course = smoothed(smoothed(longer, over), over)[own]
        away = _to_the_left(course, np.append(water, bank + 0.5j * reach * unit(np.gradient(bank))))
        marks = np.linspace(0, len(bank) - 1, int(8 * spacing * len(bank) / away) + 4)
        far = marched(at(course, marks), away + cell, False).points[:, -1]
        far = CubicSpline(marks, far)(np.arange(len(bank)))
        gap = np.abs(far - bank).mean()
        count = int(gap / cell + max(np.log(cell / thickness.mean()), 0) / np.log(GROWTH) / 2) + 2
        rows = harmonic(longer, mirrored(far, ways), count, FLATTENING * gap / spacing)[:, own]
        if (wedge(np.diff(rows)[1:], np.diff(rows, axis=0)[:, 1:]) > 0).all():
            break
    # The rows' thickness is graded from the channel's, and then scaled to fill the gap.
    wanted = np.abs(wedge(unit(np.gradient(rows[1:] + rows[:-1], axis=1)), np.diff(rows, axis=0)))
    graded, depths = (
        _graded(wanted, thickness).cumsum(0),
        np.pad(wanted.cumsum(0), ((1, 0), (0, 0))),
    )
    rows = np.column_stack([*map(np.interp, graded.T, depths.T, rows.T)])
    over = EVENING * graded.mean(1) / spacing
    return np.array(
        [smoothed(mirrored(*each), k)[own] for *each, k in zip(rows, repeat(ways), over)]
    )


def _graded(wanted: Array, first: Array) -> Array:
    """Rows as nearly of these sizes as can grow from the `first`, and with the same sum."""
    steps = GROWTH ** np.arange(0.5, len(wanted))[:, None].clip(0, 100)
    low, high = np.zeros(len(first)), np.full(len(first), 10.0)
    for _ in range(24):
        sizes = (wanted * (middle := (low + high) / 2)).clip(first / steps, first * steps)
        short = sizes.sum(0) < wanted.sum(0)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return sizes * wanted.sum(0) / sizes.sum(0)
