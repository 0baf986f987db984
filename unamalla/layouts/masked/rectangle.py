"""The rectangle of a masked grid: where it lies, and how its lines are spaced.

In: an outline, which of its segments are open sea, and any density. Out: orthogonal coordinates in
which the region fits the unit square, with as much of the open sea as can be along its sides.
ROMS can open nothing else.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import Polynomial

from unamalla.domain.outline import Outline
from unamalla.layouts.masked.conformal import Conformal
from unamalla.layouts.masked.tube import Tube, bent, straight
from unamalla.mesh.plan import Density
from unamalla.options import Bounds
from unamalla.plane.frame import Frame
from unamalla.plane.points import Array, Flags, Indices, Points, as_complex, as_pairs, unit
from unamalla.sizing.count import Sizing

# A straight grid with this many cells for each wet one is bent, if that leaves this share or less.
WASTEFUL, WORTH_BENDING = 2.0, 0.75
# In cells: a side lies this near its open stretches, and is curved if a line is this far off them.
NEAR, BOWED = 0.5, 0.02
# The longest stretches that are tried as parts of each side.
STRETCHES = 8
MOST_LATITUDE = 89.5
_QUARTERS = (-1j) ** np.arange(4)


@dataclass(frozen=True)
class MaskAims:
    """What a masked plan is made for. An `ocean` model's has the best time step and no traps."""

    sizing: Sizing
    bounds: Bounds
    density: Density | None
    ocean: bool
    # The direction of i, if the user has turned it.
    heading: complex | None = None


class Chart(Protocol):
    """Orthogonal coordinates, as complex numbers, in which lengths are about true."""

    def inward(self, points: Points) -> Points: ...

    def outward(self, inside: Points) -> Points: ...


@dataclass(frozen=True)
class Mercator:
    """Along parallels and meridians, which are curved in the `frame`."""

    frame: Frame
    scale: float = 1.0

    @classmethod
    def of(cls, frame: Frame) -> "Mercator":
        return cls(frame, 1e-3 / float(np.abs(np.diff(cls(frame).inward(np.array([0j, 1e-3]))))[0]))

    def inward(self, points: Points) -> Points:
        east, north = np.moveaxis(np.radians(self.frame.outward(points)), -1, 0)
        return self.scale * (east + 1j * np.arcsinh(np.tan(north)))

    def outward(self, inside: Points) -> Points:
        east, north = inside.real / self.scale, np.arctan(np.sinh(inside.imag / self.scale))
        return self.frame.inward(np.degrees(np.stack([east, north], -1)))


@dataclass(frozen=True, eq=False)
class Rectangle:
    """Turned by k right angles so that it is at the bottom, side k is the graph of `sides[k]`.

    `on_side` is the side that each segment of the outline lies along as open sea, or −1.
    """

    chart: Chart
    sides: list[Polynomial]
    on_side: Indices
    middle: complex

    @classmethod
    def around(
        cls, chart: Chart, outline: Outline, is_open: Flags, cell: float, slant: float
    ) -> "Rectangle":
        """A side may `slant` by so many radians to follow the open sea."""
        inside, on_side, sides = chart.inward(outline.points), np.full(len(is_open), -1), []
        for k, turn in enumerate(_QUARTERS):
            turned = Outline(inside * turn, outline.firsts)
            along = is_open & (turned.steps.real > np.abs(turned.steps.imag))
            sides.append(side := _bottom(turned, along, cell, slant))
            near = np.abs(turned.points.imag - side(turned.points.real)) < NEAR * cell
            on_side[along & near & near[turned.after] & (side.degree() > 0)] = k
        pairs = as_pairs(inside)
        return cls(chart, sides, on_side, complex(*(pairs.min(0) + pairs.max(0)) / 2))

    @property
    def is_bent(self) -> bool:
        return isinstance(self.chart, Tube) and self.chart.room is not None

    @property
    def extent(self) -> Array:
        south, east, north, west = self._heights(np.array(self.middle))
        return np.array([west + east, south + north])

    def inward(self, points: Points) -> Points:
        return self._shares(self.chart.inward(points))

    def outward(self, shares: Points) -> Points:
        """By fixed-point iteration, which for sides that do not slant ends at once."""
        inside, extent = np.full(shares.shape, self.middle), self.extent
        for _ in range(50):
            inside += (step := as_complex(as_pairs(shares - self._shares(inside)) * extent))
            if np.abs(step).max() < 1e-11:
                break
        return self.chart.outward(inside)

    def _heights(self, inside: Points) -> list[Array]:
        turned = [inside * turn for turn in _QUARTERS]
        return [z.imag - side(z.real) for z, side in zip(turned, self.sides, strict=True)]

    def _shares(self, inside: Points) -> Points:
        south, east, north, west = self._heights(inside)
        return as_complex(np.stack([west / (west + east), south / (south + north)], -1))


