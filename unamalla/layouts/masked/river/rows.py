"""An orthogonal grid between lines that run side by side, as a river's banks do.

The lines are matched point to point, and the rows of the grid are harmonic between them. Its
columns are their orthogonal trajectories (Eiseman, "Orthogonal grid generation", 1982).
"""

from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
from scipy import fft, ndimage

from unamalla.plane.points import Array, Flags, Points, arc_of, dot, unit, wedge

# Points on a bank for each of the channel's widths, and at least for each cell.
PER_WIDTH, PER_CELL = 16, 2
# In the channel's local widths: a bank's wobbles of this length are left to the fit.
WOBBLE = 0.2
# A bank's curvature times the width is brought under this, in so many rounds at most.
SHARPEST, ROUNDS = 4, 12
# A slanting end is turned square over this many times its slant, as a length.
SQUARING = 3


def evenly(line: Points, spacing: float) -> Points:
    arc = arc_of(line)
    return np.interp(np.linspace(0, arc[-1], int(arc[-1] / spacing) + 3), arc, line)


def smoothed(line: Points, over: float) -> Points:
    """Without wobbles of so many points. Its ends stay, and its bends are not cut."""
    chord, waves, rates = _as_waves(line)
    once = np.exp(-((rates * over) ** 2) / 2)
    return chord + _of_waves(waves * once * (2 - once))


def harmonic(one: Points, other: Points, rows: int, apart: float) -> Points:
    """(rows + 1, S): the solution of Laplace's equation in a strip, so many points across."""
    lines, shares = np.zeros((rows + 1, len(one)), complex), np.linspace(0, 1, rows + 1)[:, None]
    for line, away in ((one, shares), (other, 1 - shares)):
        chord, waves, rates = _as_waves(line)
        k = rates * apart
        decay = np.exp(-k * away) * np.expm1(-2 * k * (1 - away)) / np.expm1(-2 * k)
        lines += chord * (1 - away) + _of_waves(waves * decay)
    return lines


def _as_waves(line: Points) -> tuple[Points, Points, Array]:
    """A line as its chord and a sine series, with each term's radians from point to point."""
    chord = np.linspace(line[0], line[-1], len(line))
    return chord, fft.dst((line - chord)[1:-1], 1), np.linspace(0, np.pi, len(line))[1:-1]


def _of_waves(waves: Points) -> Points:
    return np.pad(fft.idst(waves, 1), [(0, 0)] * (waves.ndim - 1) + [(1, 1)])


def continued(line: Points, before: float, after: float) -> Points:
    """Straight on past its ends by these lengths."""
    head, tail = line[1] - line[0], line[-1] - line[-2]
    first, last = (
        step * np.arange(1, int(np.ceil(length / abs(step))) + 1)
        for step, length in ((head, before), (tail, after))
    )
    return np.concatenate([line[0] - first[::-1], line, line[-1] + last])


def matched(one: Points, other: Points, over: float) -> tuple[Array, Array]:
    """Places on two lines, as fractional indices, that face each other; smooth `over` so many."""
    a, b, i, j, pairs = one.tolist(), other.tolist(), 0, 0, [(0, 0)]
    while i + j < len(a) + len(b) - 2:
        if j == len(b) - 1 or (i < len(a) - 1 and abs(a[i + 1] - b[j]) < abs(a[i] - b[j + 1])):
            i += 1
        else:
            j += 1
        pairs.append((i, j))
    longer = np.pad(
        np.array(pairs, float).T, ((0, 0), (len(pairs),) * 2), "reflect", reflect_type="odd"
    )
    first, second = ndimage.gaussian_filter1d(longer, 2 * over)[:, len(pairs) : -len(pairs)]
    return first, second


def at(line: np.ndarray, places: Array) -> np.ndarray:
    return np.interp(places, np.arange(len(line)), line)


