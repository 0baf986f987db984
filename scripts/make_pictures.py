#!/usr/bin/env python3
"""Make the pictures of grids in docs/images. It needs scikit-fem, and a display for the editor's.

The manual's own commands and scripts make most of them, so they show what a reader gets.
"""

import argparse
import re
import runpy
import shlex
import shutil
import sys
import tkinter
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from PIL import Image, ImageGrab

import unamalla
from unamalla import Blocks, Grid
from unamalla.cli.app import run
from unamalla.editor.state import Editor
from unamalla.editor.window import Window
from unamalla.layouts.blocks import conforming
from unamalla.layouts.blocks.tmesh import planner
from unamalla.mesh.quality import mismatch
from unamalla.plane.points import as_pairs
from unamalla.plots import partition, plane, save_contact_sheet, style

ROOT = Path(__file__).resolve().parents[1]
MOST_PIXELS = 1600, 1100


def follow(page: str) -> None:
    """Run a page's `unamalla` commands, and a tutorial's Python."""
    text, names = (ROOT / page).read_text("utf-8"), {}
    for language, block in re.findall(r"^```(sh|python)\n(.*?)```", text, re.MULTILINE | re.DOTALL):
        if language == "python" and "tutorial" in page:
            exec(block, names)
        for line in block.replace("\\\n", " ").splitlines():
            command = re.match(r"(unamalla|scripts/run) (?!.*--scheduler)(.*)", line)
            if command and run(shlex.split(command[2], comments=True)):
                raise SystemExit(f"{page}: {line}")


def keep(made: str, name: str | None = None) -> None:
    """With a palette, which makes it far smaller."""
    picture = Image.open(made).convert("RGB")
    picture.thumbnail(MOST_PIXELS, Image.Resampling.LANCZOS)
    palette = picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    palette.save(ROOT / "docs" / "images" / (name or made), optimize=True)


@contextmanager
def panels(name: str, rows: int, columns: int, height: float) -> Iterator[list[Axes]]:
    with style.house_style():
        figure = Figure((8, height), layout="constrained")
        yield list(figure.subplots(rows, columns).flat)
        style.save_figure(name, figure)
    keep(name)


def draw(
    axes: Axes, grid: Grid | Blocks, title: str, half_width: float = 0, middle: tuple = ()
) -> None:
    """The whole grid, or a square about the `middle`."""
    plane.draw_grid(axes, grid, most=400, pen=0.7)
    plane.frame(axes, grid, ticks=False)
    axes.set_title(title)
    if half_width:
        axes.set_adjustable("box")
        axes.set(
            **{
                f"{k}lim": (c - half_width, c + half_width)
                for k, c in zip("xy", middle, strict=True)
            }
        )


def readme() -> None:
    follow("README.md")
    keep("cat.png", "summary.png")


def gallery() -> None:
    for script in sorted(Path("examples/gallery").glob("*.py")):
        runpy.run_path(str(script.resolve()))
        keep(f"{script.stem}.png", f"gallery-{script.stem}.png")


def tutorials() -> None:
    for name in ("lake", "bay", "part", "cable", "airfoil"):
        follow(f"docs/tutorial-{name}.md")
    for picture in (
        "lake-blocks.png",
        "lake-flow.png",
        "bay-grid.png",
        "bay-depth.png",
        "bracket.png",
        "coax.png",
    ):
        keep(picture)
    grid = unamalla.read_grid("foil.npz")
    with panels("airfoil.png", 1, 3, 2.9) as (whole, near, nose):
        draw(whole, grid, "20 chords")
        draw(near, grid, "The airfoil", 0.75, (0.55, 0))
        draw(nose, grid, "Its nose", 0.05, (0.02, 0))


def curved() -> None:
    follow("docs/finite-elements.md")
    keep("curved.png")


