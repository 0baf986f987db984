"""Record a run as a GIF."""

from collections.abc import Callable
from os import PathLike

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from unamalla.formats.atomic import replacing
from unamalla.geometry import Grid
from unamalla.meshing.result import Result, Step
from unamalla.plots import plane, style
from unamalla.plots.blocks import Blocks
from unamalla.plots.figures import verdict

# Of each stage, so that a long convergence does not crowd out the untangling.
MOST_FRAMES = 24
MOST_LINES = 100
FRAME_MS, LAST_FRAME_MS = 160, 2500


class Recorder:
    """A `progress` callback that keeps evenly spaced steps of a run, in bounded memory."""

    def __init__(self) -> None:
        self._frames: list[tuple[int, Step, Grid]] = []
        self._seen: dict[str, int] = {}

    def __call__(self, step: Step, grid: Callable[[], Grid]) -> None:
        number = self._seen[step.stage] = self._seen.get(step.stage, -1) + 1
        stride = 1 << (number // MOST_FRAMES).bit_length()
        if number % stride == 0:
            self._frames = [
                (count, kept, shown)
                for count, kept, shown in self._frames
                if kept.stage != step.stage or count % stride == 0
            ]
            self._frames.append((number, step, _thinned(grid())))

    def save(self, path: str | PathLike[str], result: Result) -> None:
        """Write the frames, ending on the result."""
        scenes = [(grid, _caption(step)) for _, step, grid in self._frames]
        scenes.append((result.grid, verdict(result.grid)))
        with style.house_style():
            first, *rest = _pictures(scenes, result.grid)
        with replacing(path) as temporary:
            times = [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
            first.save(temporary, "GIF", save_all=True, append_images=rest, duration=times, loop=0)


def _thinned(grid: Grid) -> Grid:
    blocks = Blocks(grid)
    if blocks.stride == 1:
        return grid
    mask = None if grid.mask is None else blocks.pooled(grid.mask, np.logical_or)
    return Grid(blocks.nodes, mask, geographic=grid.geographic)


def _caption(step: Step) -> str:
    return (
        f"{step.stage} on {step.size[0]}×{step.size[1]},"
        f" iteration {step.iterations_folded + step.iterations_convex}\n"
        f"k = {step.k:.3g}   w = {step.weight:.2f}   smallest α = {step.min_alpha:.3g}"
        f"   folded cells: {step.folded_cells}"
    )


def _pictures(scenes: list[tuple[Grid, str]], final: Grid) -> list[Image.Image]:
    """All in the final grid's frame, so that the region stands still."""
    height = float(np.clip(6 * plane.proportions(final.boundary, final.geographic), 1.5, 6))
    figure = Figure((6, height + 0.5), dpi=100)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, height / (height + 0.5)))
    axes.update_datalim(final.boundary)
    plane.frame(axes, final, ticks=False)
    axes.apply_aspect()
    axes.set_aspect("auto")
    axes.set_autoscale_on(False)
    heading = figure.text(0.5, 1 - 0.08 / (height + 0.5), "", ha="center", va="top", size=9)
    pictures = []
    for grid, caption in scenes:
        plane.erase(axes)
        plane.draw_grid(axes, grid, MOST_LINES, pen=1.2)
        heading.set_text(caption)
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        pictures.append(picture.quantize(128, Image.Quantize.MAXCOVERAGE))
    return pictures
