"""A reference system and depths travel with a grid, from file to file."""

import json
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest
import shapely
from command_line import unamalla_here, write_table
from pyproj import CRS, Geod, Transformer
from sample_blocks import BLOCKS
from sample_grids import bay
from vtk_files import whole
from vtkmodules.util.numpy_support import vtk_to_numpy

from unamalla import (
    Contour,
    Grid,
    InputError,
    read_contour,
    read_grid,
    refine,
    write_contour,
    write_grid,
)
from unamalla.formats.grids.table import GRID_READERS, GRID_WRITERS, holds_blocks
from unamalla.mesh.quality import in_region, mismatch
from unamalla.mesh.views import changed
from unamalla.meshing.density_options import density_of
from unamalla.options import Request
from unamalla.plane.projection import true_area

pytestmark = pytest.mark.usefixtures("in_tmp_path")

# Text that would break out of a comment, a header or a statement.
AWKWARD = (
    CRS(32630).to_wkt(pretty=True).replace("WGS 84 / UTM", "--> ]]> ñ '; Spherical\nZONE <a>", 1)
)
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
TO_DEGREES = Transformer.from_crs(32630, 4326, always_xy=True)


def deep(grid):
    wet = in_region(grid)
    return changed(grid, crs=AWKWARD, depth=np.sqrt(np.arange(wet.size)).reshape(wet.shape) + 1)


@pytest.mark.parametrize("ending", [*sorted(GRID_WRITERS.keys() & GRID_READERS), "_net.nc"])
def test_they_read_back_or_the_loss_is_announced(caplog, ending):
    layouts = [bay(), *[BLOCKS["two islands"]] * holds_blocks(f"a{ending}")]
    for grid in map(deep, layouts):
        for binary in (True, False):
            write_grid(f"a{ending}", grid, binary=binary)
            found = read_grid(f"a{ending}")
            assert found.crs == (None if "not record the reference" in caplog.text else AWKWARD)
            if "format has no depths" not in caplog.text and ending != ".grd":
                np.testing.assert_array_equal(found.depth, grid.depth)
    assert ("reference" in caplog.text) == (ending in (".red", ".p3d", ".x", ".cgns"))


@pytest.mark.parametrize("suffix", [".vtk", ".vts", ".vtu"])
@pytest.mark.parametrize("binary", [True, False])
def test_vtk_and_meshio_still_open_the_files(suffix, binary):
    write_grid(path := Path(f"a{suffix}"), grid := deep(bay()), binary=binary)
    depth = vtk_to_numpy(whole(path).GetCellData().GetArray("depth"))
    np.testing.assert_array_equal(depth[depth > 0], grid.depth.T[grid.mask.T])
    if suffix != ".vts":
        assert meshio.read(path).cell_data["depth"][0].max() == np.nanmax(grid.depth)


def test_refining_keeps_them():
    fine = refine(grid := deep(bay()), 3)
    assert fine.crs == AWKWARD
    np.testing.assert_array_equal(fine.depth[2::3, 1::3], grid.depth)


def test_a_contour_keeps_its_system_in_geojson_and_tells_its_loss_elsewhere(caplog):
    write_contour("a.geojson", contour := Contour(SQUARE * 50, crs="EPSG:32630"))
    assert (read_contour("a.geojson").crs, caplog.text) == ("EPSG:32630", "")
    write_contour("a.csv", contour)
    assert "does not record the reference system" in caplog.text
    write_contour("a.geojson", contour.with_crs(None))
    assert read_contour("a.geojson").crs is None


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Projection UTM\nZone 14\nDatum NAD27\nUnits METERS\nYshift 0.0", 26714),
        ("Projection UTM\nZone 19\nDatum WGS84\nYshift 10000000.0", 32719),
        ("Projection STATEPLANE\nFipszone 3104\nDatum NAD83", None),
    ],
)
def test_arcinfos_keywords_are_translated_or_their_loss_is_told(read, caplog, text, code):
    polygon = {"type": "Polygon", "coordinates": [(SQUARE * 5e5).tolist()]}
    crs = read("a.json", json.dumps(polygon | {"crs": {"properties": {"name": text}}})).crs
    assert (crs and CRS(crs).to_epsg(), "not carried" in caplog.text) == (code, not code)


