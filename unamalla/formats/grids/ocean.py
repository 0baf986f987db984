"""What the ocean models' files share: open boundaries, and a warning of cells that are askew."""

from collections.abc import Iterator
from os import PathLike

import numpy as np
import shapely

from unamalla.errors import InputError, notice
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import open_boundaries, runs
from unamalla.mesh.edges import Edges
from unamalla.mesh.grid import border
from unamalla.mesh.quality import cell_centres, cell_measures, in_region
from unamalla.ocean.inflows import inflows, open_seas
from unamalla.plane.points import Array, as_complex, summed
from unamalla.plane.rings import describe
from unamalla.plane.systems import WGS84, parsed, transformed

# Cosines: well past what the presets allow, and where D-Flow FM stops.
ASKEW, REFUSED = 0.1, 0.5
# In edges: D-Flow FM takes its forcing at the points of a .pli, and is linear between them.
FORCED_EVERY = 5
_PRESETS = {"ugrid": "dflowfm", "delft3d": "delft3d", "roms": "roms", "mom6": "roms"}
_NAME_WIDTH = 20
_ROMS_SIDES = {4: "western", 1: "southern", 2: "eastern", 3: "northern"}


def tell_if_askew(path: str | PathLike[str], grid: Grid | Blocks, writer: str) -> None:
    """By the measure of the model that reads this writer's files."""
    if (preset := _PRESETS.get(writer)) is None:
        return
    measure = "link_cosine" if writer == "ugrid" else "cosine"
    cosines = cell_measures(grid, [measure])[measure][in_region(grid)]
    if (worst := cosines.max()) > ASKEW:
        place = describe(cell_centres(grid)[in_region(grid)][cosines.argmax()])
        refusal = f", and D-Flow FM refuses more than {REFUSED}" * (writer == "ugrid")
        notice(
            f"{path}: the grid is far from orthogonal, with a cosine of {worst:.2g} near {place};"
            f" the model assumes right angles{refusal}. --preset {preset} makes such a grid"
        )


def sections(grid: Grid) -> str:
    """Delft3D's .bnd: a time series on each straight run of the enclosure.

    That is of the water level or, for an inflow, of the total discharge.
    """
    found, rivers = [], inflows(grid)
    for name, edges in open_boundaries(grid).items():
        steps = edges.nodes[:, 1] - edges.nodes[:, 0]
        for step in np.unique(steps, axis=0):
            # From an edge's lower node to the cell beyond it, in Delft3D's count.
            beyond = 2 + np.minimum(step[::-1] * (1, -1), 0)
            for _, start, end in runs(edges[(steps == step).all(1)]):
                found.append((name, (*start + beyond, *end - np.abs(step) + beyond)))
    names = _distinct([name for name, _ in found], _NAME_WIDTH)
    return "".join(
        f"{name:20} {'ZT'[own in rivers]} T {m:5d} {n:5d} {p:5d} {q:5d}  0.0000000e+000"
        f"{' Uniform' * (own in rivers)}\n"
        for name, (own, (m, n, p, q)) in zip(names, found, strict=True)
    )


def polylines(grid: Grid | Blocks) -> dict[str, str]:
    """D-Flow FM's .pli for each open stretch, by its name. It runs a quarter of a cell outside."""
    found = [
        (name, line)
        for name, edges in open_boundaries(grid).items()
        for line in _outside(grid, edges)
    ]
    texts = {}
    for name, (_, line) in zip(_distinct([name for name, _ in found], 99), found, strict=True):
        rows = (f"{x!r} {y!r} {name}_{k:04d}\n" for k, (x, y) in enumerate(line, 1))
        texts[name] = f"{name}\n{len(line)} 2\n{''.join(rows)}"
    return texts


