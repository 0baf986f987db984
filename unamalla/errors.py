"""How the package speaks up: one exception for bad input, one logger for notices."""

import logging
from os import PathLike

notice = logging.getLogger("unamalla").warning


class InputError(ValueError):
    """Input that cannot be used. Reads as `file:line: cause`.

    A fault in an outline carries its `position` (x, y) and the index of the nearest `vertex`.
    """

    def __init__(
        self,
        cause: str,
        path: str | PathLike[str] | None = None,
        line: int | None = None,
        *,
        position: tuple[float, float] | None = None,
        vertex: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause, self.path, self.line = cause, path, line
        self.position, self.vertex = position, vertex

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause
