"""The table of bounds on every cell of the region.

A bound's name is `min_` or `max_`, then its measure. To add one, write its record here, and its
formula: the measure and its field of `Quality` in `quality.py`, and in `functionals/bounds.py` the
barrier that holds it and what coarser grids keep of it. It is then an option everywhere, a
threshold of `unamalla quality`, a row of the summary and a part of the verdict.
"""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from unamalla.options.kinds import Number
from unamalla.options.record import BOTH, Group, OptionTable, option


def _bound(label: str, help: str, low: float, high: float = math.inf) -> Any:
    """`label` names the measure, and the limit lies from `low` to `high`."""
    return option(
        Group.BOUNDS, Number("LIMIT", low, high), label, help, functions=BOTH | {"refine", "morph"}
    )


@dataclass(frozen=True)
class Bounds(OptionTable):
    """Limits on every cell of the region, named after the fields of `Quality` that they bound."""

    min_scaled_jacobian: float | None = _bound(
        "scaled Jacobian", "The least sine of a cell's angle.", -1, 1
    )
    min_alpha: float | None = _bound(
        "α (area over mean)", "The least area of a corner triangle, over the mean.", -1, 1
    )
    max_skew: float | None = _bound("skew (degrees)", "The most degrees from a right angle.", 0)
    max_size_ratio: float | None = _bound(
        "size ratio", "The highest ratio of two neighbours' areas.", 1
    )
    max_aspect_ratio: float | None = _bound(
        "aspect ratio", "The highest ratio of two edges of a cell.", 1
    )
    max_cosine: float | None = _bound(
        "cosine of mid-lines", "The highest cosine between a cell's mid-lines.", 0
    )
    max_link_cosine: float | None = _bound(
        "cosine of flow links",
        "D-Flow FM's orthogonality: the highest cosine between an edge"
        " and the link that joins two cells' circumcentres.",
        0,
    )
    min_edge: float | None = _bound(
        "edge (over mean side)", "The shortest edge, over the side of the mean cell.", 0, 1
    )

    def __bool__(self) -> bool:
        return bool(self.given)

    @property
    def given(self) -> dict[str, float]:
        return {name: limit for name, limit in asdict(self).items() if limit is not None}

    def over(self, defaults: "Bounds") -> "Bounds":
        return replace(defaults, **self.given)

    def met_by(self, quality: Any) -> "Bounds":
        """Those that a grid of this `Quality` is within."""
        signs = {name: 1 if name.startswith("min") else -1 for name in self.given}
        slack = {name: signs[name] * (getattr(quality, name) - self.given[name]) for name in signs}
        return self.without(*(name for name in slack if not slack[name] >= 0))

    def without(self, *names: str) -> "Bounds":
        return replace(self, **dict.fromkeys(names))


BOUNDS = {each.name: each for each in Bounds.records()}
DEFAULT_BOUNDS = Bounds(min_scaled_jacobian=0.5, max_size_ratio=2, max_aspect_ratio=10)
# What Delft3D accepts. The skew rules out trapezoids, whose mid-lines may be square too.
PRESET_BOUNDS = Bounds(max_skew=10, max_size_ratio=1.4, max_cosine=0.04)
PRESETS = {
    "delft3d": PRESET_BOUNDS,
    "roms": PRESET_BOUNDS,
    "dflowfm": replace(PRESET_BOUNDS, max_link_cosine=0.04),
}
# In a preset's mask, no edge is shorter than this share of the shortest that was planned.
PRESET_EDGE = 0.72
