"""The native grid file: NumPy arrays, with `geographic` and `version`.

Version 1 is a `Grid`: `x`, `y` and an optional `mask`. Version 2 is `Blocks`: their number in
`blocks`; `x0`, `y0`, `x1`...; and `joins`, with a row of ten integers for each `Join`.
Either may have `crs`, `names`, `bounds`, and `depth` or `depth0`, `depth1`...

Version 3 is either, with the true curves that it was made on: `domain`, `curve_points` and
`curve_bends`; or with `zones` or `barriers`; or with all the nodes of curved cells, in `curved` or
`curved0`... A grid is written in the lowest version that holds it.
"""

import re
import zipfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unamalla.errors import InputError
from unamalla.formats.curves import as_arrays, domain_in
from unamalla.formats.grids.foreign import (
    each_notice_once,
    from_arrays,
    text_in,
    usable_depth,
    wet_cells,
)
from unamalla.formats.grids.notes import (
    join_table,
    joins_in,
    names_as_text,
    of_barriers,
    of_bounds,
    with_names_in,
    with_noted_barriers,
    with_noted_bounds,
    with_zones_in,
    zones_as_text,
)
from unamalla.formats.opening import parsing
from unamalla.limits import MAX_NODES, check_block_count
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.views import changed, grids_of, mesh_of

KEEPS = {"mask", "joins", "geographic", "crs", "depth", "names", "zones", "barriers"}
VERSION = 3

_NAME = re.compile(
    r"version|geographic|crs|names|bounds|unplaced_land|blocks|joins|zones|domain|barriers"
    r"|curve_(points|bends)|(x|y|mask|depth|curved)\d*"
)
_HEADER_BYTES = 4096


def read_grid(path: Path) -> Grid | Blocks:
    with parsing(".npz"):
        arrays = _arrays(path)
        grid = with_names_in(_layout(arrays), text_in(arrays.get("names")) or "")
        grid = with_zones_in(grid, text_in(arrays.get("zones")) or "")
        grid = with_noted_barriers(grid, (text_in(arrays.get("barriers")) or "").encode())
        if "domain" in arrays:
            stored = text_in(arrays["domain"]) or "", arrays["curve_points"], arrays["curve_bends"]
            grid = changed(grid, domain=domain_in(*stored))
        return with_noted_bounds(grid, (text_in(arrays.get("bounds")) or "").encode())


def _layout(arrays: dict[str, NDArray]) -> Grid | Blocks:
    version = int(arrays.get("version", 1 + ("blocks" in arrays)))
    if version > VERSION:
        raise InputError(
            f"the file has format version {version} and this release reads up to {VERSION};"
            " upgrade unamalla"
        )
    if version < 2 or (version > 2 and "blocks" not in arrays):
        return _grid(arrays, "")
    if "blocks" not in arrays:
        raise InputError("a file of version 2 needs `blocks`, the number of its blocks")
    check_block_count(count := int(arrays["blocks"]))
    if f"x{count}" in arrays:
        raise InputError(f"`blocks` is {count}, but the file also has x{count}")
    with each_notice_once():
        grids = [_grid(arrays, str(number)) for number in range(count)]
    if "joins" not in arrays:
        return Blocks(grids)
    return Blocks(grids, joins_in(arrays["joins"]))


def write_grid(path: Path, grid: Grid | Blocks) -> None:
    arrays: dict = {"geographic": grid.geographic}
    if grid.crs is not None:
        arrays["crs"] = grid.crs
    if names := names_as_text(grid):
        arrays["names"] = names
    if bounds := b"\n".join(of_bounds(grid)):
        arrays["bounds"] = bounds.decode()
    if isinstance(grid, Grid):
        arrays |= {"x": grid.nodes[..., 0], "y": grid.nodes[..., 1], "version": 1}
        if grid.mask is not None:
            arrays["mask"] = grid.mask
        if grid.depth is not None:
            arrays["depth"] = grid.depth
        if grid.unplaced_land:
            arrays["unplaced_land"] = True
    else:
        arrays |= {"blocks": len(grid.grids), "joins": join_table(grid), "version": 2}
        for number, block in enumerate(grid.grids):
            arrays |= {f"x{number}": block.nodes[..., 0], f"y{number}": block.nodes[..., 1]}
            if block.depth is not None:
                arrays[f"depth{number}"] = block.depth
    for number, block in enumerate(grids_of(grid) if grid.order > 1 else ()):
        arrays |= {f"curved{'' if isinstance(grid, Grid) else number}": block.curved, "version": 3}
    if zones := zones_as_text(grid):
        arrays |= {"zones": zones, "version": 3}
    if barriers := b"\n".join(of_barriers(grid)):
        arrays |= {"barriers": barriers.decode(), "version": 3}
    if domain := mesh_of(grid).domain:
        arrays |= as_arrays(domain) | {"version": 3}
    with path.open("wb") as file:  # given a name, NumPy would add .npz to .NPZ
        np.savez(file, **arrays)


def _arrays(path: Path) -> dict[str, NDArray]:
    """Those that are not ours are named, for messages, but not read."""
    arrays, room = {}, 25 * MAX_NODES  # x, y, depth and a mask
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            name = entry.filename.removesuffix(".npy")
            arrays[name] = np.empty(0)
            if _NAME.fullmatch(name):
                room -= max(entry.file_size - _HEADER_BYTES, 0)
                if room < 0 or entry.file_size > 8 * MAX_NODES + _HEADER_BYTES:
                    raise InputError(f"{name} is past the limit of {MAX_NODES:,} nodes")
                with archive.open(entry) as file:
                    arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
    return arrays


def _grid(arrays: dict[str, NDArray], ending: str) -> Grid:
    x, y = f"x{ending}", f"y{ending}"
    if not {x, y} <= arrays.keys():
        raise InputError(f"expected arrays {x} and {y}, but found {sorted(arrays)[:10]}")
    nodes = from_arrays(arrays[x], arrays[y])
    return Grid(
        nodes,
        mask := arrays.get(f"mask{ending}"),
        geographic=bool(arrays.get("geographic", False)),
        crs=text_in(arrays.get("crs")),
        depth=usable_depth(arrays.get(f"depth{ending}"), wet_cells(nodes, mask)),
        curved=arrays.get(f"curved{ending}"),
        unplaced_land=bool(arrays.get("unplaced_land", False)),
    )
