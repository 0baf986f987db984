"""What a layout is given to work on."""

import math
from dataclasses import dataclass, field

from unamalla.layouts.guides import Guides
from unamalla.layouts.region import Region
from unamalla.mesh.curving import widest_arc
from unamalla.optimization.monitor import Monitor
from unamalla.options import MISMATCH_WARNING, Request
from unamalla.options.layouts import Traits
from unamalla.sizing.count import MOST_CELLS, Sizing, check_fit

# A mismatch that was asked for is worth a longer wait.
MOST_CELLS_FOR_MISMATCH = 4 * MOST_CELLS


@dataclass(frozen=True, eq=False)
class Job:
    """`name` is the layout's, as the user knows it. The `later` ones are tried if it fails."""

    name: str
    region: Region
    request: Request
    monitor: Monitor
    later: tuple[Traits, ...] = ()
    # For a near field, the cells that will lie beyond it if its own are of the usual sizes.
    beyond: float = 0.0
    # For curved cells, the factor on the sizes that the outline would give straight ones.
    coarsening: float = 1.0
    guides: Guides = field(default_factory=Guides)

    @property
    def turn(self) -> float:
        """The radians by which a wall's chords may turn at a node."""
        request, widest = self.request, self.request.turn
        if request.order and request.is_curved:
            widest = widest_arc(request.order, request.turn)
        return math.radians(
            widest if request.control.edges else min(widest, self.coarsening * request.turn)
        )

    @property
    def automatic(self) -> bool:
        """Whether the choice of layout is ours."""
        return len(self.request.layouts) > 1

    @property
    def tolerance(self) -> float:
        """The mismatch to aim under."""
        asked = self.request.max_mismatch
        return MISMATCH_WARNING if asked is None else max(asked, 1e-6)

    def sizing(self, region: Region, needed: float) -> Sizing:
        """For a region that `needed` cells would suit if the choice is ours."""
        request = self.request
        if request.size:
            return Sizing.exactly(request.size)
        if request.cells is None and request.cell_size is None:
            asked = self.tolerance < MISMATCH_WARNING
            return Sizing.at_least(needed, MOST_CELLS_FOR_MISMATCH if asked else MOST_CELLS)
        cells = request.cells or min(region.frame.length / (request.cell_size or 1), 1e9) ** 2
        check_fit((round(cells**0.5), round(cells**0.5)), region.outline)
        return Sizing(max(cells, 1))