@dataclass(frozen=True, eq=False)
class ChannelRows:
    """The `lines` (n, S) are the rows from right to left, with points that face each other.

    Columns are spaced along the `middle` one, in proportion to `spacing`. Each of the two `ends` is
    a segment across the channel, from right to left; columns turn to meet those that `are_sides`.
    """

    lines: Points
    middle: int
    spacing: Array
    ends: Points
    are_sides: Flags

    def nodes(self, count: int) -> Points:
        """So many columns, from end to end."""
        first, last = (self._crossings(k) for k in (0, 1))
        arc = arc_of(self.lines[self.middle])
        marks = np.append(0, (np.diff(arc) / self.spacing[1:]).cumsum())
        span = at(marks, np.array([first[self.middle], last[self.middle]]))
        places = np.empty((count, len(self.lines)))
        places[:, self.middle] = np.interp(
            np.linspace(span[0], span[1], count), marks, np.arange(len(arc))
        )
        for rows in (range(self.middle, len(self.lines)), range(self.middle, -1, -1)):
            for here, there in pairwise(rows):
                places[:, there] = self._followed(places[:, here], here, there)
        for own, wanted in compress(((places, first), (places[::-1], last)), self.are_sides):
            off, away = wanted - own[0], np.abs(own - own[0])
            reach = np.minimum(SQUARING * np.abs(off).max(), away[-1] / 2) + 1e-9
            own += off * (1 - (away / reach).clip(0, 1)) ** 2
        return np.column_stack([at(*pair) for pair in zip(self.lines, places.T, strict=True)])

    def _followed(self, places: Array, here: int, there: int) -> Array:
        """Along the trajectories to the next row, by the implicit midpoint rule."""
        across = self.lines[there] - self.lines[here]
        along = np.gradient(self.lines[there] + self.lines[here]) / 2
        drift = -dot(across, along) / np.maximum(np.abs(along) ** 2, 1e-300)
        # Where each point of the row midway comes from and goes to. No two lines may meet.
        middle = np.arange(len(along))
        start, end = (_rising(middle + way * drift / 2) for way in (-1, 1))
        return np.interp(places, start, end)

    def _crossings(self, which: int) -> Array:
        """Where each row crosses the line of an end, nearest to that end's own part of the rows."""
        right, left = self.ends[which]
        heights = wedge(unit(left - right), self.lines - right)
        own = np.abs(self.lines[self.middle] - (right + left) / 2).argmin()
        found = np.full(len(heights), float(own))
        for j, row in enumerate(heights):
            if len(passes := np.flatnonzero((row[:-1] >= 0) & (row[1:] < 0))):
                k = passes[np.abs(passes - own).argmin()]
                found[j] = k + row[k] / (row[k] - row[k + 1])
        return found


def _rising(values: Array) -> Array:
    slope = 0.1 * np.arange(len(values))
    ahead = np.maximum.accumulate(values - slope)
    return slope + (ahead + np.minimum.accumulate((values - slope)[::-1])[::-1]) / 2


def between(
    right: Points,
    left: Points,
    width: float,
    cell: float,
    rows: int,
    beyond: Array | None = None,
    reach: float = 0,
) -> ChannelRows:
    """So many `rows` of cells between two banks, and past their two ends by `beyond`.

    Other rows may be added, as far as `reach` to either side.
    """
    spacing = width / PER_WIDTH
    banks = [smoothed(evenly(bank, spacing), WOBBLE * PER_WIDTH / 2) for bank in (right, left)]
    ends = np.array([bank[[0, -1]] for bank in banks]).T
    beyond = np.zeros(2) if beyond is None else beyond
    ends += (beyond * (-1j, 1j) * unit(ends[:, 0] - ends[:, 1]))[:, None]
    # No more than a slanting end needs, since rows are square only to the last of the spare.
    across = ends[:, 0] - ends[:, 1]
    ways = unit(np.array([bank[[1, -1]] - bank[[0, -2]] for bank in banks]))
    slants = np.abs(dot(ways, unit(across))).max(0)
    spare = beyond + reach * np.maximum(beyond > 0, slants) + (0.1 + 3 * slants) * np.abs(across)
    right, left = (continued(bank, *spare) for bank in banks)
    per_width = max(PER_WIDTH, PER_CELL * rows, PER_CELL * width / cell)
    for _ in range(ROUNDS):
        right, left, widths = _by_widths(right, left, PER_WIDTH)
        if (rounded := _rounded(right, left, widths)) is None:
            break
        right, left = rounded
    right, left, widths = _by_widths(right, left, per_width)
    right, left = (smoothed(bank, WOBBLE * per_width) for bank in (right, left))
    # Between even columns and square cells, which would be far too short in a narrow reach.
    return ChannelRows(
        harmonic(right, left, rows, per_width), rows // 2, np.sqrt(widths), ends, beyond == 0
    )


def _by_widths(right: Points, left: Points, count: float) -> tuple[Points, Points, Array]:
    """So many points that face each other for each local width; and those widths."""
    on_right, on_left = matched(right, left, PER_WIDTH / 2)
    right, left = at(right, on_right), at(left, on_left)
    widths = ndimage.gaussian_filter1d(np.abs(left - right), PER_WIDTH, mode="nearest")
    marks = np.append(0, ((np.abs(np.diff(right)) + np.abs(np.diff(left))) / widths[1:]).cumsum())
    even = np.linspace(0, marks[-1], int(count * marks[-1] / 2) + 3)
    return (
        np.interp(even, marks, right),
        np.interp(even, marks, left),
        np.interp(even, marks, widths),
    )


def _rounded(right: Points, left: Points, widths: Array) -> list[Points] | None:
    """The banks smoothed where they bend too sharply for any orthogonal grid; None if nowhere."""
    found, is_done = [], True
    for bank in (right, left):
        steps = np.gradient(smoothed(bank, WOBBLE * PER_WIDTH))
        is_sharp = np.abs(np.gradient(unit(steps))) * widths > SHARPEST * np.abs(steps)
        near = ndimage.maximum_filter1d(is_sharp, PER_WIDTH).astype(float)
        shares = ndimage.gaussian_filter1d(near, PER_WIDTH / 3)
        found.append(bank + shares * (smoothed(bank, PER_WIDTH / 2) - bank))
        is_done &= not is_sharp.any()
    return None if is_done else found
