"""The native grid file: NumPy arrays `x`, `y`, an optional `mask`, `geographic` and `version`."""

import zipfile
from pathlib import Path

import numpy as np

from unamalla.errors import InputError
from unamalla.formats.grids.foreign import from_arrays
from unamalla.formats.opening import parsing
from unamalla.geometry import Grid
from unamalla.limits import MAX_NODES

KEEPS = {"mask", "geographic"}
VERSION = 1


def read_grid(path: Path) -> Grid:
    with parsing(".npz"), zipfile.ZipFile(path) as archive:
        found = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
        arrays = {}
        for name in found.keys() & {"version", "x", "y", "mask", "geographic"}:
            if found[name].file_size > 8 * MAX_NODES + 4096:
                raise InputError(f"{name} is past the limit of {MAX_NODES:,} nodes")
            with archive.open(found[name]) as file:
                arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
        version = int(arrays.get("version", VERSION))
        geographic = bool(arrays.get("geographic", False))
        mask = arrays["mask"].astype(bool) if "mask" in arrays else None
    if version > VERSION:
        raise InputError(
            f"the file has format version {version} and this release reads up to {VERSION};"
            " upgrade unamalla"
        )
    if not {"x", "y"} <= arrays.keys():
        raise InputError(f"expected arrays x and y, but found {sorted(found)[:10]}")
    return Grid(from_arrays(arrays["x"], arrays["y"]), mask, geographic=geographic)


def write_grid(path: Path, grid: Grid) -> None:
    arrays: dict = {"x": grid.nodes[..., 0], "y": grid.nodes[..., 1]}
    if grid.mask is not None:
        arrays["mask"] = grid.mask
    with path.open("wb") as file:  # given a name, NumPy would add .npz to .NPZ
        np.savez(file, **arrays, geographic=grid.geographic, version=VERSION)
