"""The settings for depths, which are checked before any numerics are loaded."""

from dataclasses import dataclass

from unamalla.options import check_choice, check_number, check_positive

# For a ROMS file, unless the user chooses others.
ROMS_MIN_DEPTH, ROMS_RX0 = 1.0, 0.2


@dataclass(frozen=True)
class DepthRules:
    """The keywords of `with_depth`."""

    crs: str | None = None
    positive: str | None = None
    min_depth: float | None = None
    max_rx0: float | None = None

    def __post_init__(self) -> None:
        if self.positive is not None:
            check_choice("direction of positive values", self.positive, ("down", "up"))
        if self.min_depth is not None:
            check_positive("the least depth", self.min_depth)
        if self.max_rx0 is not None:
            check_number("rx0", self.max_rx0, 0.01, 0.99)
