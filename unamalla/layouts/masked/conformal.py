"""Orthogonal coordinates in which the open sea lies along the sides of a rectangle.

A rectangle on one map has curved sides on another. In: the open segments, and a heading. Out: the
analytic polynomial, by least squares, that makes each side level again; it keeps all right angles.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from unamalla.domain.outline import Outline
from unamalla.plane.points import Flags, Points

DEGREE = 6
# The weight of the map's own distortion, beside the sides' distances from straight lines.
STIFFNESS = 1e-3
# No real projection changes a length by more than this factor over a model's domain.
MOST_STRETCH = 2.0


@dataclass(frozen=True, eq=False)
class Conformal:
    heading: complex
    polynomial: Polynomial

    @classmethod
    def fitted(cls, outline: Outline, is_open: Flags, heading: complex) -> "Conformal | None":
        """None if that would distort the region too much."""
        turned, steps = outline.points / heading, outline.steps[is_open] / heading
        middles, sides = turned[is_open] + steps / 2, np.round(np.angle(steps) / (np.pi / 2)) % 4
        reach, quarter = np.abs(turned).max(), (-1j) ** sides[:, None]
        powers = np.arange(1, DEGREE + 1)
        terms = quarter * (middles[:, None] / reach) ** powers
        # The unknowns: each coefficient's two parts, but for the change of scale; and the levels.
        rows = np.column_stack([terms.imag[:, 1:], terms.real, sides[:, None] == np.arange(4)])
        weights = np.sqrt(np.abs(steps) / np.abs(steps).sum())
        stiffness = STIFFNESS * np.diag(np.r_[powers[1:], powers, np.zeros(4)])
        wanted = np.append(-weights * (quarter[:, 0] * middles).imag, np.zeros(len(stiffness)))
        found = np.linalg.lstsq(np.vstack([weights[:, None] * rows, stiffness]), wanted)[0]
        own = (np.append(0, found[: DEGREE - 1]) + 1j * found[DEGREE - 1 : -4]) / reach**powers
        polynomial = Polynomial(np.append(0, own)) + Polynomial([0, 1])
        low, high = (
            turned.real.min() + 1j * turned.imag.min(),
            complex(turned.real.max(), turned.imag.max()),
        )
        box = np.linspace(low.real, high.real, 9)[:, None] + 1j * np.linspace(
            low.imag, high.imag, 9
        )
        is_mild = np.abs(polynomial.deriv()(box) - 1).max() < 1 - 1 / MOST_STRETCH
        return cls(heading, polynomial) if is_mild else None

    def inward(self, points: Points) -> Points:
        return self.polynomial(points / self.heading)

    def outward(self, inside: Points) -> Points:
        """By Newton's method."""
        points, slope = inside.copy(), self.polynomial.deriv()
        for _ in range(30):
            points -= (step := (self.polynomial(points) - inside) / slope(points))
            if np.abs(step).max() < 1e-13:
                break
        return points * self.heading
