"""Which open boundaries are rivers, and so take a discharge where the sea takes a water level."""

import re

from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import open_boundaries
from unamalla.mesh.edges import Edges

_INFLOW = re.compile(r"(?i)inflow|inlet|discharge|upstream|tributary|^in$|river(?!.*mouth)")
_OTHER = re.compile(r"(?i)sea|ocean|tide|out|down|mouth|level|^(west|south|east|north)")
# One that the user has named is a river too, if the widest has so many times its edges.
NARROWER = 5


def inflows(grid: Grid | Blocks) -> dict[str, Edges]:
    named = open_boundaries(grid)
    widest = max(map(len, named.values()), default=0)
    return {
        name: edges
        for name, edges in named.items()
        if not _OTHER.search(name) and (_INFLOW.search(name) or NARROWER * len(edges) <= widest)
    }


def open_seas(grid: Grid | Blocks) -> dict[str, Edges]:
    rivers = inflows(grid)
    return {name: edges for name, edges in open_boundaries(grid).items() if name not in rivers}
