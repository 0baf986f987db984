"""A run and its grid, in words and as JSON."""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import unamalla
from unamalla.cli import terminal
from unamalla.errors import counted
from unamalla.formats.grids.table import writer_of
from unamalla.options import BOUNDS

if TYPE_CHECKING:
    from unamalla import Blocks, Grid, Quality, Result, Step
    from unamalla.formats.grids.solid_verdict import SolidVerdict

_REDRAW_SECONDS = 0.1

_HOLES_LISTED, _ZONES_LISTED = 3, 8

# Delft3D's and D-Flow FM's orthogonality, and the edge that sets an explicit model's time step.
_OCEAN_MEASURES = ("max_cosine", "max_link_cosine", "min_edge")
_OCEAN_WRITERS = ("delft3d", "ugrid", "roms", "mom6", "gr3", "swan")


class LiveLine:
    """Shows each step of a run, no faster than the eye can follow, and the work between them."""

    def __init__(self) -> None:
        self._due, self._began = 0.0, time.monotonic()

    def doing(self, what: str) -> None:
        terminal.live(f"{what}  {time.monotonic() - self._began:.1f} s")

    def __call__(self, step: Step, _: object) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _REDRAW_SECONDS
            terminal.live(*readouts(step))


def readouts(step: Step) -> list[str]:
    """The step in full, then more and more briefly for narrower terminals."""
    iterations = f"{step.iterations_folded}+{step.iterations_convex}"
    full = (
        f"{step.stage} {dimensions(step.size)}  k={step.k:.3g}  w={step.weight:.2f}"
        f"  min α={step.min_alpha:.3g}  folded={step.folded_cells}  F={step.value:.6g}"
        f"  ‖g‖={step.gradient_norm:.1e}  iterations={iterations}  {step.seconds:.1f} s"
    )
    brief = (
        f"k={step.k:.2g} w={step.weight:.2g} α={step.min_alpha:.2g} folded={step.folded_cells}"
        f" F={step.value:.4g} ‖g‖={step.gradient_norm:.0e} it={iterations} {step.seconds:.1f}s"
    )
    return [full, f"{dimensions(step.size)} {brief}", brief]


def dimensions(shape: tuple[int, int]) -> str:
    return "{}x{}".format(*shape)


def described(grid: Grid | Blocks) -> str:
    from unamalla.mesh.quality import extent

    size, blocks, cells = extent(grid)
    order = f" of order {grid.order}" * (grid.order > 1)
    if size:
        return f"{dimensions(size)} grid{order}"
    return f"grid of {counted(cells, 'cell')}{order} in {counted(blocks, 'block')}"


def verdict(grid: Grid | Blocks, quality: Quality) -> str:
    if quality.folded_cells:
        state = f"not convex: {counted(quality.folded_cells, 'folded cell')}"
    else:
        state = "convex" if quality.convex else f"not convex: {_overlap(grid)}"
    return f"{described(grid)}, {state}"


def _overlap(grid: Grid | Blocks) -> str:
    from unamalla.mesh.quality import boundary_edges
    from unamalla.plane.cover import clash
    from unamalla.plane.rings import describe

    if isinstance(grid, unamalla.Grid) or (place := clash(boundary_edges(grid))) is None:
        return "its boundary crosses itself"
    return f"its blocks overlap, or touch without a join, near {describe(place)}"


def suiting_measures(
    grid: Grid | Blocks, given: Collection[str], targets: Sequence[Path]
) -> list[str]:
    """For a grid made with these keywords, and written to these files.

    An ocean model's measures suit only its own grids, and one that is bounded by them.
    """
    from unamalla.meshing.derived import recorded

    bounded = {*given, *recorded(grid).given}
    is_ocean = (
        "preset" in given
        or bool(grid.open)
        or grid.depth is not None
        or any(writer_of(target) in _OCEAN_WRITERS for target in targets)
    )
    return [name for name in BOUNDS if is_ocean or name in bounded or name not in _OCEAN_MEASURES]


