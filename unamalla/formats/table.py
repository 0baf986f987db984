"""Which module of this package handles which extension.

A module has `read_outlines`, `write_contour`, `read_grid` or `write_grid`, as these tables say.
A writer's `KEEPS` names what its format can hold besides coordinates.
"""

CONTOUR_WRITERS = {
    ".con": "con",
    ".xyz": "xyz",
    ".geo": "geo",
    ".csv": "delimited",
    ".tsv": "delimited",
    ".txt": "delimited",
    ".geojson": "geojson",
    ".json": "geojson",
    ".wkt": "wkt",
    ".dxf": "dxf",
}
CONTOUR_READERS = CONTOUR_WRITERS | {".shp": "shp", ".xy": "delimited", ".dat": "delimited"}

GRID_WRITERS = {
    ".npz": "npz",
    ".red": "red",
    ".vtk": "vtk",
    ".vts": "vts",
    ".vtu": "vtu",
    ".msh": "msh",
    ".p3d": "plot3d",
    ".x": "plot3d",
    ".su2": "su2",
    ".xdmf": "xdmf",
    ".tec": "tecplot",
    ".dat": "tecplot",
    ".mat": "mat",
}
GRID_READERS = dict(GRID_WRITERS)
