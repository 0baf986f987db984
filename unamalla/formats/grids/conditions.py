"""What kind of condition a flow solver is likely to want on each boundary."""

import re

from unamalla.geometry import Blocks, Grid
from unamalla.geometry.blocks import changed
from unamalla.geometry.boundaries import labelled

# The two faces of a grid that is one cell thick, and how far apart they are.
PLANES, THICKNESS = "frontAndBack", 1.0

_WORDS = {
    "wall": "wall|body|^outer$|^hole[0-9]+$",
    "symmetry": "^sym|symmetry",
    "inflow": "inlet|inflow",
    "outflow": "outlet|outflow",
    "farfield": "far[_-]?field|free[_-]?stream",
}


def kinds(grid: Grid | Blocks) -> dict[str, str]:
    """For each boundary, a key of `_WORDS` by its name; else "wall" on a body, else "other"."""
    labels, defaults = labelled(grid)[1], labelled(changed(grid, names=()))[1]
    found = {}
    for name in set(labels):
        said = (kind for kind, words in _WORDS.items() if re.search(words, name.lower()))
        solid = all(old.startswith(("hole", "body")) for old in set(defaults[labels == name]))
        found[name] = next(said, "wall" if solid else "other")
    return found
