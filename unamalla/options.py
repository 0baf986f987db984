"""The choices that `generate` and `optimize` offer, checked without loading any numerics."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real
from typing import Any

from unamalla.errors import InputError
from unamalla.limits import check_size

# A functional is w·first + (1 − w)·second, or one term alone.
FUNCTIONALS = {
    "smoothness-area": ("k-smoothness", "t-area"),
    "karea-length": ("k-area", "length"),
    "area-length": ("t-area", "length"),
    "area-orthogonality": ("area-orthogonality",),
    "t-area": ("t-area",),
    "length": ("length",),
    "k-area": ("k-area",),
    "k-smoothness": ("k-smoothness",),
    "area": ("area",),
}
METHODS = (
    "auto",
    "pointwise",
    "lbfgs",
    "lbfgs-trust",
    "truncated-newton",
    "truncated-newton-trust",
    "fletcher-reeves",
    "polak-ribiere",
    "beale",
    "shanno",
    "partitioned",
)
SPACINGS = ("auto", "keep", "even")
HOLE_MODES = ("auto", "ring", "mask", "fill")
LAYOUTS = ("single", "masked", "blocks")
# Round a body. They need a far field or one hole, so `auto` does not choose them.
BODY_LAYOUTS = ("o", "c")
PRESETS = ("delft3d", "roms")
MISMATCH_WARNING = 0.02
# A grid that misses more than this is a grid of some other region.
MOST_MISMATCH = 0.25

# Cells wanted per unit area, up to a factor, for arrays x and y.
Density = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class SolverOptions:
    """The keywords that `generate` and `optimize` share."""

    functional: str = "smoothness-area"
    weight: float = 0.5
    guard: float = 0.2
    method: str = "auto"
    presmooth: bool = False
    componentwise: bool = False
    orthogonality: float = 0.0
    boundary_orthogonality: float = 0.0
    density: Density | None = None

    def __post_init__(self) -> None:
        check_choice("functional", self.functional, FUNCTIONALS)
        check_choice("method", self.method, METHODS)
        check_number("weight", self.weight, 0, 1)
        for name in ("guard", "orthogonality", "boundary_orthogonality"):
            check_number(name.replace("_", " "), getattr(self, name), 0, 1e6)
        if self.componentwise and self.method != "pointwise":
            raise InputError("component-wise solving needs the pointwise method")
        if self.density is not None and not callable(self.density):
            raise InputError("density must be a function of x and y")

    @property
    def names_a_method(self) -> bool:
        """Whether the thesis's own route is asked for, from the transfinite grid on."""
        return self.method != "auto" or self.presmooth


@dataclass(frozen=True)
class Bounds:
    """Limits on every cell of the region, named after the fields of `Quality` that they bound."""

    min_scaled_jacobian: float | None = None
    min_alpha: float | None = None
    max_skew: float | None = None
    max_size_ratio: float | None = None
    max_aspect_ratio: float | None = None
    max_cosine: float | None = None

    def __post_init__(self) -> None:
        for name, limit in self.given.items():
            low = -1 if name.startswith("min") else 1 if name.endswith("ratio") else 0
            check_number(flag(name), limit, low, 1 if low < 0 else math.inf)

    def __bool__(self) -> bool:
        return bool(self.given)

    @property
    def given(self) -> dict[str, float]:
        return {name: limit for name, limit in asdict(self).items() if limit is not None}

    def over(self, defaults: "Bounds") -> "Bounds":
        return replace(defaults, **self.given)

    def without(self, *names: str) -> "Bounds":
        return replace(self, **dict.fromkeys(names))


@dataclass(frozen=True)
class Wall:
    """Layers along a boundary: the first cell's height, and the ratio of each to the last.

    `side` is 1 to 4 on a single block, or a boundary's name, like "hole1" or "body".
    """

    side: int | str
    height: float
    growth: float = 1.2

    def __post_init__(self) -> None:
        if not (isinstance(self.side, str) and self.side[:1].isalpha()):
            check_choice("wall side", self.side, (1, 2, 3, 4))
        check_positive("wall height", self.height)
        check_number("wall growth", self.growth, 1, 10)

    @property
    def name(self) -> str:
        return self.side if isinstance(self.side, str) else f"side {self.side}"


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in tuple(choices):
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(map(str, choices))}")


def check_number(name: str, value: float, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= value <= high):
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {value!r}")


def check_positive(name: str, value: float) -> None:
    if not (isinstance(value, Real) and value > 0 and math.isfinite(value)):
        raise InputError(f"{name} must be a positive number, not {value!r}")


def checked_size(size: Any) -> tuple[int, int]:
    """The node counts (m, n), if they make a grid that can be solved here."""
    try:
        m, n = size
    except (TypeError, ValueError):
        m = n = None
    if not (isinstance(m, Integral) and isinstance(n, Integral)) or min(int(m), int(n)) < 2:
        raise InputError(f"size must be two whole numbers of nodes, 2 or more each, not {size!r}")
    check_size(int(m), int(n))
    return int(m), int(n)


def checked_layouts(layout: Any, preset: str | None = None) -> tuple[str, ...]:
    """The layout, or those that "auto" or a list leaves to choose among."""
    if preset is not None:
        check_choice("preset", preset, PRESETS)
    if layout is None:
        return ("masked",) if preset else ("single",)
    names = (
        (layout,) if isinstance(layout, str) or not isinstance(layout, Iterable) else tuple(layout)
    )
    for name in names or (layout,):
        check_choice("layout", name, (*LAYOUTS, *BODY_LAYOUTS, "auto"))
    if set(names) & set(BODY_LAYOUTS):
        if len(names) > 1:
            raise InputError("the o and c layouts cannot be chosen among others")
        return names
    return tuple(name for name in LAYOUTS if name in names or "auto" in names)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


DEFAULT_BOUNDS = Bounds(min_scaled_jacobian=0.5, max_size_ratio=2, max_aspect_ratio=10)
# What Delft3D accepts. The skew rules out trapezoids, whose mid-lines may be square too.
PRESET_BOUNDS = Bounds(max_skew=10, max_size_ratio=1.4, max_cosine=0.04)
