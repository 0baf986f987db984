"""What a refined or optimised grid owes to the one that it came from.

A grid records the bounds that it was made with. Those hold for a grid derived from it too, unless
others are given. They are aims and not demands: one that cannot be kept gets a notice.
"""

import math

from unamalla.errors import notice
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.quality import Quality, cell_measures, in_region, is_convex, measure
from unamalla.mesh.views import SameKind, changed, grids_of
from unamalla.options import BOUNDS, DEFAULT_BOUNDS, Bounds

# A ratio of sizes or of sides is far worse if it has grown by this, and is past the usual bound.
FAR_WORSE = 2


def recorded(grid: Grid | Blocks) -> Bounds:
    return Bounds(**grids_of(grid)[0].bounds)


def with_record(grid: SameKind, bounds: Bounds) -> SameKind:
    """The grid, recording those of the bounds that it meets."""
    if not (bounds or recorded(grid)):
        return grid
    return changed(grid, bounds=bounds.met_by(measure(grid)).given)


def tell_what_is_lost(before: Quality, after: Quality, bounds: Bounds) -> list[str]:
    """Returns the names of those bounds."""
    lost = bounds.without(*bounds.met_by(after).given).given
    for name, limit in lost.items():
        option, old, new = BOUNDS[name], getattr(before, name), getattr(after, name)
        notice(f"could not keep {option.flag} {limit:g}: it went from {old:.3g} to {new:.3g}")
    return list(lost)


def tell_what_is_worse(start: Grid | Blocks, made: Grid | Blocks, inherited: Bounds) -> None:
    """Each `inherited` bound that was lost, and each other measure that is notably worse."""
    lost = tell_what_is_lost(measure(start), measure(made), inherited) if inherited else []
    if not is_convex(start):
        return
    before, after = _extremes(start), _extremes(made)
    old, new = before["min_scaled_jacobian"], after["min_scaled_jacobian"]
    if new < old - 1e-9 and "min_scaled_jacobian" not in lost:  # less is rounding
        digits = max(2, int(-math.log10(min(old - new, abs(new) or 1))) + 1)
        notice(
            f"the worst cell is worse: its scaled Jacobian fell from {old:.{digits}f} to"
            f" {new:.{digits}f}; --min-scaled-jacobian would hold it"
        )
    for name, usual in DEFAULT_BOUNDS.without("min_scaled_jacobian", *lost).given.items():
        option, old, new = BOUNDS[name], before[name], after[name]
        if new > max(FAR_WORSE * old, usual):
            notice(
                f"the worst {option.label} rose from {old:.3g} to {new:.3g};"
                f" {option.flag} would hold it"
            )


def _extremes(grid: Grid | Blocks) -> dict[str, float]:
    """For the usual bounds, which is a fraction of the work of `measure`."""
    cells, wet = cell_measures(grid), in_region(grid)
    pairs = ((name, cells[name[4:]][wet]) for name in DEFAULT_BOUNDS.given)
    return {name: float(own.min() if name[:3] == "min" else own.max()) for name, own in pairs}
