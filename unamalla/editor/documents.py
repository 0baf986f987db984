"""The editor's outlines and grids, with the files that they came from or went to."""

from dataclasses import dataclass, replace
from pathlib import Path

import unamalla
from unamalla import Grid, InputError, Quality, Result, Step
from unamalla.editor.settings import Settings
from unamalla.editor.sketch import Sketch
from unamalla.formats.contours import is_grid


@dataclass(frozen=True)
class Source:
    """A file, how it was read, and the outline in it, with the corners that it records."""

    path: Path
    sketch: Sketch
    feature: int | str | None
    geographic: bool
    crs: str | None = None

    @classmethod
    def read(
        cls, path: Path, feature: int | str | None, geographic: bool, crs: str | None = None
    ) -> "Source":
        contour = unamalla.read_contour(path, feature=feature, geographic=geographic, crs=crs)
        return cls(path, Sketch.of(contour), feature, geographic, crs)


@dataclass(eq=False)
class Mesh:
    """A finished grid and, unless it was read from a file, how it was made.

    `start` is the mesh that was optimised to make this one.
    """

    grid: Grid
    quality: Quality
    path: Path | None = None
    settings: Settings | None = None
    result: Result | None = None
    last_step: Step | None = None
    start: "Mesh | None" = None

    @classmethod
    def read(cls, source: Source) -> "Mesh | None":
        """The grid in the file, if it holds one."""
        if not is_grid(source.path):
            return None
        grid = unamalla.read_grid(source.path)
        if not isinstance(grid, Grid):
            raise InputError(
                f"this grid has {len(grid.grids)} blocks, and the editor works on one;"
                " `unamalla plot` draws it, and `unamalla convert` gives its outline to edit",
                source.path,
            )
        grid = replace(grid, geographic=source.sketch.geographic, crs=source.sketch.crs)
        return cls(grid, unamalla.measure(grid), source.path)
