"""ROMS's grid file. Our nodes are its psi points, and our cells its inner rho points.

ρ   u   ρ   u   ρ     A ring of ghost cells surrounds the grid, so m×n nodes make
v   ψ───v───ψ   v     (m+1)×(n+1) rho points. The arrays are indexed [eta, xi], which is [j, i].
ρ   u   ρ   u   ρ
v   ψ───v───ψ   v
ρ   u   ρ   u   ρ
"""

from pathlib import Path
from typing import Any

import numpy as np

from unamalla.errors import InputError, notice
from unamalla.formats import netcdf
from unamalla.formats.grids import notes, ocean
from unamalla.formats.grids.barriers import as_mask
from unamalla.formats.grids.foreign import from_arrays, usable_depth
from unamalla.formats.grids.gaps import interpolated
from unamalla.formats.netcdf import Variables
from unamalla.mesh import Grid
from unamalla.mesh.boundaries import labelled
from unamalla.mesh.grid import cells_among, centres
from unamalla.mesh.quality import in_region, mid_lines
from unamalla.mesh.views import mesh_of
from unamalla.ocean.depth.cells import slope_factor
from unamalla.ocean.depth.rules import for_roms
from unamalla.options.table import ROMS_MIN_DEPTH
from unamalla.plane.points import Array
from unamalla.plane.projection import Projection
from unamalla.plane.rings import norm
from unamalla.plane.systems import is_in_degrees, metres_per_unit

KEEPS = {"mask", "geographic", "crs", "depth", "open", "barriers"}

EARTH_ROTATION = 7.292115e-5
_STEEP_RX0 = 0.4
_UNITS = {"lon": "degree_east", "lat": "degree_north", "x": "meter", "y": "meter"}
_FIELDS = {
    "h": ("bathymetry at RHO-points", "meter"),
    "f": ("Coriolis parameter at RHO-points", "second-1"),
    "pm": ("curvilinear coordinate metric in XI", "meter-1"),
    "pn": ("curvilinear coordinate metric in ETA", "meter-1"),
    "dndx": ("XI-derivative of inverse metric factor pn", "meter"),
    "dmde": ("ETA-derivative of inverse metric factor pm", "meter"),
    "angle": ("angle between XI-axis and EAST", "radians"),
}


def grid_in(variables: Variables) -> Grid:
    crs, unit = netcdf.crs_in(variables), 1.0
    spherical = bool({"lon_psi", "lon_rho"} & variables.keys())
    if "spherical" in variables:
        spherical &= np.ravel(variables["spherical"].stored[()])[0] not in (0, b"F", b"f")
    if crs and not is_in_degrees(crs, spherical) and "x_psi" in variables:
        spherical, unit = False, metres_per_unit(crs)
    elif crs and spherical and not is_in_degrees(crs, True):
        crs = None  # it describes a projection whose coordinates the file does not have
    nodes = _nodes(variables, ("lon", "lat") if spherical else ("x", "y")) / unit
    known = np.isfinite(nodes[..., 0] + nodes[..., 1])
    wet = cells_among(known)
    inner = {n: variables[n].values().T[1:-1, 1:-1] for n in ("mask_rho", "h") if n in variables}
    if any(cells.shape != wet.shape for cells in inner.values()):
        raise InputError("h and mask_rho must have a row and a column more than the psi points")
    wet &= inner.get("mask_rho", 1) > 0
    if not wet.any():
        raise InputError("the grid has no wet cell")
    if "h" in variables and variables["h"].text("placeholder"):
        del inner["h"]
    return Grid(
        interpolated(nodes, known),
        None if wet.all() else wet,
        geographic=spherical,
        crs=crs,
        depth=usable_depth(inner.get("h"), wet),
        unplaced_land=not known.all(),
    )


