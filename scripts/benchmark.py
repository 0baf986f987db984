#!/usr/bin/env python3
"""Print the figures of docs/performance.md and draw its plot.

    benchmark.py [SECTION...] [--regions PATH...] [--coasts PATH...] [--parts PATH...]
                 [--drawings PATH...] [--beside CHECKOUT] [--largest NODES]

A path is an outline's file, or a folder of .xyz, .wkt, .dxf files. The defaults are the examples.
It needs the `test` extra for Gmsh, Linux, an idle machine and some minutes. Runs that are compared
take turns, and the shortest of each counts.
"""

import argparse
import json
import logging
import math
import os
import select
import statistics
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
import rivals
import shapely
from compare_methods import transfinite_grid
from matplotlib.figure import Figure

import unamalla
from unamalla.jit import compile_all, over_rows
from unamalla.mesh.quality import extent
from unamalla.mesh.transfinite import transfinite
from unamalla.meshing.assembling import of_faces
from unamalla.optimization.functionals.energy import Energy
from unamalla.optimization.functionals.terms import named
from unamalla.optimization.stencil.matrix import Multigrid
from unamalla.options import Request

ROOT = Path(__file__).resolve().parents[1]
CONTOURS = ROOT / "contours"
CAT, LAKE = CONTOURS / "cat.con", CONTOURS / "lake_superior.geojson"
BAY = CONTOURS / "tokyo_bay.geojson"
EXAMPLES = {
    "regions": [CONTOURS / f"{name}.con" for name in ("great_britain", "russia", "south_america")],
    "coasts": [LAKE, CONTOURS / "lake_nicaragua.geojson"],
    "parts": [CONTOURS / f"{name}.con" for name in ("l_shape", "half_annulus")],
    "drawings": [ROOT / "examples" / "bracket.dxf"],
}
# Of a longer list of regions or parts, so many are taken at even steps.
SAMPLE = 24
# As the live line shows them. The third is the fit.
STAGES = "planning: background", "planning: isolines", "min α", "checking", "measuring"
THREADS = [{"NUMBA_NUM_THREADS": count} for count in "12"]
FLOOR = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x + 1\nf(1.0)\n"
# The least that one cycle of conjugate gradients reads and writes for each node. On every level:
# two whole products and two by halves, four line sweeps and the transfers. Once: a product and
# the vectors.
CYCLE_BYTES = (2 * 96 + 2 * 76 + 2 * 30 + 2 * 72 + 30) * 4 / 3 + 96 + 72


def in_turn(works: Sequence[Callable[[], Any]], rounds: int) -> list[float]:
    """The shortest time of each."""
    times = np.empty((rounds, len(works)))
    for at in np.ndindex(times.shape):
        began = time.perf_counter()
        works[at[1]]()
        times[at] = time.perf_counter() - began
    return times.min(0).tolist()


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def spread_of(ratios: Sequence[float]) -> str:
    return f"median {statistics.median(ratios):.2f}×, from {min(ratios):.2f}× to {max(ratios):.2f}×"


def sample(paths: list[Path], count: int = SAMPLE) -> list[Path]:
    return [paths[k] for k in np.unique(np.linspace(0, len(paths) - 1, count).round().astype(int))]


def archipelago(count: int) -> shapely.Polygon:
    """A box with an irregular island of twelve sides in each unit square."""
    random, side = np.random.default_rng(1), math.ceil(count**0.5)
    x, y = np.divmod(np.arange(count), side) + random.uniform(0.38, 0.62, (2, count))
    radii = random.uniform(0.15, 0.25, (count, 1)) * random.uniform(0.85, 1.15, (count, 12))
    z = (x + 1j * y)[:, None] + radii * np.exp(1j * np.pi / 6 * np.arange(12))
    box = shapely.box(0, 0, math.ceil(count / side), side)
    return shapely.Polygon(box.exterior, list(np.stack([z.real, z.imag], -1)))


def perforated(count: int) -> shapely.Polygon:
    """A plate with a round hole near the middle of each unit square."""
    random, side = np.random.default_rng(0), math.ceil(count**0.5)
    x, y = np.divmod(np.arange(count), side) + random.uniform(0.4, 0.6, (2, count))
    holes = shapely.buffer(shapely.points(x, y), random.uniform(0.15, 0.25, count), quad_segs=12)
    return shapely.Polygon(shapely.box(0, 0, side, side).exterior, [h.exterior for h in holes])