def table(quality: Quality, measures: Collection[str] = BOUNDS) -> list[str]:
    values = asdict(quality)
    rows = [
        (BOUNDS[name].label, values[name], values.get(f"mean_{name.partition('_')[2]}"))
        for name in measures
    ]
    rows += [("time step (s), for gravity waves", quality.time_step, None)] * bool(
        quality.time_step
    )
    rows += [("Jacobian over its mean, in a curved cell", quality.min_jacobian, None)] * (
        quality.order > 1
    )
    lines = [f"  {'worst':>9} {'mean':>9}"] + [
        f"  {worst:9.4g} {'' if mean is None else f'{mean:.4g}':>9}  {name}"
        for name, worst, mean in rows
    ]
    count = quality.singular_nodes
    return [f"  {counted(count, 'singular node')}"] * bool(count) + lines


def summary(result: Result, measures: Collection[str]) -> str:
    if result.stopped:  # measuring a large grid would keep the user waiting
        state = "convex" if result.convex else "not convex"
        return f"{described(result.grid)}, unfinished and {state}"
    facts = [f"F = {result.value:.6g}"]
    if result.mismatch is not None:
        facts.append(f"mismatch {result.mismatch:.2%}")
    if result.history:
        last = result.history[-1]
        facts.append(
            f"iterations {last.iterations_folded} folded + {last.iterations_convex} convex"
        )
    facts.append(f"{result.seconds:.2f} s")
    lines = [verdict(result.grid, result.quality), "  " + ", ".join(facts)]
    lines += _zones(result.grid) + _fidelity(result) + table(result.quality, measures)
    return "\n".join(lines)


def _zones(grid: Grid | Blocks) -> list[str]:
    cells = zone_record(grid).get("zones", {})
    listed = [f"{name} {count:,}" for name, count in cells.items()]
    listed[_ZONES_LISTED:] = [f"{len(cells) - _ZONES_LISTED} more"] * (len(cells) > _ZONES_LISTED)
    return [f"  cells by zone: {', '.join(listed)}"] * bool(cells)


def zone_record(grid: Grid | Blocks) -> dict[str, Any]:
    from unamalla.mesh.zones import zones

    names, numbers = zones(grid)
    return (
        {"zones": {name: int((numbers == k).sum()) for k, name in enumerate(names)}}
        if names
        else {}
    )


def _fidelity(result: Result) -> list[str]:
    if result.deviation is None or result.deviation_place is None:
        return []
    line = "  deviation {:.3g}{} at ({:.8g}, {:.8g})".format(
        result.deviation, " m" * result.grid.geographic, *result.deviation_place
    )
    worst = sorted(enumerate(result.hole_mismatch, 1), key=lambda hole: -hole[1])
    holes = [f"hole{number} {share:.2%}" for number, share in worst[:_HOLES_LISTED]]
    holes += [f"{len(worst) - _HOLES_LISTED} more with less"] * (len(worst) > _HOLES_LISTED)
    return [line + f"; mismatch of {', '.join(holes)}" * bool(holes)]


def with_solid(
    record: dict[str, Any], text: str, solid: SolidVerdict | None
) -> tuple[dict[str, Any], str]:
    if solid is None:
        return record, text
    problem = {"problem": solid.problem} if solid.problem and not record.get("problem") else {}
    return record | {"solid": solid._asdict()} | problem, f"{text}\n{solid}"


def grid_record(grid: Grid | Blocks, quality: Quality) -> dict[str, Any]:
    from unamalla.mesh.quality import extent

    return {
        "convex": quality.convex,
        **extent(grid)._asdict(),
        "quality": asdict(quality),
    } | zone_record(grid)


def run_record(result: Result) -> dict[str, Any]:
    grid = result.grid
    return grid_record(grid, result.quality) | {
        "layout": result.layout,
        "problem": result.problem,
        "stopped": result.stopped,
        "value": result.value,
        "mismatch": result.mismatch,
        "deviation": result.deviation,
        "deviation_place": result.deviation_place,
        "hole_mismatch": result.hole_mismatch,
        "seconds": result.seconds,
        "corners": [side[0] for side in grid.sides] if isinstance(grid, unamalla.Grid) else None,
        "history": [asdict(step) for step in result.history],
    }