def write_grid(path: Path, grid: Grid, croco: bool = False) -> None:
    grid = as_mask(grid)
    degrees = ocean.in_degrees(grid)
    projection = Projection.around(grid.nodes if degrees is None else degrees, degrees is not None)
    metres = grid.nodes * metres_per_unit(grid.crs)
    plane = _with_ghosts(metres if degrees is None else projection.forward(degrees))
    places = _staggered(plane)
    flat = places if grid.geographic else _staggered(_with_ghosts(metres))
    coordinates = {("x", "y"): flat}
    along, up = mid_lines(plane)
    angle, scale = np.arctan2(along[..., 1], along[..., 0]), np.ones(1)
    if degrees is None:
        notice(
            "the grid has no place on the globe, so ROMS's Coriolis parameter is 0; --crs gives one"
        )
        coriolis = np.zeros(angle.shape)
    else:
        globe = {kind: projection.inverse(at) for kind, at in places.items()} | {"psi": degrees}
        coordinates["lon", "lat"] = globe
        angle -= projection.east(globe["rho"])
        scale = projection.scale(globe["rho"])
        coriolis = 2 * EARTH_ROTATION * np.sin(np.radians(globe["rho"][..., 1]))
    dx, dy = norm(along) / scale, norm(up) / scale
    if not min(dx.min(), dy.min()) > 0:
        raise InputError("ROMS needs cells of some size, and one has none")
    fields = {
        "h": _depth(for_roms(grid)),
        "f": coriolis,
        "pm": 1 / dx,
        "pn": 1 / dy,
        "dndx": np.gradient(dy, axis=0),
        "dmde": np.gradient(dx, axis=1),
        "angle": np.angle(np.exp(1j * angle)),
    }

    flag = {"flag_values": np.array([0, 1], np.int32), "flag_meanings": "Cartesian spherical"}
    entries: dict[str, netcdf.Entry] = {
        "spherical": (
            (),
            int(degrees is not None),
            {"long_name": "grid type logical switch"} | flag,
        ),
        "xl": ((), dx[1:-1].sum(0).max(), {"long_name": "domain length in XI", "units": "meter"}),
        "el": (
            (),
            dy[:, 1:-1].sum(1).max(),
            {"long_name": "domain length in ETA", "units": "meter"},
        ),
    }
    if croco:
        letter = np.array(b"F" if degrees is None else b"T")
        entries["spherical"] = ((), letter, {"long_name": "grid type logical switch"})
    for name, values in fields.items():
        entries[name] = _entry("rho", values, *_FIELDS[name])
    if grid.depth is None:
        entries["h"] = (
            *entries["h"][:2],
            {**entries["h"][2], "placeholder": "no depths were given"},
        )
    for axes, kinds in coordinates.items():
        for kind, points in kinds.items():
            for axis, values in zip(axes, np.moveaxis(points, -1, 0), strict=True):
                title = f"{axis} of {kind.upper()}-points"
                entries[f"{axis}_{kind}"] = _entry(kind, values, title, _UNITS[axis])
    for kind, mask in _masks(grid).items():
        entries[f"mask_{kind}"] = _entry(
            kind, mask, f"mask on {kind.upper()}-points: 1 is water", "1"
        )
    if grid.crs is not None:
        entries["crs"] = ((), 0, netcdf.grid_mapping(grid.crs))
    if noted := b"\n".join(notes.of_ocean_grid(grid)):
        entries["unamalla"] = (("notes",), np.frombuffer(noted, "S1"), {})
    netcdf.write(path, entries, {"type": "ROMS grid file", "source": "unamalla"} | _nesting(grid))
    ocean.tell_sides_to_open(grid)
    if grid.cut:
        notice("ROMS will take the ring's cut for two walls, unless that direction is periodic")


def _nesting(grid: Grid) -> dict[str, Any]:
    """ROMS counts its parent's psi points from 1."""
    if grid.parent is None:
        return {}
    (i, j), (p, q), factor, file = grid.parent
    if not file:
        notice("the parent's file is not known here, so the attribute parent_grid is only a name")
    numbers = {"Imin": i + 1, "Imax": p + 1, "Jmin": j + 1, "Jmax": q + 1}
    attributes = {f"parent_{key}": int(value) for key, value in numbers.items()}
    return {"parent_grid": file or "parent.nc", **attributes, "refine_factor": int(factor)}


def _nodes(variables: Variables, axes: tuple[str, str]) -> Array:
    """The psi points, or else the means of the rho points round them."""
    for kind in ("psi", "rho"):
        if all(f"{axis}_{kind}" in variables for axis in axes):
            points = _points(variables, axes, kind)
            return _between_rho(points, variables, axes) if kind == "psi" else centres(points)
    raise InputError(
        "expected a ROMS grid, with lon_psi, lon_rho, x_psi or x_rho, or a UGRID mesh;"
        " a raster of depths is for --depth"
    )