def zones() -> None:
    def sector(inner: float, outer: float, middle: float, half: float) -> shapely.Polygon:
        way = np.exp(1j * np.radians(np.linspace(middle - half, middle + half, 25)))
        z = np.append(outer * way, inner * way[::-1])
        return shapely.Polygon(np.c_[z.real, z.imag])

    discs = {
        name: shapely.Point(0, 0).buffer(r, 180)
        for name, r in (("stator", 5), ("air gap", 2.6), ("rotor", 2.5), ("shaft", 0.8))
    }
    faces = discs | {
        "windings": shapely.MultiPolygon([sector(3, 4.1, k, 9) for k in range(0, 360, 30)]),
        "magnets": shapely.MultiPolygon([sector(1.7, 2.15, k, 30) for k in range(45, 360, 90)]),
    }
    grid = unamalla.generate(faces, zones=True, exact=True, cells=2500).grid
    unamalla.plots.save_plot("zones.png", grid, view="grid")
    keep("zones.png")
    with style.house_style():
        figure = Figure((4, 4), layout="constrained")
        grid.plot(ax=figure.subplots()).set_axis_off()
        style.save_figure("motor.png", figure)
    keep("motor.png")


def bodies() -> None:
    turn = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    circle = 0.25 * np.column_stack([np.cos(turn), np.sin(turn)])
    channel = unamalla.Contour([(-1, -1), (3, -1), (3, 1), (-1, 1)], [circle])
    with panels("bodies.png", 1, 3, 2.9) as axes:
        for each, name in zip(axes, "oc", strict=False):
            result = unamalla.generate("contours/naca2412.dat", (161, 49), layout=name, farfield=20)
            draw(each, result.grid, f"--layout {name}", 0.8, (0.55, 0))
        walls = [unamalla.Wall("hole1", 0.005)]
        result = unamalla.generate(channel, layout="blocks", cells=3000, walls=walls)
        draw(axes[2], result.grid, "--layout blocks", 0.8, (0.1, 0))


def elements() -> None:
    with chdir("examples"):
        sys.path.append(str(Path.cwd()))
        grid = runpy.run_path("three_elements.py")["make_grid"](1)
    with panels("elements.png", 1, 3, 2.9) as axes:
        draw(axes[0], grid, "Wakes", 1.1, (0.85, 0))
        draw(axes[1], grid, "The slat", 0.13, (-0.05, 0))
        draw(axes[2], grid, "The gap at the flap", 0.07, (1.01, -0.02))


def layouts() -> None:
    follow("docs/choosing.md")
    contour = unamalla.read_contour("contours/lake_superior.geojson")
    with panels("layouts.png", 2, 2, 4.6) as (outline, *others):
        for axes, name in zip(others, ("single", "masked", "blocks"), strict=True):
            grid = unamalla.read_grid(f"{name}.npz")
            plane.draw_fit(axes, grid, contour)
            worst, wrong = unamalla.measure(grid).min_scaled_jacobian, mismatch(grid, contour)
            draw(axes, grid, f"{name}: worst scaled Jacobian {worst:.2f}, mismatch {wrong:.1%}")
        plane.fill(outline, contour.region, color=style.TINTS[0])
        plane.frame(outline, grid, ticks=False)
        outline.set_title("The outline")
        west, south, east, north = contour.region.buffer(0.15).bounds
        for axes in (outline, *others):
            axes.set(adjustable="box", xlim=(west, east), ylim=(south, north))


def stages() -> None:
    frames: list[Grid | Blocks] = []

    def record(_: object, current: object) -> None:
        frames.append(current())

    cat = unamalla.read_contour("contours/cat.con")
    sides = unamalla.generate(cat, (21, 31)).grid
    start = Grid(interpolated(sides.nodes))
    result = unamalla.optimize(start, progress=record)
    untangled = next(grid for grid in frames if unamalla.measure(grid).convex)
    with panels("stages-single.png", 1, 3, 3.3) as axes:
        draw(axes[0], start, "Interpolated from the sides")
        draw(axes[1], untangled, "Untangled")
        draw(axes[2], result.grid, "Optimised")

    frames.clear()
    bay = unamalla.read_contour("contours/tokyo_bay.geojson")
    result = unamalla.generate(bay, layout="blocks", cells=500, progress=record)
    with panels("stages-blocks.png", 1, 3, 3) as axes:
        for each, grid, title in (
            (axes[0], in_index_space(result.grid), "The lattice, in index space"),
            (axes[2], result.grid, "Fitted, and cut into blocks"),
        ):
            partition.draw_blocks(each, grid)
            plane.frame(each, grid, ticks=False)
            each.set_title(title)
        plane.draw_fit(axes[1], frames[0], bay)
        draw(axes[1], frames[0], "On the bay, after one step")