@dataclass(frozen=True)
class Bench:
    """Each method is a section. `checkouts` are this one, and any other to start up beside it."""

    checkouts: list[Path]
    region_files: list[Path]
    coast_files: list[Path]
    part_files: list[Path]
    drawing_files: list[Path]
    largest: int
    scratch: Path

    def start_up(self) -> None:
        (floor := self.scratch / "floor.py").write_text(FLOOR)
        commands = {
            "the lake, drawn": (LAKE, "--layout", "auto", "--plot", "grid.png", "--view", "grid"),
            "the cat, in one block": (CAT, "--size", "41x41"),
        }
        row("Command", "First run", "Later", "Over the other checkout's: first, later")
        for name, given in commands.items():
            words = "-m", "unamalla", "generate", *given, "-qo", "grid.vtk"
            with tempfile.TemporaryDirectory() as empty:
                works = [
                    partial(self._run, *words, PYTHONPATH=str(root), NUMBA_CACHE_DIR=f"{empty}/{k}")
                    for k, root in enumerate(self.checkouts)
                ]
                first, later = in_turn(works, 1), in_turn(works, 4)
            ratios = f"{first[0] / first[-1]:.2f}×, {later[0] / later[-1]:.2f}×"
            row(name, f"{first[0]:.1f} s", f"{later[0]:.2f} s", ratios if works[1:] else "")
        print(f"numba alone: {in_turn([partial(self._run, floor)], 4)[0]:.2f} s")

    def gmsh(self) -> None:
        self._beside_gmsh(sample(self.region_files))

    def parts(self) -> None:
        self._beside_gmsh(sample(self.part_files), exact=True)
        row("Part", "Cells", "Time", "More cells", "Time", "Ratio of times")
        ratios = []
        for path in sample(self.part_files, 4):
            few = self._timed(path, cells=4000, exact=True)
            many = self._timed(path, cells=16 * few.cells, exact=True)
            ratios.append(many.seconds / few.seconds)
            sizes = [text for run in (few, many) for text in (run.cells, f"{run.seconds:.2f} s")]
            row(path.stem, *sizes, f"{ratios[-1]:.1f}×")
        print(f"sixteen times the cells: {spread_of(ratios)}")

    def drawings(self) -> None:
        row("Drawing", "Cells", "unamalla", "Over Gmsh's subdivided", "Over its quasi-structured")
        ratios: list[list[float]] = [[], []]
        for k, path in enumerate(sample(self.drawing_files, 10)):
            faces = of_faces(path, Request())
            theirs = partial(rivals.gmsh_on_zones, faces.domain, 4000)
            cells = theirs()
            ours, other = in_turn([partial(unamalla.generate, faces, cells=cells), theirs], 1)
            # That method takes far longer, so it has every third drawing.
            times = [other, *in_turn([partial(theirs, True)] * (k % 3 == 1), 1)]
            for own, seconds in zip(ratios, times, strict=False):
                own.append(ours / seconds)
            row(path.stem, cells, f"{ours:.2f} s", *(f"{ours / each:.2f}×" for each in times))
        print(*map(spread_of, filter(None, ratios)), sep="\n")

    def holes(self) -> None:
        row("Holes", "Cells", "Time", "Problem")
        times = []
        for count in (49, 49, 484):
            (path := self.scratch / "plate.wkt").write_text(perforated(count).wkt)
            run = self._timed(path, cells=80 * count, exact=True)
            times.append(run.seconds)
            row(count, run.cells, f"{run.seconds:.1f} s", run.problem)
        print(f"time {times[2] / min(times[:2]):.1f}×")

    def failures(self) -> None:
        row("Part", "Bound", "Time", "Over a success's", "Failed")
        ratios = []
        for path in sample(self.part_files, 6):
            success = self._timed(path, cells=4000, exact=True).seconds
            for bound in ({"max_skew": 3}, {"max_size_ratio": 1.01}):
                run = self._timed(path, cells=4000, exact=True, **bound)
                ratios += [run.seconds / success] * bool(run.problem)
                times = f"{run.seconds:.2f} s", f"{run.seconds / success:.1f}×"
                row(path.stem, *bound, *times, bool(run.problem))
        print(spread_of(ratios or [math.nan]))

    def warm(self) -> None:
        row("Job", "Time", "Over the other checkout's")
        unamalla.write_grid(
            start := self.scratch / "cat.npz",
            transfinite_grid(unamalla.read_contour(CAT), (41, 41)),
        )
        jobs = [("generate", path, {"layout": "auto"}) for path in (LAKE, BAY)]
        for job, path, keywords in [*jobs, ("optimize", start, {})]:
            words = ROOT / "scripts" / "probes.py", f"repeated_{job}", path, json.dumps(keywords)
            runs = [
                [float(self._run(*words, PYTHONPATH=str(root))) for root in self.checkouts]
                for _ in range(2)
            ]
            least = np.min(runs, 0)
            row(f"{job} {path.stem}", f"{least[0]:.4f} s", f"{least[0] / least[-1]:.2f}×")

    def coasts(self) -> None:
        plain, ratios = min(self._timed(BAY, cells=30_000).seconds for _ in range(3)), []
        row("Coast", "Islands", "Time", f"Over {BAY.stem}'s {plain:.2f} s", "Problem")
        for path in self.coast_files:
            run = self._timed(path, cells=30_000)
            ratios.append(run.seconds / plain)
            row(path.stem, run.holes, f"{run.seconds:.1f} s", f"{ratios[-1]:.1f}×", run.problem)
        print(f"{spread_of(ratios)}; {sum(ratio <= 5 for ratio in ratios)} within 5×")

    def islands(self) -> None:
        row("Islands", "Cells", "Time", "Peak memory", "Problem")
        runs = []
        for count in (100, 1000):
            (path := self.scratch / "islands.wkt").write_text(archipelago(count).wkt)
            runs += self._probed([("generate", path, {"layout": "blocks", "cells": 80 * count})])
            used = f"{runs[-1].seconds:.1f} s", f"{runs[-1].memory / 1e6:.0f} MB"
            row(count, 80 * count, *used, runs[-1].problem)
        few, many = runs
        print(f"time {many.seconds / few.seconds:.1f}×, memory {many.memory / few.memory:.1f}×")

    def threads(self) -> None:
        row("At 100,000 cells", "One thread", "Two", "Speed-up", "The same nodes")
        for path, layout in ((LAKE, "blocks"), (BAY, "blocks"), (LAKE, "masked")):
            job = "generate", path, {"layout": layout, "cells": 100_000}
            one, two = self._probed([(*job, each) for each in THREADS], 2)
            times = f"{one.seconds:.2f} s", f"{two.seconds:.2f} s"
            same = one.digest == two.digest
            row(f"{path.stem}, {layout}", *times, f"{one.seconds / two.seconds:.2f}×", same)

    def signals(self) -> None:
        path = max(self.coast_files, key=lambda each: each.stat().st_size)
        row(f"SIGTERM on {path.stem}, during", "Answered after", "Ended after", "Status")
        for stage in STAGES:
            screen, terminal = os.openpty()
            termios.tcsetwinsize(terminal, (24, 200))
            words = "generate", path, "--layout", "blocks", "--cells", "30000", "-o", "grid.npz"
            with subprocess.Popen(
                [sys.executable, "-m", "unamalla", *words],
                **self._place(),
                stdout=subprocess.DEVNULL,
                stderr=terminal,
            ) as process:
                _wait_for(stage, screen, process)
                time.sleep(0.1)
                began = time.perf_counter()
                process.terminate()
                _wait_for("interrupted", screen, process)
                answered = time.perf_counter() - began
            os.close(screen)
            os.close(terminal)
            ended = time.perf_counter() - began
            row(stage, f"{answered:.2f} s", f"{ended:.2f} s", process.returncode)

    def rough(self) -> None:
        row("Region", "Time", "Mismatch", "Worst scaled Jacobian", "Steps at 300², and at 600²")
        for path in sample(self.region_files, 5):
            run, larger = self._probed([("generate", path, {"size": (n, n)}) for n in (300, 600)])
            measures = f"{run.seconds:.1f} s", f"{run.mismatch:.2%}", f"{run.worst:.2f}"
            row(path.stem, *measures, f"{run.steps}, {larger.steps}")

    def solver(self) -> None:
        row("optimize at 1001², on threads", "Seconds", "F")
        runs = self._probed([("optimize", self._cat(25), {}, each) for each in THREADS], 4)
        for count, run in enumerate(runs, 1):
            row(count, f"{run.seconds:.2f}", f"{run.value:.5f}")

    def bandwidth(self) -> None:
        z = rivals.normalised(unamalla.refine(unamalla.optimize(self._cat(1)).grid, 25))
        x, stream = np.stack([z.real, z.imag]), np.ones(100_000_000)
        matrix = Multigrid(Energy(named("smoothness-area")).hessian(x, precision=np.float32))
        load = np.pad(np.ones_like(x[:, 1:-1, 1:-1]), ((0, 0), (1, 1), (1, 1))).ravel()
        read = partial(over_rows, lambda a, b: stream[a:b].max(), 0, len(stream), len(stream))
        for count in range(1, min(numba.config.NUMBA_NUM_THREADS, 2) + 1):
            numba.set_num_threads(count)
            reading, cycles = in_turn([read, partial(matrix.descent, load, 0, 3)], 5)
            most, reached = stream.nbytes / reading / 1e9, 3 * CYCLE_BYTES * z.size / cycles / 1e9
            print(f"threads {count}: {reached:.1f} of {most:.1f} GB/s, {reached / most:.0%}")

    def races(self) -> None:
        row("Nodes", "unamalla", "SciPy", "Ratio", "F", "SciPy's F", "Gmsh", "Gmsh's folded cells")
        for grid in (unamalla.read_grid(self._cat(factor)) for factor in (1, 4)):
            rivals.plain_kernel(rivals.normalised(grid), 1.0)
            ours = [unamalla.optimize(grid, guard=0) for _ in range(5)]
            seconds, began = min(run.seconds for run in ours), time.perf_counter()
            z = rivals.normalised(rivals.with_scipy(grid))
            theirs, value = time.perf_counter() - began, Energy(named("smoothness-area")).evaluate
            folds, smoother = rivals.with_gmsh(grid), time.perf_counter() - began - theirs
            times = f"{seconds:.3f} s", f"{theirs:.2f} s", f"{theirs / seconds:.0f}×"
            values = f"{ours[0].value:.4f}", f"{value(np.stack([z.real, z.imag]))[0]:.4f}"
            row(f"{grid.shape[0]}²", *times, *values, f"{smoother:.2f} s", folds)

    def scaling(self) -> None:
        sides = [side for side in (251, 501, 1001, 2001, 4001) if side <= self.largest]
        series = {"single, cat": [(side**2, CAT, {"size": (side, side)}) for side in sides]}
        for layout in ("blocks", "masked"):
            counts = 62_500, 250_000, 1_000_000
            series[f"{layout}, lake"] = [(n, LAKE, {"layout": layout, "cells": n}) for n in counts]
        row("Layout", "Cells", "Time", "Peak bytes a node", "Problem")
        figure = Figure((5, 3.4), layout="constrained")
        axes = figure.subplots(subplot_kw={"xlabel": "cells", "ylabel": "seconds"})
        for name, jobs in series.items():
            runs = self._probed([("generate", *job[1:]) for job in jobs])
            for job, run in zip(jobs, runs, strict=True):
                row(name, f"{job[0]:,}", f"{run.seconds:.1f} s", f"{run.bytes:.0f}", run.problem)
            axes.loglog([job[0] for job in jobs], [run.seconds for run in runs], "o-", label=name)
        axes.loglog(
            cells := np.square([500, sides[-1]]), cells / 1e6, ":", c="grey", label="linear"
        )
        axes.legend(frameon=False)
        figure.savefig(ROOT / "docs" / "images" / "scaling.png", dpi=120)

    def _cat(self, factor: int) -> Path:
        """A file with the cat's folded transfinite grid, of 40·factor cells a side."""
        grid = transfinite_grid(unamalla.read_contour(CAT), (41, 41))
        grid = unamalla.refine(grid, factor) if factor > 1 else grid
        start = unamalla.Grid(transfinite(grid.boundary, grid.shape).transpose(1, 2, 0))
        unamalla.write_grid(path := self.scratch / f"cat-{factor}.npz", start)
        return path

    def _beside_gmsh(self, paths: list[Path], exact: bool = False) -> None:
        row("Outline", "Cells", "unamalla", "Gmsh", "Ratio", "Problem")
        ratios = []
        for path in paths:
            theirs = partial(rivals.gmsh_quadrilaterals, unamalla.read_contour(path).region, 4000)
            cells, runs, times = theirs(), [], []
            for _ in range(2):
                runs.append(self._timed(path, cells=cells, exact=exact))
                times += in_turn([theirs], 1)
            ours = min(run.seconds for run in runs)
            ratios.append(ours / min(times))
            both = f"{ours:.2f} s", f"{min(times):.2f} s", f"{ratios[-1]:.2f}×"
            row(path.stem, cells, *both, runs[0].problem)
        print(f"this time over Gmsh's: {spread_of(ratios)}")

    @staticmethod
    def _timed(path: Path, **options: Any) -> SimpleNamespace:
        """Blocks, made in this process."""
        contour, began = unamalla.read_contour(path), time.perf_counter()
        result = unamalla.generate(contour, layout="blocks", **options)
        seconds, cells = time.perf_counter() - began, extent(result.grid).cells
        holes = len(contour.holes)
        return SimpleNamespace(seconds=seconds, cells=cells, holes=holes, problem=result.problem)

    def _probed(self, jobs: Sequence[tuple[Any, ...]], rounds: int = 1) -> list[SimpleNamespace]:
        def probe(job: str, path: Path, keywords: Any, settings: Any = ()) -> Any:
            words = ROOT / "scripts" / "probes.py", job, path, json.dumps(keywords)
            return SimpleNamespace(**json.loads(self._run(*words, **dict(settings))))

        runs = [[probe(*job) for job in jobs] for _ in range(rounds)]
        return [min(each, key=lambda run: run.seconds) for each in zip(*runs, strict=True)]

    def _run(self, *words: Any, **settings: str) -> str:
        return subprocess.check_output(
            [sys.executable, *words], **self._place(**settings), text=True
        )

    def _place(self, **settings: str) -> dict[str, Any]:
        # An installed package has its bytecode, which a checkout must be let to write.
        usual = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": str(ROOT)}
        return {"cwd": self.scratch, "env": os.environ | usual | settings}


