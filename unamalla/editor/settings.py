"""The choices of manual mode. The defaults are automatic mode."""

import re
from dataclasses import asdict, dataclass
from typing import Any

from unamalla.errors import InputError
from unamalla.options import SolverOptions, checked_size


@dataclass(frozen=True)
class Settings:
    size: tuple[int, int] | None = None
    functional: str = SolverOptions.functional
    weight: float = SolverOptions.weight
    method: str = SolverOptions.method
    presmooth: bool = False
    componentwise: bool = False

    def __post_init__(self) -> None:
        SolverOptions(**self.solver)

    @classmethod
    def typed(cls, size: str, weight: str, **chosen: Any) -> "Settings":
        """From the text of the two fields that are typed in."""
        try:
            share = float(weight.replace(",", "."))
        except ValueError:
            raise InputError(f"w must be a number from 0 to 1, not {weight!r}") from None
        if size.strip().lower() in ("", "auto"):
            return cls(None, weight=share, **chosen)
        if not (found := re.fullmatch(r"\s*(\d{1,9})\s*(?:[xX× ]\s*(\d{1,9})\s*)?", size)):
            raise InputError(f"the size must be like 40x30, or auto, not {size!r}")
        return cls(checked_size((int(found[1]), int(found[2] or found[1]))), weight=share, **chosen)

    @property
    def solver(self) -> dict[str, Any]:
        """The keywords that `generate` and `optimize` share."""
        return {name: value for name, value in asdict(self).items() if name != "size"}

    @property
    def flags(self) -> list[str]:
        """The same choices on the command line, without the defaults."""
        words = ["--size", "{}x{}".format(*self.size)] if self.size else []
        for name, value in self.solver.items():
            if value != getattr(Settings, name):
                words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
        return words
