"""Fit one block from coarse to fine: try each start, then add lines where the best loses area."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from unamalla.fitting.fit import Fit
from unamalla.fitting.levels import side_losses, split, where_needed
from unamalla.geometry import Array
from unamalla.geometry.grid import Shape, centres
from unamalla.geometry.plane import Points, unit, wedge
from unamalla.limits import check_size
from unamalla.plans.plan import Plan
from unamalla.plans.sizing import Sizing

# Lines are added by this factor at a time, with this many steps of the fit after each.
GROWTH = 1.5
STEPS = 6
# A start must first find its way into the arms.
FIRST_STEPS = 14
# A cell's area of mismatch costs from the first to the second, as the loss nears its tolerance.
PRICES = 40.0, 600.0
# The most that loss counts, against width, in where the new lines go.
BY_LOSS = 0.8
# To choose a start, the whole tolerance weighs as much as this loss of mean scaled Jacobian, and
# so does this spread in the logarithms of the areas.
TOLERANCE_WORTH, SPREAD_WORTH = 0.3, 5.0


@dataclass(frozen=True)
class Growth:
    """Toward the `sizing` and a mismatch within `tolerance`. A corner on an anchor stays."""

    fit: Fit
    sizing: Sizing
    tolerance: float
    closed: bool
    anchors: Points

    def plan(self, z: Points) -> Plan:
        plan = Plan.of_block(z, self.closed)
        corners = plan.blocks[0][[0, -1]][:, [0, -1]]
        plan.free[corners] = ~np.isin(plan.z[corners], self.anchors)
        return plan

    def best(self, starts: Iterable[Points]) -> Plan:
        """The most promising once fitted, which is a sound one if any is."""
        quiet, tried = replace(self.fit, watch=None), []
        for z in starts:
            plan = quiet.made_sound(self.plan(z))
            if quiet.is_sound(plan):
                plan = quiet.drawn(
                    plan, np.geomspace(PRICES[0] / 2, 5 * PRICES[0], FIRST_STEPS - 1)
                )
                plan = self.fit.drawn(plan, [5 * PRICES[0]])
            tried.append((round(self._cost(plan), 6) if quiet.is_sound(plan) else np.inf, plan))
        return min(tried, key=lambda each: each[0])[1]

    def grown(self, plan: Plan) -> tuple[Plan, float]:
        """At its final size, and the price of mismatch that it has come to."""
        assert self.fit.shore
        sizing, price = self.sizing, PRICES[0]
        while True:
            z = plan.nodes
            lost = side_losses(z, self.fit.shore)
            final = self._final(z, sizing)
            if final == z.shape:
                if (
                    sum(map(np.sum, lost)) < 0.95 * self.tolerance
                    or (final := self._beyond(z, lost)) == z.shape
                ):
                    return plan, price
                sizing = Sizing.exactly(final)
            check_size(*final)
            strain = min(self._expected(z, lost, final) / self.tolerance, 1)
            price = max(PRICES[1] * strain**2, PRICES[0])
            m, n = (min(int(GROWTH * now), goal) for now, goal in zip(z.shape, final, strict=True))
            sizing = Sizing.exactly(final) if (m, n) == final else sizing
            plan = self.plan(split(z, (m, n), self._needs(z, lost, BY_LOSS * min(3 * strain, 1))))
            settle = partial(
                self.fit.settled, prices=np.geomspace(price / 2, price, STEPS).tolist()
            )
            plan = where_needed(self.fit, plan, settle)

    def loss_ahead(self, z: Points) -> float:
        """The mismatch that these nodes promise, at the size that is planned."""
        assert self.fit.shore
        return self._expected(z, side_losses(z, self.fit.shore), self._final(z, self.sizing))

    def _expected(self, z: Points, lost: tuple[Array, Array], final: Shape) -> float:
        """On a rough shore it falls about as the nodes to the power of −3/2."""
        shares = (np.subtract(z.shape, 1) / np.subtract(final, 1)) ** 1.5
        return float(shares @ [each.sum() for each in lost])

    def _final(self, z: Points, sizing: Sizing) -> Shape:
        """The size for these nodes to grow to."""
        if sizing.size:
            return sizing.size
        logs = [np.log(np.abs(np.diff(z, axis=axis)) + 1e-12).mean() for axis in (0, 1)]
        (m, n), cells = np.subtract(z.shape, 1), sizing.cells
        elongation = np.clip(np.exp(logs[0] - logs[1]) * m / n, m**2 / cells, cells / n**2)
        wanted = sizing.shape(float(elongation))
        return max(wanted[0], len(z)), max(wanted[1], z.shape[1])

    def _beyond(self, z: Points, lost: tuple[Array, Array]) -> Shape:
        """A larger size, most of all along the sides that lose area, if there may be one."""
        by_way = np.array([each.sum() for each in lost])
        cells = np.subtract(z.shape, 1)
        factors = GROWTH ** (by_way / by_way.max())
        factors /= np.sqrt(max((cells * factors).prod() / max(self.sizing.most, 1), 1))
        m, n = (int(count) + 1 for count in cells * np.maximum(factors, 1))
        return (
            (m, n) if 1.1 * cells.prod() < (m - 1) * (n - 1) <= 1.1 * self.sizing.most else z.shape
        )

    def _needs(self, z: Points, lost: tuple[Array, Array], by_loss: float) -> list[Array]:
        """For each strip along i and along j, its claim to lines: by its width, and by its loss."""
        density, needs = self.fit.aim.density, []
        scale = 1.0 if density is None else np.sqrt(density(centres(z)))
        for axis, loss in enumerate(lost):
            sides = np.abs(np.diff(z, axis=axis))
            widths = (np.delete(sides, 0, 1 - axis) + np.delete(sides, -1, 1 - axis)) * scale
            widths = np.exp(np.log(widths + 1e-12).mean(1 - axis))
            # Dithered by the golden ratio, so that new lines come evenly and need not slide far.
            widths *= 1 + np.arange(len(widths)) * 0.618034 % 1 / 2
            # A chord's loss grows as the cube of its length.
            loss = np.cbrt(loss) if loss.any() else widths
            needs.append((1 - by_loss) * widths / widths.sum() + by_loss * loss / loss.sum())
        return needs

    def _cost(self, plan: Plan) -> float:
        loss, edges = self.loss_ahead(plan.nodes), unit(plan.lattice.edges(plan.z))
        squareness = wedge(np.roll(edges, 1, 1), edges).min(1).mean()
        spread = np.log(plan.lattice.areas(plan.z)).std()
        return float(TOLERANCE_WORTH * (loss / self.tolerance + spread / SPREAD_WORTH) - squareness)