def interpolated(nodes: np.ndarray) -> np.ndarray:
    """Coons's patch on the boundary nodes."""
    s, t = (np.linspace(0, 1, count) for count in nodes.shape[:2])
    s, t = s[:, None, None], t[None, :, None]
    across = (1 - s) * nodes[:1] + s * nodes[-1:]
    rest = nodes - across
    return across + (1 - t) * rest[:, :1] + t * rest[:, -1:]


def in_index_space(blocks: Blocks) -> Blocks:
    origins = {0: np.zeros(2)}
    while len(origins) < len(blocks.grids):
        for block, start, _, other, other_start, _ in blocks.joins:
            if block in origins:
                origins.setdefault(other, origins[block] + start - other_start)
            elif other in origins:
                origins[block] = origins[other] + other_start - start
    indices = (np.moveaxis(np.indices(grid.shape), 0, -1) for grid in blocks.grids)
    return Blocks([Grid(origins[k] + nodes) for k, nodes in enumerate(indices)], blocks.joins)


@contextmanager
def returned_by(module: ModuleType, name: str) -> Iterator[list[Any]]:
    """What the module's calls of that function return."""
    function, results = getattr(module, name), []

    def recorded(*arguments: Any, **keywords: Any) -> Any:
        results.append(function(*arguments, **keywords))
        return results[-1]

    with patch.object(module, name, recorded):
        yield results


def tmesh() -> None:
    """The stages of one real run, turned back from the pose in which it was planned."""
    with (
        returned_by(conforming, "posed") as views,
        returned_by(planner, "cross_field") as fields,
        returned_by(planner, "partitioned") as meshes,
        returned_by(planner, "near_count") as numberings,
        returned_by(planner, "filled_faces") as fillings,
    ):
        result = unamalla.generate("examples/bracket.dxf", layout="blocks", exact=True, cell_size=4)
    view, field, mesh, cells = views[-1], fields[-1], meshes[-1], fillings[-1]

    def placed(z: np.ndarray) -> np.ndarray:
        return as_pairs(view.pose.outward(z))

    def draw_plan(axes: Axes, title: str, lines: Any, width: float) -> None:
        axes.add_collection(LineCollection(lines, color=style.INK, lw=width))
        axes.add_collection(LineCollection(placed(view.outline.ends), color=style.SIDES[0], lw=1))
        axes.autoscale()
        axes.set(title=title, aspect="equal")
        axes.set_axis_off()

    def mark_singularities(axes: Axes) -> None:
        colours = [style.SINGULAR[bool(count > 4)] for count in field.valence[field.singular]]
        axes.scatter(*placed(field.points[field.singular]).T, 30, colours, ec="w", zorder=5)

    def along(places: np.ndarray, ring: int) -> np.ndarray:
        """An arc on the outline has distances for places."""
        return placed(places if ring < 0 else view.outline.at(view.outline.wrapped(places, ring)))

    arcs = [along(arc.places, ring) for arc, ring in zip(mesh.arcs, mesh.rings, strict=True)]
    corners = field.points[field.triangles]

    with panels("tmesh-field.png", 1, 2, 3.6) as (left, right):
        draw_plan(left, "1. Sizes, on a background triangulation", [], 0)
        x, y = placed(field.points).T
        shares = field.sizes / field.sizes.max()
        shades = left.tripcolor(x, y, field.triangles, shares, cmap="YlGnBu_r", ec="0.4", lw=0.2)
        bar = left.inset_axes((0.5, 0.75, 0.42, 0.03))
        left.figure.colorbar(shades, bar, orientation="horizontal", label="size over the largest")
        # A side is known both in the plane and in the field's axes, which gives those.
        headings = np.angle((np.roll(corners, -1, 1) - corners) / field.rises)
        turns = np.exp(1j * np.angle(np.exp(4j * headings).sum(1)) / 4)
        middles, sizes = corners.mean(1), field.sizes[field.triangles].mean(1)
        arms = (0.25 * sizes * turns)[:, None, None] * np.array([[-1, 1], [-1j, 1j]])
        crosses = placed((middles[:, None, None] + arms).reshape(-1, 2))
        draw_plan(right, "2. Cross field, and its singularities", crosses, 0.5)
        mark_singularities(right)

    with panels("tmesh-patches.png", 1, 2, 3.6) as (left, right):
        draw_plan(left, "3. Separatrices, and the patches between them", arcs, 0.8)
        patches = [
            np.concatenate([arcs[k] if k >= 0 else arcs[~k][::-1] for side in face for k in side])
            for face in mesh.faces
        ]
        left.add_collection(PolyCollection(patches, facecolors=style.TINTS, lw=0, zorder=0))
        draw_plan(right, "4. A whole number of edges on each arc", arcs, 0.5)
        for arc, ring, nodes in zip(mesh.arcs, mesh.rings, numberings[-1].arcs, strict=True):
            right.plot(*along(arc.divided(len(nodes) - 1), ring).T, "o", ms=1.8, color=style.INK)
        mark_singularities(left)
        mark_singularities(right)

    with panels("tmesh-cells.png", 1, 2, 3.6) as (left, right):
        rings = placed(cells.z[cells.quads[:, [0, 1, 2, 3, 0]]])
        draw_plan(left, "5. Each patch filled with cells", rings, 0.35)
        mark_singularities(left)
        draw(right, result.grid, "6. Fitted, and cut into blocks")
        right.set_adjustable("box")
        right.set_axis_off()


