#!/usr/bin/env python3
"""Print the figures of docs/performance.md and draw its plot, all in one run.

    benchmark.py [CONTOUR] [--plot FILE] [--largest NODES]

It needs the `test` extra for Gmsh, a POSIX system, an idle machine and a few minutes.
"""

import argparse
import logging
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
import rivals
from compare_methods import transfinite_grid
from matplotlib.figure import Figure

import unamalla
from unamalla.functionals.energy import Energy
from unamalla.functionals.terms import named
from unamalla.lattice.transfinite import transfinite
from unamalla.shore.simplify import thinned

ROOT = Path(__file__).resolve().parents[1]
FLOOR = "import numba\n@numba.njit(cache=True)\ndef f(x):\n    return x + 1\nf(1.0)\n"


def timed(work: Callable[[], Any], budget: float = 3.0, most: int = 5) -> tuple[float, Any]:
    """The shortest of several runs within a budget of seconds, and the last answer."""
    times: list[float] = []
    while len(times) < most and sum(times) < budget:
        began, answer = time.perf_counter(), work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def refined_start(grid: unamalla.Grid, factor: int) -> unamalla.Grid:
    fine = unamalla.refine(grid, factor)
    return unamalla.Grid(transfinite(fine.boundary, fine.shape).transpose(1, 2, 0))


def races(start: unamalla.Grid) -> None:
    print("| Nodes | unamalla | SciPy | Ratio | F | SciPy's F | Gmsh | Gmsh's folded cells |")
    print("|---|" + "---:|" * 7)
    rivals.plain_kernel(rivals.normalised(start), 1.0)
    for grid in (start, refined_start(start, 4)):
        ours, result = timed(partial(unamalla.optimize, grid, guard=0))
        theirs, found = timed(partial(rivals.with_scipy, grid))
        smoother, folds = timed(partial(rivals.with_gmsh, grid))
        z = rivals.normalised(found)
        value = Energy(named("smoothness-area")).evaluate(np.stack([z.real, z.imag]))[0]
        print(
            f"| {grid.shape[0]}² | {ours:.3f} s | {theirs:.2f} s | {theirs / ours:.0f}×"
            f" | {result.value:.4f} | {value:.4f} | {smoother:.2f} s | {folds} |"
        )


def kernels(start: unamalla.Grid) -> None:
    z = rivals.normalised(unamalla.refine(unamalla.optimize(start).grid, 4))
    x, triangles = np.stack([z.real, z.imag]), 4 * (len(z) - 1) ** 2
    plain = timed(partial(rivals.plain_kernel, z, 0.01), most=200)[0]
    for guard in (0.0, 0.2):
        ours = timed(partial(Energy(named("smoothness-area", 0.5, guard)).evaluate, x), most=200)[0]
        print(
            f"value and gradient, guard {guard:g}: {ours / triangles * 1e9:.1f} ns a triangle,"
            f" {plain / ours:.1f}× the plain kernel"
        )


def threads(start: unamalla.Grid) -> None:
    grid, seconds = refined_start(start, 25), []
    for count in (1, min(2, numba.config.NUMBA_NUM_THREADS)):
        numba.set_num_threads(count)
        seconds.append(unamalla.optimize(grid).seconds)
    one, two = seconds
    print(f"1001² nodes: {one:.1f} s on one thread, {two:.1f} s on two: {one / two:.2f}×")


def one_size(path: Path, side: int) -> tuple[float, int, float, bool]:
    """Seconds, steps at full size, peak bytes a node, and convexity. Needs a process of its own."""
    logging.disable(logging.WARNING)
    contour = unamalla.read_contour(path)
    unamalla.generate(contour, (30, 30))
    idle = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result = unamalla.generate(contour, (side, side))
    peak = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - idle) * 1024 / side**2
    steps = sum(s.size == (side, side) and s.stage == "optimize" for s in result.history)
    return result.seconds, steps, peak, result.convex


def scaling(path: Path, largest: int, plot: Path) -> None:
    sides = [side for side in 40 * 2 ** np.arange(8) + 1 if side <= largest]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.starmap(one_size, [(path, int(side)) for side in sides], 1)
    print("| Nodes | Time | Newton steps at full size | Peak bytes a node | Convex |")
    print("|---|---:|---:|---:|---|")
    for side, (seconds, steps, peak, convex) in zip(sides, rows, strict=True):
        print(f"| {side}² | {seconds:.2f} s | {steps} | {peak:.0f} | {'yes' if convex else 'no'} |")
    nodes, seconds = np.square(sides), np.array([row[0] for row in rows])
    figure = Figure((5, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(nodes, seconds, "o-", label=f"generate, {path.stem}")
    axes.loglog(nodes, seconds[-1] * nodes / nodes[-1], ":", color="grey", label="linear")
    axes.set(xlabel="nodes", ylabel="seconds")
    axes.legend(frameon=False)
    figure.savefig(plot, dpi=120)


def start_up(path: Path, scratch: Path) -> None:
    (scratch / "floor.py").write_text(FLOOR)
    command = ["-m", "unamalla", "generate", path, "--size", "40x40", "-qo", scratch / "grid.vtk"]
    floor, whole = (
        timed(partial(subprocess.run, [sys.executable, *words], check=True), 10)[0]
        for words in ([scratch / "floor.py"], command)
    )
    print(f"whole command: {whole:.2f} s; numba alone: {floor:.2f} s: {whole / floor:.2f}×")


def reading(scratch: Path) -> None:
    for count in (100_000, 1_000_000):
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
        z = np.exp(1j * angle) * (1 + sum(np.sin(3**k * angle) / 3.5**k for k in range(1, 9)))
        np.savetxt(path := scratch / "shore.csv", np.column_stack([z.real, z.imag]), "%.12f", ",")
        seconds = timed(lambda: thinned(unamalla.read_contour(path).points, 25_000))[0]
        print(f"reading and simplifying {count:,} points: {seconds:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("contour", type=Path, nargs="?", default=ROOT / "contours" / "cat.con")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs" / "images" / "scaling.png")
    parser.add_argument("--largest", type=int, default=1281)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    # First, since a child process starts with its parent's peak memory as its own.
    scaling(arguments.contour, arguments.largest, arguments.plot)
    start = transfinite_grid(unamalla.read_contour(arguments.contour), (41, 41))
    for measure in (races, kernels, threads):
        print()
        measure(start)
    with tempfile.TemporaryDirectory() as scratch:
        start_up(arguments.contour, Path(scratch))
        reading(Path(scratch))


if __name__ == "__main__":
    main()
