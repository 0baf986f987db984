"""What the user has drawn for a mask to follow, in the contour's coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

from unamalla.plane.points import Array


class Guides(NamedTuple):
    """A channel's right and left `banks`, which run the same way; and named `lines`."""

    banks: tuple[Array, Array] | None = None
    lines: Sequence[tuple[str, Array]] = ()