def control() -> None:
    options = {
        "--around 0.6,0.6,0.3": {"density": unamalla.density_around([(0.6, 0.6)], 0.3)},
        "--wall 1:0.004": {"walls": [unamalla.Wall(1, 0.004)]},
        "--orthogonality 5": {"orthogonality": 5},
    }
    shape = unamalla.read_contour("contours/l_shape.con")
    grids = [(flag, unamalla.generate(shape, (30, 30), **kw).grid) for flag, kw in options.items()]
    save_contact_sheet("control.png", grids)
    keep("control.png")


def toolbox() -> None:
    valley, methods = "100*(y-x^2)^2 + (1-x)^2", "newton,bfgs,beale"
    run(["minimize", valley, "--start", "-1.2,1", "--method", methods, "--plot", "descent.png"])
    keep("descent.png")


def batch() -> None:
    contours = ["contours/cat.con", "contours/l_shape.con"]
    run(["batch", *contours, "--size", "21x21,41x41", "-w", "0.2,0.8", "-j", "1", "-o", "sweep"])
    keep("sweep/contact-sheet.png", "contact-sheet.png")


def editor() -> None:
    state, root = Editor(), tkinter.Tk()
    state.open(Path.cwd() / "contours/lake_nicaragua.geojson")
    state.configure(state.settings.changed(layout="auto", boundary="south=y<11.1"))
    window = Window(root, state, None)
    root.geometry("1200x660+0+0")
    state.generate()

    def grab(was_busy: bool) -> None:
        if was_busy:
            root.after(500, grab, state.busy)
            return
        bottom = root.winfo_rooty() + root.winfo_height()
        ImageGrab.grab((0, 0, root.winfo_width(), bottom)).save("editor.png")
        root.quit()

    grab(was_busy=True)
    window.run()
    keep("editor.png")


def main() -> None:
    parts = (
        readme,
        gallery,
        tutorials,
        bodies,
        elements,
        layouts,
        zones,
        curved,
        stages,
        tmesh,
        control,
        toolbox,
        batch,
        editor,
    )
    makers = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=makers, default=makers)
    names = parser.parse_args().only
    with TemporaryDirectory() as folder, chdir(folder):
        for inputs in ("contours", "examples"):
            shutil.copytree(ROOT / inputs, inputs)
        for name in names:
            makers[name]()


if __name__ == "__main__":
    main()
