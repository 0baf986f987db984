"""The flags that give a grid depths."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import unamalla
from unamalla.cli import flags, paths
from unamalla.depth.rules import ROMS_MIN_DEPTH, ROMS_RX0, DepthRules
from unamalla.errors import InputError
from unamalla.formats.grids import writer_of

if TYPE_CHECKING:
    from unamalla.geometry.relocation import Region

# Takes a grid and gives it back with its depths.
Deepen = Callable[[Any], Any]


@dataclass(frozen=True)
class Depth:
    depth: Annotated[
        Path | None,
        flags.valued(
            "--depth", "FILE", "Soundings as x, y, value; or an ESRI ASCII or NetCDF raster."
        ),
    ] = None
    depth_crs: Annotated[
        str | None, flags.valued("--depth-crs", "CODE", "The reference system of --depth's file.")
    ] = None
    depth_positive: Annotated[
        str | None,
        flags.valued(
            "--depth-positive", "down|up", "Depths or elevations. Default: from the data."
        ),
    ] = None
    min_depth: Annotated[
        float | None,
        flags.valued("--min-depth", "D", f"Deepen shallower cells. For ROMS: {ROMS_MIN_DEPTH:g}."),
    ] = None
    max_rx0: Annotated[
        float | None,
        flags.valued(
            "--max-rx0", "R", f"Smooth to this slope factor. For ROMS: {ROMS_RX0:g}.", "--rx0"
        ),
    ] = None

    def __post_init__(self) -> None:
        self.rules()
        if self.depth is not None:
            paths.check_source(self.depth)
        elif self.depth_crs or self.depth_positive:
            raise InputError("--depth-crs and --depth-positive need --depth")

    def rules(self) -> DepthRules:
        return DepthRules(self.depth_crs, self.depth_positive, self.min_depth, self.max_rx0)

    def prepared(self, region: "Region", targets: Sequence[Path], view: str = "") -> Deepen:
        """The file is read now, so that a fault in it is found before any meshing.

        Without one, the depths that a grid has are carried to wherever its cells have moved.
        """
        from unamalla.formats import read_soundings

        rules, source = self.rules(), None
        if self.depth is not None:
            for target in targets:
                paths.check_apart(self.depth, target)
            source, said = read_soundings(self.depth, region, rules.crs)
            rules = replace(rules, crs=None, positive=rules.positive or said)
            if any(writer_of(target) == "roms" for target in targets):
                least, rx0 = rules.min_depth or ROMS_MIN_DEPTH, rules.max_rx0 or ROMS_RX0
                rules = replace(rules, min_depth=least, max_rx0=rx0)
        elif getattr(region, "depth", None) is None:
            if rules != DepthRules() or view == "depth":
                raise InputError("--min-depth, --max-rx0 and the depth view need --depth")
            return lambda grid: grid

        def deepen(grid: Any) -> Any:
            own: Any = region if source is None and grid is not region else source
            return unamalla.with_depth(grid, own, **asdict(rules))

        return deepen
