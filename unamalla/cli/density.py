"""The density that `--density`, `--density-power` and `--around` describe."""

import os
from dataclasses import dataclass
from functools import lru_cache
from math import prod
from typing import TYPE_CHECKING, Any

import unamalla
from unamalla.errors import InputError, notice
from unamalla.options import Density

if TYPE_CHECKING:
    from unamalla.geometry import Array

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".xy")


@dataclass(frozen=True)
class Product:
    """Densities multiplied together. Plain data, so that a batch can compare and send it.

    The `source` is a formula, or the float64 bytes of rows (x, y, value).
    """

    source: str | bytes | None
    power: float
    spots: tuple[tuple[float, ...], ...]

    def __call__(self, x: Any, y: Any) -> Any:
        return prod(factor(x, y) for factor in _factors(self))

    def check_reaches(self, boundary: "Array") -> None:
        """Speak up if the samples all lie away from the region inside this ring of points."""
        if not isinstance(self.source, bytes):
            return
        import numpy as np
        import shapely

        from unamalla.geometry.rings import describe

        places = np.frombuffer(self.source, "<f8").reshape(-1, 3)[:, :2]
        gap = shapely.multipoints(places).convex_hull.distance(shapely.Polygon(boundary))
        cause = (
            f"--density: every sample lies outside the region, near {describe(places[0])}"
            f" and not {describe(boundary[0])}"
        )
        if gap > np.ptp(boundary, axis=0).max():
            raise InputError(f"{cause}; give them in the outline's coordinates, x first")
        if gap > 0:
            notice(f"{cause}; each place takes the nearest one's value")


def described(text: str | None, power: float, spots: tuple[tuple[float, ...], ...]) -> Product:
    """`text` names a table of samples if there is such a file, and is otherwise a formula."""
    source: str | bytes | None = text
    if text is not None and os.path.exists(text):  # noqa: PTH110 (Path fails on a long formula)
        source = _samples(text)
    elif text is not None and text.lower().endswith(_TABLES):
        raise InputError("no such file", text)
    product = Product(source, power, spots)
    try:
        _factors(product)
    except InputError as error:
        raise InputError(f"--density: {error}") from None
    return product


def _samples(path: str) -> bytes:
    import numpy as np

    from unamalla.formats import read_samples

    return np.column_stack(read_samples(path)).astype("<f8").tobytes()


@lru_cache(maxsize=1)
def _factors(product: Product) -> list[Density]:
    import numpy as np

    factors = []
    if isinstance(product.source, bytes):
        rows = np.frombuffer(product.source, "<f8").reshape(-1, 3)
        factors.append(unamalla.density_from_samples(rows[:, :2], rows[:, 2], product.power))
    elif product.source is not None:
        from unamalla.formula import plane_function

        formula = plane_function(product.source)
        factors.append(np.errstate(all="ignore")(lambda x, y: formula(x, y) ** product.power))
    return factors + [unamalla.density_around([(x, y)], *rest) for x, y, *rest in product.spots]
