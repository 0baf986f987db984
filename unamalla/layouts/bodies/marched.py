"""What the `o` and `c` layouts share: one block round a body, with its boundary held.

In: a region with one hole, or a body and the distance to its far field. Lines are marched out
from the body and cut into layers. The fit then moves only cells that are folded or past a bound.
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from unamalla.domain import Contour
from unamalla.domain.body import Body
from unamalla.domain.domain import Domain
from unamalla.domain.drawn import domain_of
from unamalla.domain.outline import Outline
from unamalla.domain.spline import length_of, tell_of_spline, with_splines
from unamalla.errors import InputError, muted, notice
from unamalla.jit import FIT, compile_ahead
from unamalla.layouts.attempt import Attempt
from unamalla.layouts.bodies.around import Grading
from unamalla.layouts.bodies.far_field import flow_domain, wall_for_reynolds
from unamalla.layouts.layout import Layout, one_block_options
from unamalla.layouts.walls import numbered
from unamalla.mesh import Grid
from unamalla.mesh.grid import Shape
from unamalla.mesh.views import changed
from unamalla.optimization.refit import repaired
from unamalla.options import Request, SolverOptions, Wall, checked_size
from unamalla.plane.points import Array, Points
from unamalla.plane.rings import describe
from unamalla.sizing import layers

# The usual size for an airfoil in a turbulent flow. It gets more rows if its layers need them.
SIZE = 257, 81


class BodyLayout(Layout[Grid]):
    follows_walls = False
    # A body needs three edges, and a wake two more.
    fewest_round: ClassVar[int]

    @abstractmethod
    def marched(self, m: int, n: int) -> Points:
        """The nodes, with side 1 on the body."""

    @classmethod
    def refusals(cls, request: Request) -> dict[str, object]:
        return {
            "a cell size; give --size or --cells": request.cell_size,
            "a density, since the body sets the spacing": request.options.density,
            "a preset": request.preset,
            "--exact, since it smooths the body; use --layout blocks": request.exact,
            "the solver's options; give them to optimize": request.options != SolverOptions(),
        } | one_block_options(request)

    @classmethod
    def domain(cls, contour: Contour, request: Request) -> Contour:
        return flow_domain(contour, request)

    @cached_property
    def turns(self) -> int | None:
        """The quarter turns from side 1 to the body's, if the contour's own sides say which."""
        return None

    def plans(self) -> Iterator[Grid]:
        if self.job.later:  # stretched on purpose, it would not meet their bounds
            return
        compile_ahead(*FIT)
        region, name = self.job.region, self.job.name
        if (holes := len(region.outline.rings) - 1) != 1:
            advice = "use --layout blocks" if holes else "give --farfield if it is the body itself"
            raise InputError(
                f"the {name} layout needs a contour with one hole, not {holes}; {advice}"
            )
        if self.turns is None and region.contour.corners is not None:
            notice(f"the outline's corners are not used by the {name} layout")
        grid = self.export(self.marched(*self._size()))
        if (wall := self._asked) and wall.side != "hole1":
            sides = {each.side for each in numbered(grid, [wall], self.job)}
            if sides != {1 + (self.turns or 0)}:
                raise InputError(
                    f"the {name} layout has layers on the body only, not on {wall.name}"
                )
        yield grid

    def fitted(self, level: Grid) -> Grid:
        return repaired(level, self.job.region.frame, self.objective, self.job.monitor)

    def attempt(self, level: Grid) -> Attempt:
        frame, bank = self.job.region.frame, level.wake.edges if level.wake else 0
        z = np.rot90(frame.inward(level.nodes), -(self.turns or 0)) * frame.length
        lines = {self._asked: [z[bank : len(z) - bank]]} if self._asked else {}
        if self.job.request.is_curved:
            level = changed(level, domain=self._splined)
        return Attempt(self.job, level, self.objective, lines)

    @cached_property
    def _splined(self) -> Domain:
        with muted():
            contour = with_splines(self.job.region.contour, [1], are_bodies=True)
        return domain_of(Outline.of_region(contour.region).rings, contour.curves)

    def export(self, z: Points) -> Grid:
        region = self.job.region
        return region.grid(np.rot90(region.frame.outward(z), self.turns or 0))

    def place(self, z: complex) -> str:
        """To a millionth of the region, which hides the frame's rounding."""
        region = self.job.region
        digits = 6 - int(np.log10(np.ptp(region.contour.points, axis=0).max()))
        return describe(region.frame.outward(np.array(z)).round(digits) + 0.0)

    def grading(self, body: Body, side: Points, nodes: int) -> Grading:
        """Layers, and beyond them the steady growth of a polar grid."""
        radius, wall = body.outline.arc[-1] / (2 * np.pi), self._wall
        # With no wall asked for, the first cells are square where the nodes are close.
        close = Wall("body", float(np.percentile(np.abs(np.diff(side)), 10)))

        def heights(lengths: Array) -> Array:
            steps = np.diff(radius * (1 + lengths / radius) ** np.linspace(0, 1, nodes))
            return layers.graded(wall or close, steps, nodes // 3 if wall else 0)

        return heights

    @cached_property
    def _asked(self) -> Wall | None:
        """The layers on the body, in the user's units."""
        region, request = self.job.region, self.job.request
        if len(request.walls) > 1:
            raise InputError("the o and c layouts have layers on the body only, so give one wall")
        if request.reynolds is None:
            return next(iter(request.walls), None)
        return wall_for_reynolds(
            request, "body", length_of(region.outline.rings[1]) * region.frame.length
        )

    @property
    def _wall(self) -> Wall | None:
        """The same in the frame's."""
        return self._asked and layers.scaled(self._asked, 1 / self.job.region.frame.length)

    def _size(self) -> Shape:
        """The nodes round the body, and from it outward."""
        (m, n), request, fewest = SIZE, self.job.request, self.fewest_round
        if request.size:
            m, n = request.size[::-1] if (self.turns or 0) % 2 else request.size
        elif request.cells:
            n = max(round(np.sqrt(request.cells * (n - 1) / (m - 1))), 1) + 1
            m, n = checked_size((max(round(request.cells / (n - 1)) + 1, fewest), n))
        elif self._wall:
            # The frame's unit is about the width of the region.
            n = max(n, 1 + int((layers.series(self._wall, 2 * n).cumsum() < 1).sum()))
        if m < fewest:
            raise InputError(f"the {self.job.name} layout needs {fewest} nodes round the body")
        return m, n


def splined(points: Points, marked: int | None = None) -> Body:
    body = Body.through(points, marked)
    tell_of_spline("body", points, body.points, body.corners)
    return body
