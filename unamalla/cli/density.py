"""The density that `--density`, `--density-power` and `--around` describe."""

import os
from dataclasses import dataclass, replace
from functools import lru_cache
from math import prod
from typing import TYPE_CHECKING, Any

import unamalla
from unamalla.errors import InputError
from unamalla.options import Density

if TYPE_CHECKING:
    from unamalla.geometry.relocation import Region

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".xy")


@dataclass(frozen=True)
class Product:
    """Densities multiplied together. Plain data, so that a batch can compare and send it.

    The `source` is a formula, or the float64 bytes of rows (x, y, value) in the system `crs`.
    """

    source: str | bytes | None
    power: float
    spots: tuple[tuple[float, ...], ...]
    crs: str | None = None

    def __call__(self, x: Any, y: Any) -> Any:
        return prod(factor(x, y) for factor in _factors(self))

    def over(self, region: "Region") -> "Product":
        """With its samples in the region's coordinates. They must not all lie far from it."""
        if not isinstance(self.source, bytes):
            return self
        import numpy as np

        from unamalla.geometry.relocation import samples_over

        rows = np.frombuffer(self.source, "<f8").reshape(-1, 3).copy()
        try:
            rows[:, :2] = samples_over(rows[:, :2], self.crs, region)
        except InputError as error:
            raise InputError(f"--density: {error}") from None
        return replace(self, source=rows[np.isfinite(rows).all(1)].tobytes(), crs=None)


def over(region: "Region", options: dict[str, Any]) -> dict[str, Any]:
    """The keywords, with any density laid over the region."""
    return options | ({"density": options["density"].over(region)} if "density" in options else {})


def described(
    text: str | None, power: float, spots: tuple[tuple[float, ...], ...], crs: str | None = None
) -> Product:
    """`text` names a table of samples if there is such a file, and is otherwise a formula."""
    source: str | bytes | None = text
    if text is not None and os.path.exists(text):  # noqa: PTH110 (Path fails on a long formula)
        source, own = _samples(text)
        crs = crs or own
    elif text is not None and text.lower().endswith(_TABLES):
        raise InputError("no such file", text)
    elif crs is not None:
        raise InputError("--density-crs is for a table; a formula takes the region's x and y")
    product = Product(source, power, spots, crs)
    try:
        _factors(product)
    except InputError as error:
        raise InputError(f"--density: {error}") from None
    return product


def _samples(path: str) -> tuple[bytes, str | None]:
    import numpy as np

    from unamalla.formats.soundings import read_table

    samples = read_table(path)
    return np.column_stack([samples.points, samples.values]).astype("<f8").tobytes(), samples.crs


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