def tell_sides_to_open(grid: Grid) -> None:
    """ROMS names its sides as if i ran east."""
    named = open_seas(grid)
    for name, edges in inflows(grid).items():
        notice(f"the inflow {name} is for ROMS's river file: {_river_sources(edges)}")
    sides = [
        f"{side} ({', '.join(names)})"
        for number, side in _ROMS_SIDES.items()
        if (names := [name for name, edges in named.items() if number in edges.sides])
    ]
    if sides:
        rest = "; close the others" * (len(sides) < 4)
        notice(f"the sides to open in ROMS are: {', '.join(sides)}{rest}")
    if inner := [name for name, edges in named.items() if not edges.sides.all()]:
        notice(f"ROMS cannot open {', '.join(inner)} where that is not on a side of the grid")


def _river_sources(edges: Edges) -> str:
    """A U face has the psi points' I and the rho points' J, and a V face the reverse."""
    steps, found = edges.nodes[:, 1] - edges.nodes[:, 0], []
    for di, dj in np.unique(steps, axis=0).tolist():
        for _, (i, j), (p, q) in runs(edges[(steps == (di, dj)).all(1)]):
            x, e = (
                f"{low + 1}" + f" to {high}" * (high > low + 1) for low, high in ((i, p), (j, q))
            )
            found.append(
                f"river_Xposition {x}, river_Eposition {e}, river_direction {abs(di)}, and a"
                f" {'positive' if di - dj > 0 else 'negative'} transport"
            )
    return "; ".join(found)


def _outside(grid: Grid | Blocks, edges: Edges) -> Iterator[list[list[float]]]:
    outward = as_complex(edges.places.mean(1) - cell_centres(grid).reshape(-1, 2)[edges.cells])
    places, ends = np.unique(as_complex(edges.places).ravel(), return_inverse=True)
    moved = places + summed(ends, outward.repeat(2), len(places)) / np.bincount(ends) / 2
    pieces = shapely.linestrings(np.stack([moved.real, moved.imag], -1)[ends.reshape(-1, 2)])
    for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces), True)):
        points = shapely.get_coordinates(line)
        bends = shapely.get_coordinates(line.simplify(np.abs(outward).min() / 10))
        kept = np.isin(as_complex(points), as_complex(bends))
        kept[:: max(min(FORCED_EVERY, len(points) // 4), 1)] = True
        yield points[kept].tolist()


def _distinct(names: list[str], width: int) -> list[str]:
    """Numbered where they repeat, and no longer than `width`. Some systems ignore their case."""
    folded = [name[:width].lower() for name in names]
    distinct: list[str] = []
    for name, key in zip(names, folded, strict=True):
        number = int(folded.count(key) > 1)
        while True:
            ending = f"_{number}" * bool(number)
            own = name[: width - len(ending)] + ending
            if own.lower() not in [*map(str.lower, distinct), *folded * bool(number)]:
                break
            number += 1
        distinct.append(own)
    return distinct


def in_degrees(grid: Grid) -> Array | None:
    """The nodes' longitudes and latitudes, if the grid has a place on the globe."""
    if grid.geographic:
        return grid.nodes
    if grid.crs is None or (crs := parsed(grid.crs)) is None or not crs.is_projected:
        return None
    degrees = transformed(grid.nodes, grid.crs, WGS84)
    if not np.isfinite(degrees).all():
        raise InputError("the grid lies beyond the reach of its reference system; check --crs")
    if np.ptp(np.unwrap(degrees[border(*grid.shape)][:, 0], period=360)) < 340:  # not round a pole
        run_on(degrees[..., 0])
    return degrees


def run_on(longitudes: Array) -> None:
    """Take out the jumps at 180°, in place, by a walk that never leaps across the grid."""
    walk = np.arange(longitudes.size).reshape(longitudes.shape)
    walk[1::2] = walk[1::2, ::-1]
    known = walk.ravel()[np.isfinite(longitudes.flat[walk.ravel()])]
    steps = np.diff(longitudes.flat[known], prepend=longitudes.flat[known[:1]])
    longitudes.flat[known] -= 360 * np.cumsum(np.round(steps / 360))