def _points(variables: Variables, axes: tuple[str, str], kind: str) -> Array:
    points = from_arrays(*(variables[f"{axis}_{kind}"].values().T for axis in axes))
    if axes[0] == "lon":
        ocean.run_on(points[..., 0])
    return points


def _between_rho(psi: Array, variables: Variables, axes: tuple[str, str]) -> Array:
    """A grid cut out by index has psi points beyond its rho points, on one side or both."""
    if not all(f"{axis}_rho" in variables for axis in axes):
        shapes = [variables[name].shape[::-1] for name in ("h", "mask_rho") if name in variables]
        return psi[tuple(slice(size - 1) for size in shapes[0])] if shapes else psi
    between = centres(_points(variables, axes, "rho"))
    (m, n), spare = between.shape[:2], np.subtract(psi.shape[:2], between.shape[:2])
    if not 0 <= spare.min() <= spare.max() <= 2 or not spare.any():
        return psi
    parts = [psi[i : i + m, j : j + n] for i, j in np.ndindex(*spare + 1)]
    notice("the file has psi points beyond its rho points; left those out")
    return min(parts, key=lambda part: np.nanmedian(norm(part - between)))


def _with_ghosts(nodes: Array) -> Array:
    return np.pad(nodes, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")


def _staggered(nodes: Array) -> dict[str, Array]:
    """Each kind of point, from nodes that have a ghost ring."""
    return {
        "rho": centres(nodes),
        "u": (nodes[1:-1, :-1] + nodes[1:-1, 1:]) / 2,
        "v": (nodes[:-1, 1:-1] + nodes[1:, 1:-1]) / 2,
        "psi": nodes[1:-1, 1:-1],
    }


def _masks(grid: Grid) -> dict[str, Array]:
    """A ghost cell is wet beside a wet one, so that the model may open or close that boundary.

    But ROMS opens a side as a whole, so on a side with open sea the ghosts beyond a coast are land.
    """
    rho = np.pad(in_region(grid), 1, "edge").astype(float)
    edges, labels = labelled(grid)
    is_open = np.isin(labels, grid.open)
    coast = edges[~is_open & (edges.sides > 0) & np.isin(edges.sides, edges.sides[is_open])]
    steps = coast.nodes[:, 1] - coast.nodes[:, 0]
    rho[tuple((1 + (coast.nodes.sum(1) + steps[:, ::-1] * (1, -1)) // 2).T)] = 0
    # A corner is wet only between two wet ghosts.
    rho[np.ix_([0, -1], [0, -1])] = rho[np.ix_([1, -2], [0, -1])] * rho[np.ix_([0, -1], [1, -2])]
    u, v = rho[:-1] * rho[1:], rho[:, :-1] * rho[:, 1:]
    return {"rho": rho, "u": u, "v": v, "psi": u[:, :-1] * u[:, 1:]}


def _depth(grid: Grid) -> Array:
    """ROMS divides by the depth, on land too."""
    if grid.depth is None:
        notice(f"with no --depth, ROMS's h is {ROMS_MIN_DEPTH:g} m all over")
        return np.full(np.add(grid.shape, 1), ROMS_MIN_DEPTH)
    if dry := int((grid.depth <= 0).sum()):
        notice(f"{dry:,} cells have no depth; ROMS needs its wetting and drying, or --min-depth")
    elif (rx0 := slope_factor(grid.depth, mesh_of(grid).neighbours)) > _STEEP_RX0:
        notice(f"the depths have rx0 {rx0:.2f}, which is steep for ROMS; --max-rx0 smooths them")
    least = np.nanmin(grid.depth)
    return np.pad(np.nan_to_num(grid.depth, nan=least if least > 0 else ROMS_MIN_DEPTH), 1, "edge")


def _entry(kind: str, values: Array, title: str, units: str) -> netcdf.Entry:
    return (f"eta_{kind}", f"xi_{kind}"), values.T, {"long_name": title, "units": units}
