"""One run of `generate`: lay out the boundary, solve the interior, and finish the grid."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from unamalla.boundary.frame import Frame, Shape, resized, shape_of
from unamalla.boundary.holes import cut_open
from unamalla.boundary.shore import Shore
from unamalla.boundary.simplify import thinned
from unamalla.boundary.splice import flat_corners, lifted, with_corners_at
from unamalla.boundary.transfinite import transfinite
from unamalla.errors import notice
from unamalla.functionals.energy import least_alpha
from unamalla.geometry import Array, Contour, Grid
from unamalla.geometry.grid import rim
from unamalla.geometry.rings import describe
from unamalla.limits import MAX_NODES, check_size
from unamalla.meshing.descent import Descent
from unamalla.meshing.goal import Goal
from unamalla.meshing.masks import mask_for
from unamalla.meshing.monitor import Monitor
from unamalla.meshing.outline.chosen import with_chosen_corners
from unamalla.meshing.outline.fitter import Fitter
from unamalla.meshing.outline.given import with_given_corners
from unamalla.meshing.outline.layout import Layout
from unamalla.meshing.outline.sizing import FEWEST_ON_BOUNDARY, Sizing
from unamalla.meshing.result import Progress, Result
from unamalla.meshing.ring import smoothed_across_cut
from unamalla.meshing.run import result_for, solve, supervised
from unamalla.meshing.walls import check_walls, unmet, with_walls
from unamalla.options import SolverOptions, Wall
from unamalla.quality import mismatch

# More vertices than this, or than eight for each boundary node, are thinned first.
MOST_VERTICES = 25_000
# Sides with this many points or more, equal across, are taken to be a grid's boundary.
LOOKS_LIKE_NODES = 10


@dataclass
class Job:
    contour: Contour
    holes: str
    size: Shape | None
    cell_size: float | None = None
    walls: tuple[Wall, ...] = ()
    options: SolverOptions = field(default_factory=SolverOptions)
    progress: Progress | None = None

    def __post_init__(self) -> None:
        self.outline, self.islands = self.contour, None
        if self.holes == "ring":
            self.outline = cut_open(self.contour, not self.size or self.size[0] >= self.size[1])
        elif self.holes == "mask":
            self.islands = shapely.multipolygons([shapely.Polygon(h) for h in self.contour.holes])
        self.frame = Frame.around(self.outline.points, self.outline.geographic)
        if not self.size and not self.cell_size and self.contour.corners is not None:
            m, n, *opposite = self._side_counts()
            self.size = (m, n) if [m, n] == opposite and min(m, n) >= LOOKS_LIKE_NODES else None
        sides = tuple(wall.side for wall in self.walls)
        self.goal = Goal(self.options, self.frame, self.size or (2, 2), sides)
        self.monitor = Monitor(self.progress, self._export)
        self.cut = self.outline.cut
        check_walls(self.walls, self.cut)
        self.boundary: Array | None = None

    def run(self) -> Result:
        return supervised(self._work, self.monitor, self._report)

    def sides(self) -> Contour:
        if self.outline.corners is not None:
            return self.outline
        layout = self._layout()
        return with_corners_at(self.contour, layout.shore.world(layout.corners))

    def _layout(self) -> Layout:
        sizing = Sizing(self.size) if self.size else self._sizing_by_cell()
        nodes = sizing.boundary_nodes if sizing else FEWEST_ON_BOUNDARY
        points, corners = self.outline.points, list(self.outline.corners or ())
        if corners and not self.cut and self._side_counts() != (self.size or ()) * 2:
            for corner in flat_corners(points, corners):
                notice(f"the corner at {describe(points[corner])} is flat; moved it slightly out")
            points, corners = lifted(points, corners, nodes)
        kept = thinned(self.frame.inward(points), max(MOST_VERTICES, 8 * nodes), corners)
        shore = Shore.along(points[kept], self.frame)
        masked_length = self.islands.length * self.frame.scale.mean() if self.islands else 0.0
        sizing = sizing or Sizing.for_detail(shore, masked_length)
        fitter = Fitter(self.goal, self.monitor)
        if not corners:
            return with_chosen_corners(shore, fitter, sizing)
        corners = np.searchsorted(kept, corners).tolist()
        return with_given_corners(shore, corners, self.cut, self.holes != "ring", fitter, sizing)

    def _side_counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.outline.sides))

    def _sizing_by_cell(self) -> Sizing | None:
        if not self.cell_size:
            return None
        side = min(1 / self.frame.length(self.cell_size), MAX_NODES)
        check_size(round(side), round(side))
        return Sizing(cells=max(side**2, 1))

    def _work(self) -> Grid:
        layout = self._layout()
        self.size, x = layout.shape, layout.x
        self.goal = replace(self.goal, shape=self.size)
        self.boundary = layout.shore.world(layout.t)
        del layout
        ring = self.frame.inward(self.boundary, self.size)
        if self.options.method != "auto" or self.options.presmooth:
            x = transfinite(ring, self.size)
        x = solve(x, ring, self.goal, self.monitor)
        self.monitor.latest = x
        descent = Descent(self.options.method, self.options.componentwise)
        if self.holes == "ring" and least_alpha(x).min() > 0:
            x = smoothed_across_cut(x, self.cut, self.goal, descent)
        if self.holes == "ring" or self.walls:
            self.boundary = None  # some of its nodes have moved
        return self._export(with_walls(x, self.walls, self.goal))

    def _export(self, x: Array) -> Grid:
        shape = self.size or shape_of(x)
        nodes = self.frame.nodes(x if shape_of(x) == shape else resized(x, shape))
        if self.boundary is not None:
            nodes[rim(*shape)] = self.boundary
        if self.cut == 13:
            nodes[:, -1] = nodes[:, 0]
        elif self.cut == 24:
            nodes[0] = nodes[-1]
        return Grid(nodes, mask_for(nodes, self.islands), geographic=self.contour.geographic)

    def _report(self, grid: Grid, stopped: bool) -> Result:
        result = result_for(grid, replace(self.goal, shape=grid.shape), self.monitor, stopped)
        contour = self.outline
        if contour.corners is None:
            contour = with_corners_at(contour, np.array([side[0] for side in grid.sides]))
        return replace(
            result,
            contour=contour,
            mismatch=mismatch(grid, self.contour, fill=self.holes == "fill"),
            problem=result.problem or (None if stopped else unmet(grid, self.walls)),
        )