def _wait_for(text: str, screen: int, process: subprocess.Popen[bytes]) -> None:
    """Until the terminal shows it, or the process has ended."""
    shown = b""
    while text.encode() not in shown and process.poll() is None:
        if select.select([screen], [], [], 0.02)[0]:
            shown = shown[-100:] + os.read(screen, 10_000)


def _outlines(paths: list[Path]) -> list[Path]:
    def within(folder: Path) -> list[Path]:
        return sorted(each for each in folder.rglob("*") if each.suffix in (".xyz", ".wkt", ".dxf"))

    return [
        each.resolve() for path in paths for each in (within(path) if path.is_dir() else [path])
    ]


def main() -> None:
    sections = [name for name, each in vars(Bench).items() if callable(each) and name[0] != "_"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(sections)}")
    for name, paths in EXAMPLES.items():
        parser.add_argument(f"--{name}", type=Path, nargs="+", default=paths, metavar="PATH")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="for start_up and warm")
    parser.add_argument("--largest", type=int, default=1001, help="nodes a side, up to 4001")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(sections):
        parser.error(f"no such section: {', '.join(unknown)}")
    outlines = [_outlines(getattr(given, name)) for name in EXAMPLES]
    if not all(outlines):
        parser.error("a folder has no .xyz, .wkt or .dxf file")
    logging.disable(logging.WARNING)
    compile_all()
    for path in (LAKE, *EXAMPLES["parts"]):  # to import and load all that the runs need
        unamalla.generate(path, layout="blocks", cells=300)
    checkouts = [ROOT] + [path.resolve() for path in [given.beside] if path]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(checkouts, *outlines, given.largest, Path(scratch))
        for section in given.sections or sections:
            print(f"\n{section}")
            getattr(bench, section)()


if __name__ == "__main__":
    main()
