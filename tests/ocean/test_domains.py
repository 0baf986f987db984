from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
import xarray

from unamalla import Contour, InputError, generate, write_grid
from unamalla.mesh.boundaries import open_boundaries
from unamalla.mesh.grid import centres
from unamalla.mesh.quality import in_region

ROMS = {"land": True, "preset": "roms", "cells": 900}
GEOD = pyproj.Geod(ellps="WGS84")


def is_open_along_sides(result, count=4):
    sides = np.concatenate([edges.sides for edges in open_boundaries(result.grid).values()])
    return result.problem is None and sides.all() and len({*sides}) == count


def test_a_rotated_box_turns_the_lines():
    result = generate(shapely.Point(20, 10).buffer(3), box=(0, 0, 40, 20), rotate=30, **ROMS)
    side = (result.grid.nodes[-1, 0] - result.grid.nodes[0, 0]) @ (1, 1j)
    assert is_open_along_sides(result) and side == pytest.approx(40 * np.exp(1j * np.pi / 6))


def test_a_rotated_box_in_degrees_keeps_its_lengths():
    land = shapely.Point(5, 60).buffer(0.2)
    result = generate(land, box=(2, 59, 8, 61), rotate=-40, geographic=True, **ROMS)
    middle = result.grid.nodes[[0, -1], result.grid.shape[1] // 2]
    forth, back, length = GEOD.inv(*middle.ravel())
    assert is_open_along_sides(result) and (forth + back + 180) / 2 == pytest.approx(130, abs=0.5)
    assert length == pytest.approx(GEOD.inv(2, 60, 8, 60)[2], rel=0.01)


def test_rotate_with_no_box_turns_a_lakes_lines():
    nodes = generate(shapely.Point(0, 0).buffer(9), preset="roms", cells=900, rotate=20).grid.nodes
    assert np.angle((nodes[16, 15] - nodes[15, 15]) @ (1, 1j), deg=True) == pytest.approx(20)


@pytest.mark.parametrize(
    "crs", ["EPSG:3035", "EPSG:32633", "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=20 +lon_0=-10"]
)
@pytest.mark.parametrize("points", [1, 30])
def test_a_rectangle_on_any_map_is_open_along_the_sides(crs, points):
    change = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    x, y = change.transform(12, 55, direction="INVERSE")
    flat = shapely.affinity.rotate(shapely.box(x - 7e5, y - 4e5, x + 7e5, y + 4e5), 25)
    domain = shapely.transform(flat.segmentize(15e5 / points), change.transform, interleaved=False)
    land = shapely.Point(12, 55).buffer(1)
    assert is_open_along_sides(generate(land, domain=domain, geographic=True, **ROMS))


@pytest.mark.parametrize(("pole", "crs"), [(90, "EPSG:3413"), (-90, "EPSG:3031")])
def test_a_domain_may_hold_a_pole(pole, crs, tmp_path):
    """An island is cut by the 180th meridian, and another crosses itself."""
    a, b = 0.87 * pole, 0.93 * pole
    halves = [shapely.box(160, a, 180, b), shapely.box(-180, a, -160, b)]
    knot = shapely.Polygon([(0, a), (30, b), (30, a), (0, b)])
    domain = Contour(shapely.box(-2e6, -2e6, 2e6, 2e6).exterior.coords, crs=crs)
    result = generate(shapely.MultiPolygon([*halves, knot]), domain=domain, geographic=True, **ROMS)
    assert is_open_along_sides(result) and result.grid.crs == crs
    change = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    seam = shapely.Point(change.transform(180, (a + b) / 2))
    assert not result.contour.region.dwithin(seam, 1e5)
    write_grid(tmp_path / "a.nc", result.grid)
    with xarray.open_dataset(tmp_path / "a.nc") as file:
        assert np.abs(file.lat_rho).max() > 89


def globe():
    lon, lat = np.linspace(-180, 180, 181), np.linspace(-90, 90, 91)
    hill = np.exp(-(((lon - 40) / 25) ** 2) - ((lat[:, None] - 80) / 4) ** 2)
    coordinates = {"lat": lat, "lon": lon}
    return xarray.DataArray(300 * hill - 100, coordinates, name="elevation")


def test_a_global_raster_gives_the_coast_and_the_depths_round_a_pole():
    domain = Contour(shapely.box(-2e6, -2e6, 2e6, 2e6).exterior.coords, crs="EPSG:3413")
    result = generate(globe(), domain=domain, geographic=True, preset="roms", cells=900)
    assert is_open_along_sides(result) and len(result.contour.holes) == 1
    assert np.nanmedian(result.grid.depth) == pytest.approx(100, abs=1)


@pytest.mark.parametrize("box", [(-180, 66, 180, 90), (-180, -60, 180, 60), (0, 70, 90, 90), None])
def test_a_box_that_no_map_holds_is_refused(box):
    with pytest.raises(InputError, match="polar system"):
        generate(globe(), box=box, geographic=True, preset="roms", cells=900)


def test_a_coast_on_the_boxs_edge_is_not_open():
    grid = generate(shapely.box(30, -5, 40, 12), box=(0, 0, 30, 20), **ROMS).grid
    assert open_boundaries(grid)["east"].places[..., 1].min() == pytest.approx(12, abs=0.5)


def test_a_positive_coast_level_keeps_the_flood_plains_heights():
    x = np.linspace(0, 100, 201)
    bed = xarray.DataArray(np.tile(x / 10 - 2, (201, 1)), {"y": x + 1e3, "x": x + 1e3})
    grid = generate(bed, coast_level=5, layout="masked", cells=600).grid
    wet = in_region(grid)
    assert grid.depth[wet] == pytest.approx(102 - centres(grid.nodes)[wet, 0] / 10, abs=0.02)


@pytest.fixture
def estuary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    creek = shapely.LineString([(19, 10.2), (24, 12), (27, 9.1), (29, 9.1)]).buffer(
        0.08, cap_style="flat"
    )
    land = shapely.box(20, -1, 31, 21) - creek
    return generate(land, box=(0, 0, 30, 20), open={"creek": "29,9:29,9.2"}, **ROMS)


def test_a_narrow_named_river_is_kept_and_is_a_discharge(estuary, caplog):
    grid, (edge,) = estuary.grid, open_boundaries(estuary.grid)["creek"].nodes
    assert estuary.problem is None and grid.nodes[tuple(edge[0])][0] > 28
    write_grid("a.grd", grid)
    kinds = {row.split()[0]: row.split()[1] for row in Path("a.bnd").read_text().splitlines()}
    assert kinds == {"creek": "T", "north": "Z", "south": "Z", "west": "Z"}
    write_grid("a.nc", grid)
    i, j = edge.min(0) + 1
    assert f"Xposition {i}, river_Eposition {j}, river_direction 0, and a negative" in caplog.text
    with xarray.open_dataset("a.nc") as file:  # the U face lies between the rho points i − 1 and i
        assert file.mask_rho[j, i - 1] == 1


def test_a_pli_has_points_along_it(estuary, caplog):
    write_grid("a_net.nc", estuary.grid)
    rows = np.loadtxt("a_west.pli", skiprows=2, usecols=(0, 1))
    assert np.abs(np.diff(rows[:, 1])).max() < 4 and "OpenBoundaryTolerance" in caplog.text


def test_an_open_boundary_that_no_cell_reaches_is_a_failure(monkeypatch):
    monkeypatch.setattr("unamalla.layouts.masked.mask._at_middles", lambda *_: False)
    water = shapely.box(0, 0, 20, 20) | shapely.box(19, 10, 29, 10.05)
    result = generate(water, preset="roms", cells=400, open={"creek": "29,10:29,10.05"})
    assert "do not reach the open boundary creek" in result.problem
