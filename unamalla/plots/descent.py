"""The paths of minimisers over the level curves of a function of two variables."""

import textwrap
from collections.abc import Callable, Mapping
from itertools import product
from os import PathLike

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from unamalla.plots.style import INK, SIDES, house_style, literal, save_figure
from unamalla.solvers.problem import Array

_SAMPLES = 200
_FARTHEST = 1e100  # past this, matplotlib's own arithmetic overflows


def save_descent(
    path: str | PathLike[str],
    values: Callable[[Array], Array],
    paths: Mapping[str, Array],
    title: str,
) -> None:
    """`values` maps rows (x1, x2) to numbers; each named path is such rows, from the start."""
    paths = {name: np.clip(points, -_FARTHEST, _FARTHEST) for name, points in paths.items()}
    with house_style():
        figure = Figure(figsize=(6, 4.8), layout="constrained")
        axes = figure.subplots()
        _level_curves(axes, values, np.concatenate(list(paths.values())))
        for (name, points), (marker, colour) in zip(
            paths.items(), product("os^Dv", SIDES), strict=False
        ):
            label = f"{name} ({len(points) - 1})"
            axes.plot(*points.T, marker=marker, color=colour, ms=3, lw=1, label=label)
        starts, ends = (np.array([points[i] for points in paths.values()]) for i in (0, -1))
        axes.plot(*starts.T, "o", color=INK, mfc="white", label="start")
        axes.plot(*ends.T, "*", color=INK, ms=8, label="end")
        axes.set(xlabel="x1", ylabel="x2")
        axes.set_title(
            literal("\n".join(textwrap.wrap(title, 80, max_lines=2, placeholder=" ...")))
        )
        figure.legend(loc="outside lower center", ncols=3, title="method (iterations)")
        save_figure(path, figure)


def _level_curves(axes: Axes, values: Callable[[Array], Array], points: Array) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    span = np.maximum(high - low, 0.3 * (high - low).max() or 1.0)
    reach = np.maximum(0.7 * span, 1e-9 * np.abs(high))
    x, y = np.linspace((low + high) / 2 - reach, (low + high) / 2 + reach, _SAMPLES).T
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    heights = values(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).reshape(_SAMPLES, -1)
    drawable = np.abs(heights) < _FARTHEST
    if not drawable.any():
        return
    # Levels by share of the area show a narrow valley as well as its walls.
    levels = np.unique(np.quantile(heights[drawable], np.linspace(0, 1, 16) ** 2))
    if levels.size < 3:
        return
    masked = np.ma.masked_array(heights, ~drawable)
    shades = BoundaryNorm(levels, 110)  # the light end of the map, so that paths stand out
    filled = axes.contourf(x, y, masked, levels, cmap="Greys", norm=shades)
    axes.contour(x, y, masked, levels[1:-1], colors="0.55", linewidths=0.4, linestyles="solid")
    axes.figure.colorbar(filled, ax=axes, format="%.3g", label="value")
