"""The rows beyond a bank that hold its tributaries, each in some columns, and the land between."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from unamalla.layouts.masked.river.channels import Channel
from unamalla.layouts.masked.river.rows import at, between, smoothed
from unamalla.plane.points import Flags, Points, arc_of, dot, unit, wedge

# In cells: all the rows of land beside a bank together, and the narrowest tributary.
LAND, NARROWEST = 1.5, 0.7
# In widths: a tributary's rows turn over this length from its mouth's direction to their own.
MOUTH_REACH = 2.5
# How much of a column of land the next may keep, and the least sine of an angle between them.
SCALES, LEAST_SINE = np.array([1, 0.97, 0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5]), 0.01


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
    offsets = LAND * cell * outward[:, None] * np.linspace(0, 1, count + 1)
    water, arms = np.zeros((len(wet), count), bool), sorted(arms, key=lambda arm: arm[0])
    for first, nodes in arms:
        rows = nodes.shape[1] - 1
        water[first : first + len(nodes) - 1, :rows] = True
        onward = unit(nodes[:, -1] - nodes[:, -2]).mean() * cell
        beyond = nodes[:, -1:] + onward * np.sqrt(np.linspace(0, 1, count - rows + 1)[1:])
        offsets[first : first + len(nodes)] = np.column_stack([nodes, beyond]) - nodes[:, :1]
    stops = [-1, *(k for first, nodes in arms for k in (first, first + len(nodes) - 1)), len(z)]
    for low, high in zip(stops[::2], stops[1::2], strict=True):
        gap, thin = slice(low + 1, high), offsets[low + 1 : high].copy()
        ahead = _receding(offsets[low], bank[low:high], thin, 1) if low >= 0 else thin[:0]
        behind = thin[:0]
        if high < len(z):
            behind = _receding(offsets[high], bank[low + 1 : high + 1][::-1], thin[::-1], -1)
        if len(ahead) + len(behind) > len(thin):  # two tributaries share this land
            offsets[gap] = np.linspace(offsets[low], offsets[high], len(thin) + 2)[1:-1]
        else:
            offsets[gap] = np.concatenate(
                [ahead, thin[len(ahead) : len(thin) - len(behind)], behind[::-1]]
            )
    return np.column_stack([z, bank[:, None] + offsets[:, 1:]]), np.column_stack([wet, water])


def _receding(edge: Points, bank: Points, thin: Points, way: int) -> Points:
    """The columns of land from a tributary's edge on along the bank, until they are `thin` ones.

    Each is the nearest to a thin one, among a few, that leaves convex cells. It is the last column
    scaled down, or drawn back along itself and moved aside; and perhaps turned toward upright.
    """
    columns, rows = [edge], np.arange(len(edge))
    for k, (step, upright) in enumerate(zip(np.diff(bank), thin, strict=True)):
        # The first cells leave the fit some room to move the tributary's bank.
        last, scales = columns[-1], SCALES if k > 1 else SCALES[:3]
        aside = -1j * way * abs(step) * unit(np.gradient(smoothed(last, len(last) / 20)))
        aside = (aside - step) * np.minimum(arc_of(last) / (4 * abs(step)), 1)
        tried = np.array([*np.outer(scales, last), *at(last + aside, np.outer(scales, rows))])
        turns = np.array([0, 0.1, 0.3, 0.6, 1] if k > 1 else [0])[:, None, None]
        tried = (tried + turns * (upright - tried)).reshape(-1, len(last))
        across, onward = unit(tried + step - last), (unit(np.diff(last)), unit(np.diff(tried)))
        sines = way * np.array(
            [wedge(a, b) for a in (across[:, 1:], across[:, :-1]) for b in onward]
        )
        worst = np.minimum(sines.min((0, 2)), LEAST_SINE)
        best = tried[np.lexsort((np.abs(tried - upright).max(1), -worst))[0]]
        if np.allclose(best, upright):
            break
        columns.append(best)
    return np.reshape(columns[1:], (-1, len(edge)))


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