def test_the_flag_declares_a_system_and_outranks_the_file():
    write_grid("a.npz", bay(crs="EPSG:32631"))
    ran = unamalla_here("convert", "a.npz", "b.npz", "--crs", "EPSG:32630")
    assert (read_grid("b.npz").crs, "though the file says" in ran.err) == ("EPSG:32630", True)
    write_table("a.csv", SQUARE)
    for command in ("generate a.csv", "optimize a.npz", "quality a.npz", "plot a.npz"):
        ran = unamalla_here(*command.split(), "--crs", "EPSG:1")
        assert (ran.status, "is unknown" in ran.err) == (2, True)
    assert unamalla_here("generate", "a.csv", "--crs", "EPSG:32630", "--geographic").status == 2


@pytest.mark.parametrize("declared", [{"geographic": True}, {"crs": "EPSG:4326"}])
def test_halves_at_180_are_rejoined_however_degrees_are_declared(read, declared):
    halves = shapely.MultiPolygon([shapely.box(179, 5, 180, 6), shapely.box(-180, 5, -178, 6)])
    assert read("a.wkt", halves.wkt, **declared).region.equals(shapely.box(179, 5, 182, 6))


@pytest.mark.parametrize(("latitude", "crs"), [(80, "EPSG:3413"), (-80, "EPSG:3031")])
def test_an_outline_round_a_pole_is_projected(read, latitude, crs):
    ring = np.column_stack([np.arange(-180, 180, 5), np.full(72, latitude)])
    contour = read("a.csv", "lon,lat\n" + "\n".join(f"{x},{y}" for x, y in ring))
    area = abs(Geod(ellps="WGS84").polygon_area_perimeter(*ring.T)[0])
    assert (contour.crs, contour.geographic) == (crs, False)
    assert contour.region.area == pytest.approx(area, rel=0.06)
    with pytest.raises(InputError, match="round a pole"):
        Contour(ring, geographic=True)


def test_mismatch_in_degrees_is_a_share_of_true_area():
    shape = shapely.Polygon([(0, 40), (30, 45), (5, 80)])
    area = Geod(ellps="WGS84").geometry_area_perimeter(shapely.segmentize(shape, 0.01))[0]
    assert true_area(shape, True) == pytest.approx(area, rel=1e-6)
    south = Grid([[[0, 0], [0, 30]], [[10, 0], [10, 30]]], geographic=True)
    whole_region = Contour(SQUARE * (10, 60), geographic=True)
    assert mismatch(south, whole_region) == pytest.approx(1 - 3**-0.5, abs=0.002)


def test_a_contour_in_another_system_is_projected_to_compare():
    grid = replace(bay(), mask=None)
    contour = Contour(np.column_stack(TO_DEGREES.transform(*grid.boundary.T)), geographic=True)
    assert mismatch(grid, contour) < 1e-8


@pytest.mark.parametrize(("header", "crs"), [("lat,lon,z", None), ("", None), ("", "EPSG:4326")])
def test_a_density_in_degrees_is_projected(header, crs):
    grid = bay()
    lon, lat = TO_DEGREES.transform(*grid.boundary.T)
    columns = [lat, lon] if header else [lon, lat]
    np.savetxt("a.csv", np.column_stack([*columns, 1 + lon**2]), "%.12f", ",", header=header)
    density = density_of(Request(density="a.csv", density_crs=crs), grid)
    np.testing.assert_allclose(density(*grid.boundary.T), (1 + lon**2) / (1 + lon**2).max(), 1e-5)


@pytest.mark.parametrize("command", ["generate a.csv", "optimize a.npz", "batch a.csv -j 1"])
def test_every_command_refuses_a_density_that_is_far_away(command):
    write_grid("a.npz", bay(crs=None))
    write_table("a.csv", bay().boundary)
    write_table("far.csv", [(-4, 57, 1), (-3, 57, 2), (-3, 58, 3)])
    ran = unamalla_here(*command.split(), "--density", "far.csv")
    assert ran.status and "every sample lies outside" in ran.err
