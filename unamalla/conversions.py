"""A grid as other libraries' objects. `notebook.Interactive` has them as methods, and says more."""

from importlib import import_module
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from unamalla.formats.grids import node_orders
from unamalla.formats.grids.elements import Elements
from unamalla.formats.netcdf import grid_mapping
from unamalla.mesh import Blocks, Grid
from unamalla.mesh.grid import cell_corners
from unamalla.mesh.quality import cell_centres, in_region, measures_and_depth
from unamalla.mesh.relocation import system_of
from unamalla.mesh.views import GridOrResult, grid_of, grids_of, mesh_of
from unamalla.mesh.zones import zones
from unamalla.plane.systems import parsed


def to_xarray(subject: GridOrResult) -> Any:
    xarray, grid = _extra("xarray"), grid_of(subject)
    at_nodes: tuple[str, ...]
    at_cells: tuple[str, ...]
    variables: dict[str, Any]
    if isinstance(grid, Grid):
        at_nodes, at_cells, nodes = ("i", "j"), ("i_cell", "j_cell"), grid.nodes
        variables = {"mask": (at_cells, in_region(grid).copy())}
    else:
        at_nodes, at_cells, nodes = ("node",), ("cell",), grid.welded.points
        variables = {name: (at_cells, values) for name, values in _indices(grid).items()}
        variables["corners"] = ("cell", "corner"), grid.welded.quads.copy()
    for name, values in measures_and_depth(grid).items():
        variables[name] = at_cells, np.where(in_region(grid), values, np.nan)

    coordinates: dict[str, Any] = {}
    centres, degrees = cell_centres(grid), (("longitude", "east"), ("latitude", "north"))
    for axis, (name, (title, toward)) in enumerate(zip("xy", degrees, strict=True)):
        told = {"standard_name": title, "units": f"degrees_{toward}"} if grid.geographic else {}
        coordinates[name] = at_nodes, nodes[..., axis].copy(), told
        coordinates[f"{name}_cell"] = at_cells, centres[..., axis], told
    if system := system_of(grid):
        coordinates["spatial_ref"] = (), 0, grid_mapping(system)
    dataset = xarray.Dataset(variables, coordinates)
    if grid.depth is not None:
        dataset["depth"].attrs["positive"] = "down"
    return dataset


def to_geopandas(subject: GridOrResult) -> Any:
    geopandas, grid = _extra("geopandas"), grid_of(subject)
    kept, system = in_region(grid).ravel(), system_of(grid)
    corners = [cell_corners(block.nodes).reshape(-1, 4, 2) for block in grids_of(grid)]
    columns = {
        name: cells.ravel()[kept]
        for name, cells in (_indices(grid) | measures_and_depth(grid)).items()
    }
    cells = shapely.polygons(np.concatenate(corners)[kept])
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=parsed(system) if system else None)


def to_meshio(subject: GridOrResult) -> Any:
    import meshio

    mesh = Elements.of(grid_of(subject))
    cell_data = {name: [values] for name, values in mesh.cell_data().items()}
    info = {
        "boundaries": mesh.boundaries,
        "lines": mesh.lines,
        "zones": list(mesh.zones),
        "points": mesh.nodes,
    }
    shape = {1: "quad", 2: "quad9"}.get(mesh.grid.order, "VTK_LAGRANGE_QUADRILATERAL")
    cells = [(shape, mesh.lattices[:, *node_orders.vtk("quad", mesh.grid.order).T])]
    return meshio.Mesh(mesh.points, cells, mesh.point_data(), cell_data, info=info)


def _indices(grid: Grid | Blocks) -> dict[str, NDArray]:
    """Flat, with an entry for each cell."""
    mesh, (names, numbers) = mesh_of(grid), zones(grid)
    return mesh.cell_indices(np.arange(len(numbers))) | (
        {"zone": np.take(names, numbers)} if names else {}
    )


def _extra(name: str) -> Any:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {name}: pip install {name}", name=name) from error