def rectangle_for(outline: Outline, is_open: Flags, frame: Frame, aims: MaskAims) -> Rectangle:
    """The one with the most open sea along its sides; bent, if that saves many cells."""
    cell, bounds = aims.sizing.cell, aims.bounds
    sines = bounds.max_cosine or 1, bounds.max_link_cosine or 1
    angles = np.arccos(bounds.min_scaled_jacobian or 0), np.radians(bounds.max_skew or 60)
    # Two sides that meet may each slant by this, and their cells are still within the bounds.
    slant = min(*sines, *angles) / 2.1

    def around(chart: Chart) -> Rectangle:
        return Rectangle.around(chart, outline, is_open, cell, slant)

    def held(rectangle: Rectangle) -> float:
        return float(np.abs(outline.steps[rectangle.on_side >= 0]).sum())

    charts: list[Chart] = [Tube(heading * np.arange(2)) for heading in headings(outline, is_open)]
    if (
        frame.projection.centre
        and np.abs(frame.outward(outline.points)[:, 1]).max() < MOST_LATITUDE
    ):
        charts = [Mercator.of(frame), *charts] if is_open.any() else []
    turned = [] if aims.heading is None else [Tube(np.array([0, aims.heading]))]
    charts = [*turned, *charts]
    found = [*map(around, charts)]
    if (
        is_open.any()
        and aims.ocean
        and max(map(held, found)) < 0.999 * np.abs(outline.steps[is_open]).sum()
    ):
        fitted = Conformal.fitted(outline, is_open, headings(outline, is_open)[0])
        found += [around(fitted)] if fitted else []
    most = max(map(held, found), default=0)
    best = next((r for r in found if held(r) > 0.99 * most), None) or around(
        turned[0] if turned else straight(outline, cell)
    )
    is_short = most < 0.99 * np.abs(outline.steps[is_open]).sum()
    if (
        (best.extent.prod() > WASTEFUL or is_short)
        and aims.heading is None
        and (tube := bent(outline, cell))
    ):
        other = around(tube)
        saves = other.extent.prod() < WORTH_BENDING * best.extent.prod()
        if held(other) > 1.01 * most or (saves and held(other) >= 0.99 * most):
            return other
    return best


def headings(outline: Outline, is_open: Flags) -> Points:
    """Within 45° of the x axis: that of most open segments together, and of the commonest."""
    if not len(steps := outline.steps[is_open]):
        return steps
    turns, degree = unit(steps) ** 4, np.round(np.angle(steps**4, deg=True) / 4).astype(int) % 90
    usual = degree == np.bincount(degree, np.abs(steps)).argmax()
    return np.exp(0.25j * np.angle([np.abs(steps) @ turns, np.abs(steps[usual]) @ turns[usual]]))


def _bottom(outline: Outline, along: Flags, cell: float, slant: float) -> Polynomial:
    """A curve through stretches of these segments, with the region above it; or else a level."""
    x, y = as_pairs(outline.points).T
    side, taken = Polynomial([y.min()]), np.zeros(len(x), bool)
    runs = np.where(along, (along & ~along[outline.before]).cumsum() + 1, 0)
    lengths = np.bincount(runs, np.abs(outline.steps) * along)
    for run in np.argsort(-lengths)[: min(STRETCHES, np.count_nonzero(lengths))]:
        tried = taken | (runs == run) | (runs == run)[outline.before]
        curve = Polynomial.fit(x[tried], y[tried], 1)
        if BOWED * cell < np.abs(y - curve(x))[tried].max() and tried.sum() > 3:
            curve = Polynomial.fit(x[tried], y[tried], 2)
        heights, slope = (y - curve(x)) / cell, np.abs(curve.deriv()(x)).max()
        if max(-heights.min(), heights[tried].max()) < NEAR and slope < slant:
            side, taken = curve, tried
    return side
