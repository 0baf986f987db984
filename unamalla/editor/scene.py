"""Draw the editor's state. The outline is laid over a cached picture of the rest, for speed."""

from functools import cache

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from unamalla import Grid
from unamalla.editor.backdrop import Backdrop
from unamalla.editor.mouse import Mouse
from unamalla.editor.sketch import Sketch
from unamalla.editor.state import Editor
from unamalla.editor.viewport import Viewport
from unamalla.geometry import Array
from unamalla.plots import maps, plane, style
from unamalla.plots.patches import Patches
from unamalla.plots.views import MAPS
from unamalla.quality import cell_measures

VIEWS = ("grid", *MAPS)
MOST_LINES = 200
# More dots than this hide the line, so they appear on zooming in.
MOST_DOTS = 250
EMPTY_PAGE = np.array([[0.0, 0.0], [100.0, 70.0]])


class Scene:
    def __init__(self, canvas: FigureCanvasAgg, editor: Editor, mouse: Mouse) -> None:
        self.canvas, self.editor, self.mouse = canvas, editor, mouse
        self.view = "grid"
        self.backdrop: Backdrop | None = None
        self.axes = canvas.figure.add_axes((0, 0, 1, 1), autoscale_on=False)
        self.axes.tick_params(direction="in", labelsize=8, colors="0.45")
        self.axes.tick_params("x", pad=-14)
        self.axes.tick_params("y", pad=-7)
        self.axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
        self.axes.locator_params(nbins=6)
        self.axes.spines[:].set_visible(False)
        for label in self.axes.get_yticklabels():  # later labels copy the first
            label.set_horizontalalignment("left")
        self._bar = canvas.figure.add_axes((0.92, 0.62, 0.018, 0.34), visible=False)
        self._drawn: dict[str, tuple] = {}
        self._background = None
        canvas.mpl_connect("draw_event", self._after_draw)

    @property
    def size(self) -> Array:
        return np.array(self.canvas.figure.bbox.size)

    def fit(self) -> None:
        sketch = self.editor.sketch
        points = sketch.points
        if sketch.drawing and len(sketch.rings) == 1:
            page = np.array([(0, 0), self.backdrop.size]) if self.backdrop else EMPTY_PAGE
            points = np.concatenate([points, page])
        self.mouse.view = Viewport.around(points, sketch.geographic, self.size)

    def refresh(self) -> None:
        """Redraw as little as has changed."""
        editor = self.editor
        content = self._changed("content", editor.grid, self.view, self.backdrop)
        framing = self._changed("framing", self.mouse.view, *self.size)
        pointer = tuple(self.mouse.at) if editor.sketch.drawing else ()
        outline = self._changed("outline", editor.shown, id(editor.flaws), *pointer)
        if content:
            self._draw_content(editor.grid)
        if content or framing:
            (left, bottom), (right, top) = (
                self.mouse.view.point(k * self.size) for k in (-0.5, 0.5)
            )
            self.axes.set(xlim=(left, right), ylim=(bottom, top))
            self.canvas.draw()
        elif outline:
            self.canvas.restore_region(self._background)
            self._draw_overlay()
            self.canvas.blit()

    def _changed(self, layer: str, *state: object) -> bool:
        changed = self._drawn.get(layer) != state
        self._drawn[layer] = state
        return changed

    def _draw_content(self, grid: Grid | None) -> None:
        plane.erase(self.axes)
        self._bar.set_visible(grid is not None and self.view != "grid")
        if self.backdrop:
            width, height = self.backdrop.size
            extent = (0, width, 0, height)
            look = {"aspect": "auto", "interpolation": "nearest", "origin": "upper"}
            self.axes.imshow(self.backdrop.pixels, extent=extent, **look)  # type: ignore[arg-type]
        if grid is None:
            return
        if self.view == "grid":
            plane.draw_lines(self.axes, grid, MOST_LINES, pen=1.5)
            plane.draw_mask(self.axes, grid)
            plane.draw_folds(self.axes, plane.folds(grid))
        else:
            self._bar.clear()
            self._bar.set_axes_locator(None)  # type: ignore[arg-type]
            mesh = maps.draw_map(self.axes, grid, self.view, cell_measures(grid))
            maps.add_colour_bar(self.axes, mesh, self.view, into=self._bar)
        if (stride := Patches(grid, MOST_LINES).stride) > 1 and self.view == "grid":
            note = f"1 line in {stride} is drawn"
            self.axes.text(0.99, 0.99, note, ha="right", va="top", transform=self.axes.transAxes)

    def _after_draw(self, _: object) -> None:
        self._background = self.canvas.copy_from_bbox(self.canvas.figure.bbox)
        self._draw_overlay()

    def _draw_overlay(self) -> None:
        editor = self.editor
        artists: list[Artist] = [*_outline(editor.shown), *self._handles(editor.sketch)]
        artists += _corners(editor.shown)
        if editor.flaws:
            places = np.array([flaw.position for flaw in editor.flaws])
            artists.append(_dots(places, ms=24, mfc="none", mec=style.FOLDED, mew=2.5))
        for artist in artists:
            artist.set(figure=self.canvas.figure, transform=self.axes.transData)
            self.axes.draw_artist(artist)

    def _handles(self, sketch: Sketch) -> list[Line2D]:
        points, view, ring = sketch.points, self.mouse.view, sketch.rings[-1]
        seen = points[(np.abs(view.pixels(points)) <= self.size / 2).all(1)]
        lines = [_dots(seen, ms=3.5, mfc=style.INK, mew=0)] * (len(seen) <= MOST_DOTS)
        if sketch.drawing and len(ring):
            band = np.array([ring[-1], view.point(self.mouse.at)])
            lines.append(Line2D(*band.T, color="0.5", lw=1, ls=":"))
            lines.append(_dots(ring[:1], ms=9, mfc="white", mec=style.SIDES[0], mew=2))
        return lines


def _outline(sketch: Sketch) -> list[Line2D]:
    sides = sketch.sides
    lines = [Line2D(*path.T, color=style.INK, lw=1.5) for path in sketch.paths[bool(sides) :]]
    for k, side in enumerate(sides):
        retraces = k > 1 and np.array_equal(side[::-1], sides[k - 2])
        lines.append(Line2D(*side.T, color=style.SIDES[k], lw=2.2, ls=":" if retraces else "-"))
    return lines


def _corners(sketch: Sketch) -> list[Artist]:
    """A badge in the colour of the side that starts there. On a cut, two corners share one."""
    numbers: dict[tuple[float, float], list[int]] = {}
    for which, k in enumerate(sketch.corners or ()):
        numbers.setdefault(tuple(sketch.rings[0][k]), []).append(which)
    artists: list[Artist] = []
    for point, shared in numbers.items():
        colour, label = style.SIDES[shared[0]], ",".join(str(which + 1) for which in shared)
        place = np.array([point])
        artists.append(_dots(place, ms=10 + 6 * len(shared), mfc=colour, mec="white"))
        artists.append(_dots(place, marker=_glyphs(label), ms=7 * len(shared), mfc="white", mew=0))
    return artists


@cache
def _glyphs(text: str) -> Path:
    """Text as a centred marker, which draws far faster."""
    path = TextPath((0, 0), text, prop=FontProperties(weight="bold"))
    return Path(path.vertices - path.get_extents().get_points().mean(0), path.codes)


def _dots(points: Array, **look: object) -> Line2D:
    dots = Line2D(points[:, 0], points[:, 1], linestyle="none", marker="o")
    dots.set(**look)
    return dots
