"""A UGRID mesh, as D-Flow FM takes it under the name NAME_net.nc."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unamalla.domain.names import usable_names
from unamalla.errors import InputError, blaming, notice
from unamalla.formats import netcdf
from unamalla.formats.atomic import replacing_all
from unamalla.formats.grids.barriers import for_dflowfm
from unamalla.formats.grids.elements import Elements
from unamalla.formats.grids.ocean import polylines
from unamalla.formats.grids.table import UGRID_ENDING
from unamalla.formats.grids.unstructured import Quadrilaterals, not_quadrilaterals
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.quality import in_region
from unamalla.mesh.relocation import system_of
from unamalla.mesh.views import changed
from unamalla.ocean.depth.cells import on_points
from unamalla.plane.systems import epsg_code, metres_per_unit

KEEPS = {"mask", "joins", "geographic", "crs", "depth", "names", "open", "zones", "barriers"}

_NODES, _EDGES, _FACES = "mesh2d_nNodes", "mesh2d_nEdges", "mesh2d_nFaces"
_NONE = -999
_LARGEST_CELL = 6  # in edges, among those that D-Flow FM finds from the table of edges
_AXES = {
    False: [("projection_x_coordinate", "m"), ("projection_y_coordinate", "m")],
    True: [("longitude", "degrees_east"), ("latitude", "degrees_north")],
}
_TOPOLOGY = {
    "cf_role": "mesh_topology",
    "long_name": "Topology data of 2D mesh",
    "topology_dimension": 2,
    "node_dimension": _NODES,
    "edge_dimension": _EDGES,
    "face_dimension": _FACES,
    "max_face_nodes_dimension": "mesh2d_nMax_face_nodes",
    "node_coordinates": "mesh2d_node_x mesh2d_node_y",
    "face_coordinates": "mesh2d_face_x mesh2d_face_y",
    "edge_node_connectivity": "mesh2d_edge_nodes",
    "face_node_connectivity": "mesh2d_face_nodes",
}


def topology_in(variables: Mapping[str, netcdf.Variable]) -> netcdf.Variable | None:
    return next((v for v in variables.values() if v.text("face_node_connectivity")), None)


def grid_in(variables: Mapping[str, netcdf.Variable], topology: netcdf.Variable) -> Grid | Blocks:
    x, y = (variables[name] for name in topology.text("node_coordinates").split()[:2])
    table = variables[topology.text("face_node_connectivity")]
    faces = table.values() - table.number("start_index", 0)
    faces = faces.T if table.dimensions[1] == topology.text("face_dimension") else faces
    if faces.shape[1] < 4 or not (faces[:, :4] >= 0).all() or (faces[:, 4:] >= 0).any():
        raise not_quadrilaterals("other cells")
    notes = variables["unamalla"].stored[()].tobytes() if "unamalla" in variables else b""
    cells = {"depth": variables["mesh2d_depth"].values()} if "mesh2d_depth" in variables else {}
    if "mesh2d_node_z" in variables and not cells:
        notice("took each cell's depth from the mean bed level of its four nodes")
        cells["depth"] = -variables["mesh2d_node_z"].values()[faces[:, :4].astype(int)].mean(1)
    points = np.column_stack([x.values(), y.values()])
    grid = Quadrilaterals(points, faces[:, :4].astype(int), notes, {}, cells).grid()
    if notes:
        return grid
    return changed(
        grid, geographic=x.text("units").startswith("degree"), crs=netcdf.crs_in(variables)
    )


def write_files(path: Path, grid: Grid | Blocks) -> None:
    """With NAME_BOUNDARY.pli beside NAME_net.nc, for each open stretch, and any barriers."""
    stem = path.name[: -len(UGRID_ENDING)]
    texts = {path.with_name(f"{stem}_{name}.pli"): text for name, text in polylines(grid).items()}
    is_open, barriers = bool(texts), for_dflowfm(grid)
    if clash := [end for end in barriers if path.with_name(stem + end) in texts]:
        raise InputError(f"an open boundary would take the name {stem}{clash[0]}; rename it", path)
    texts |= {path.with_name(stem + ending): text for ending, text in barriers.items()}
    with replacing_all([path, *texts]) as (first, *others), blaming(path):
        _write_mesh(first, grid)
        for temporary, text in zip(others, texts.values(), strict=True):
            temporary.write_text(text, "ascii")
    if is_open:
        notice(f"{path}: set OpenBoundaryTolerance = 0.5, since the default, 3, opens some coast")
    for ending, keyword in (("_thd.pli", "ThinDamFile"), ("_fxw.pliz", "FixedWeirFile")):
        if ending in barriers:
            notice(f"{path.with_name(stem + ending)}: give it to the model as {keyword}")
        elif (stale := path.with_name(stem + ending)).exists():
            notice(f"{stale} is left as it was, and does not belong to the new grid")


def _write_mesh(path: Path, grid: Grid | Blocks) -> None:
    mesh = Elements.of(grid)
    sides = np.stack([mesh.quads, np.roll(mesh.quads, -1, 1)], -1).reshape(-1, 2)
    keys = np.sort(sides).astype(np.int64) @ [len(mesh.points), 1]
    edges = sides[np.unique(keys, return_index=True)[1]]
    entries: dict[str, netcdf.Entry] = {
        "mesh2d": ((), 0, _TOPOLOGY),
        "mesh2d_edge_nodes": _table((_EDGES, "Two"), edges, "edge"),
        "mesh2d_face_nodes": _table((_FACES, "mesh2d_nMax_face_nodes"), mesh.quads, "face"),
        "unamalla": (("nNotes",), np.frombuffer(mesh.comments(b"%s\n"), "S1"), {}),
    }
    mapped = {}
    if (system := system_of(grid)) is not None:
        # D-Flow FM looks for these two names.
        mapped["grid_mapping"] = "wgs84" if grid.geographic else "projected_coordinate_system"
        # It takes the grid as spherical only if this variable's value is 4326.
        code = 4326 if grid.geographic else epsg_code(system) or 0
        entries[mapped["grid_mapping"]] = ((), code, _mapping(system))
    places = {"node": (_NODES, mesh.points), "face": (_FACES, mesh.points[mesh.quads].mean(1))}
    for place, (dimension, points) in places.items():
        for axis, values, (name, units) in zip(
            "xy", points.T, _AXES[grid.geographic], strict=False
        ):
            described = {"standard_name": name, "units": _units(grid, units)} | mapped
            entries[f"mesh2d_{place}_{axis}"] = ((dimension,), values, described)
    if grid.depth is not None:
        depth = grid.depth.T[in_region(grid).T]
        bed = -on_points(mesh.quads, depth, len(mesh.points))
        entries["mesh2d_node_z"] = ((_NODES,), bed, _on("node", "altitude") | mapped)
        below = "sea_floor_depth_below_geoid"
        entries["mesh2d_depth"] = ((_FACES,), depth, _on("face", below) | mapped)
    if mesh.zones:
        flags = {
            "flag_values": np.arange(1, len(mesh.zones) + 1, dtype=np.int32),
            "flag_meanings": " ".join(usable_names(mesh.zones)),
        }
        told = {"mesh": "mesh2d", "location": "face", "long_name": "Zone"} | flags
        entries["mesh2d_zone"] = ((_FACES,), mesh.cell_data()["zone"], told | mapped)
    conventions = "CF-1.8 UGRID-1.0 Deltares-0.10"
    netcdf.write(path, entries, {"Conventions": conventions, "source": "unamalla"})
    unnamed = boundaries(changed(grid, names=()))
    islands = (edges for name, edges in unnamed.items() if name.startswith("hole"))
    if small := sum(len(edges) <= _LARGEST_CELL for edges in islands):
        notice(
            f"D-Flow FM may take an island of up to {_LARGEST_CELL} edges for a cell, and the"
            f" grid has {small}; mark each as a dry point there, or use smaller cells"
        )


def _table(dimensions: tuple[str, str], nodes: NDArray, owner: str) -> netcdf.Entry:
    described = {"cf_role": f"{owner}_node_connectivity", "start_index": 1}
    return dimensions, nodes + 1, described | ({"_FillValue": _NONE} if owner == "face" else {})


def _on(place: str, name: str) -> dict[str, str]:
    coordinates = f"mesh2d_{place}_x mesh2d_{place}_y"
    described = {"mesh": "mesh2d", "location": place, "coordinates": coordinates}
    return described | {"standard_name": name, "units": "m"}


def _units(grid: Grid | Blocks, usual: str) -> str:
    if grid.geographic or (length := metres_per_unit(grid.crs)) == 1:
        return usual
    return f"{length!r} m"


def _mapping(system: str) -> dict[str, Any]:
    code = epsg_code(system) or 0
    return netcdf.grid_mapping(system) | {"epsg": code, "EPSG_code": f"EPSG:{code}"}
