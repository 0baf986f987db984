"""A functional as the coefficients of its terms."""

from typing import NamedTuple

from unamalla.options import FUNCTIONALS

NO_BARRIER = float("inf")
# Besides 1/α², the guard holds this much of the squared cotangent of each angle.
GUARD_TILT = 3.0


class Terms(NamedTuple):
    """Each triangle adds, with d = k + α and p = u·v,

        area·α² + length·l/2 + inverse/d + smoothness·(l − 2α)/d + (guard + tilt·p²)/d² − pressure·α

    and each cell `cell_area` and `area_orthogonality` times the classical terms of those names.
    With `softness` ε > 0, d becomes (d + √(d² + ε²))/2, which is positive even in a folded cell.
    `stretch` s counts edges along i as 1/s and edges along j as s times their squared length in
    l, so that the ideal cell is s times as long as it is high. The pressure term is constant
    while the boundary is fixed; it stops a free boundary from shrinking.
    """

    area: float = 0.0
    length: float = 0.0
    inverse: float = 0.0
    smoothness: float = 0.0
    guard: float = 0.0
    tilt: float = 0.0
    pressure: float = 0.0
    k: float = 0.0
    softness: float = 0.0
    stretch: float = 1.0
    cell_area: float = 0.0
    area_orthogonality: float = 0.0

    @property
    def has_barrier(self) -> bool:
        return bool(self.inverse or self.smoothness or self.guard)


_FIELDS = {
    "t-area": "area",
    "length": "length",
    "k-area": "inverse",
    "k-smoothness": "smoothness",
    "area": "cell_area",
    "area-orthogonality": "area_orthogonality",
}


def named(functional: str, weight: float = 0.5, guard: float = 0.0) -> Terms:
    """The terms of a functional from `FUNCTIONALS`, at k = 0."""
    names = FUNCTIONALS[functional]
    shares = (weight, 1 - weight) if len(names) == 2 else (1.0,)
    fields = {_FIELDS[name]: float(share) for name, share in zip(names, shares, strict=True)}
    return Terms(guard=float(guard), tilt=GUARD_TILT * guard, **fields)
