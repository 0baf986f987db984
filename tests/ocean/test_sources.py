"""The water that comes of land, coastlines and rasters, in a box."""

import json
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import shapefile
import shapely
from command_line import unamalla_here
from hypothesis import given
from hypothesis import strategies as st

import unamalla
from unamalla import InputError
from unamalla.formats.coasts import read_coast
from unamalla.meshing.arguments import as_contour
from unamalla.meshing.domains import window
from unamalla.options.keywords import request_of

pytestmark = pytest.mark.usefixtures("in_tmp_path")

BOX = (10, 40, 12, 41)
COAST = [(11.0, 39.5), (11.0, 40.0), (11.5, 40.5), (11.0, 41.0), (11.0, 41.5)]
MAINLAND = shapely.Polygon([*COAST, (13, 41.5), (13, 39.5)])
ISLAND = shapely.box(10.4, 40.4, 10.6, 40.6)
WATER = shapely.box(*BOX) - MAINLAND - ISLAND


def water(source, **keywords):
    return as_contour(source, request_of(keywords))


def saved(*shapes, name="a.geojson"):
    Path(name).write_text(shapely.to_geojson(shapely.GeometryCollection(shapes)))
    return name


def moved(shape, east):
    return shapely.transform(shape, lambda points: points + np.array([east, 0]))


def open_length(contour):
    return np.linalg.norm(np.diff(contour.open_edges, axis=1), axis=2).sum()


def assert_is_the_water(contour, wanted=WATER, tolerance=1e-9):
    assert contour.geographic
    assert contour.region.symmetric_difference(wanted).area <= tolerance
    assert open_length(contour) == pytest.approx(3, abs=10 * tolerance)


def write_shapefile(shapes):
    with shapefile.Writer("a") as writer:
        writer.field("name")
        for shape in shapes:
            writer.shape(shape)
            writer.record("land")
    return "a.shp"


def write_raster(x, y, values, name="elevation", **attributes):
    with netCDF4.Dataset("bed.nc", "w") as file:
        for axis, places in (("lon", x), ("lat", y)):
            file.createDimension(axis, len(places))
            file.createVariable(axis, "f8", axis)[:] = places
        file.createVariable(name, "f8", ("lat", "lon"))[:] = values
        file[name].setncatts(attributes)
    return "bed.nc"


def test_land_in_a_box_or_a_domain():
    assert_is_the_water(water(saved(MAINLAND, ISLAND), land=True, box=BOX))
    domain = saved(shapely.box(*BOX), name="domain.geojson")
    assert_is_the_water(water("a.geojson", land=True, domain=domain))
    assert_is_the_water(water(MAINLAND | ISLAND, land=True, box=BOX, geographic=True))


def test_a_domain_in_another_system():
    ring = [(590e3, 4435e3), (650e3, 4440e3), (640e3, 4490e3), (590e3, 4480e3)]
    domain = unamalla.Contour(ring, crs="EPSG:32632")
    found = water(saved(MAINLAND, shapely.box(9, 39, 9.1, 39.1)), land=True, domain=domain)
    area = unamalla.plane.projection.true_area(found.region, True)
    assert area == pytest.approx(domain.region.area, rel=2e-3)


def test_polygons_of_water_are_clipped():
    assert_is_the_water(water(saved(shapely.box(9, 39, 13, 42) - MAINLAND - ISLAND), box=BOX))


@pytest.mark.parametrize("name", ["a.geojson", "a.ldb", "a.txt"])
def test_a_coastline_in_pieces_with_an_island(name):
    paths = [COAST[:3], COAST[:1:-1], list(ISLAND.exterior.coords)]
    texts = ["".join(f"{x} {y}\n" for x, y in path) for path in paths]
    saved(*map(shapely.LineString, paths))
    Path("a.txt").write_text("NaN NaN\n".join(texts))
    Path("a.ldb").write_text("".join(f"L\n{text.count(chr(10))} 2\n{text}" for text in texts))
    assert_is_the_water(water(name, box=BOX, water=(10.1, 40.1), geographic=True))


def test_a_coastline_that_rounding_leaves_short_of_the_box():
    line = shapely.LineString([(11, 40 + 1e-6), (11.5, 40.5), (11, 41 - 1e-6)])
    assert_is_the_water(water(saved(line, ISLAND), box=BOX, water=(10.1, 40.1)), tolerance=1e-5)


def test_the_largest_water_is_taken_and_the_rest_is_told(caplog):
    lake = shapely.box(11.7, 40.1, 11.9, 40.3)
    assert_is_the_water(water(saved(MAINLAND - lake, ISLAND), land=True, box=BOX))
    assert "left out 1 other body with 3.2%" in caplog.text and "(11.8, 40.2)" in caplog.text
    picked = water("a.geojson", land=True, box=BOX, water=(11.8, 40.2))
    assert picked.region.equals(lake) and not len(picked.open_edges)


@pytest.mark.parametrize("box", [(179, 40, -179, 41), (179, 40, 181, 41), (-181, 40, -179, 41)])
@pytest.mark.parametrize("cut", [False, True])
def test_a_box_across_180(box, cut):
    land = moved(MAINLAND | ISLAND, 168.5)
    halves = [land & shapely.box(0, 0, 180, 90), moved(land & shapely.box(180, 0, 360, 90), -360)]
    jumping = shapely.transform(land, lambda points: (points + 180) % 360 - 180)
    found = water(saved(*halves if cut else [jumping]), land=True, box=box)
    wanted = shapely.box(179, 40, 181, 41) - land
    assert moved(found.region, 179 - box[0]).symmetric_difference(wanted).area < 1e-9


def test_a_shapefile_is_read_only_near_the_box(monkeypatch):
    far = [moved(ISLAND, east) for east in range(20, 120)]
    write_shapefile([*far, MAINLAND, ISLAND])
    read, record = [], shapefile.Reader.record
    monkeypatch.setattr(shapefile.Reader, "record", lambda *a: read.append(a[1]) or record(*a))
    assert_is_the_water(water("a.shp", land=True, box=BOX, geographic=True))
    assert read == [100, 101]
    ocean = water("a.shp", land=True, box=(20, 40, 21, 41), geographic=True)
    assert open_length(ocean) == pytest.approx(4)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
@pytest.mark.parametrize(
    "where", [{"box": BOX}, {"domain": shapely.box(*BOX)}], ids=["box", "domain"]
)
def test_far_shapes_are_passed_over(name, where):
    far = [moved(ISLAND, east) for east in range(20, 120)]
    pytest.importorskip("geopandas").GeoSeries([*far, MAINLAND, ISLAND], crs=4326).to_file(name)
    coast = read_coast(name, partial(window, request_of(where)), None, False, None, False)
    assert len(coast.shapes) == 2 and coast.extent == pytest.approx([10.4, 39.5, 129.6, 41.5])
    assert_is_the_water(water(name, land=True, **where))


def test_an_island_whose_longitudes_jump_at_180_is_not_passed_over():
    island = shapely.Polygon([(179.2, 40.4), (-179.2, 40.4), (-179.2, 40.6), (179.2, 40.6)])
    name = write_shapefile([island, ISLAND])
    found = water(name, land=True, box=(179.5, 40, -179.5, 41), geographic=True)
    assert found.region.area == pytest.approx(0.4, rel=0.01)


@pytest.mark.parametrize(("level", "coast"), [(None, -10), (20, -9.8)])
@pytest.mark.parametrize("positive", ["up", "down"])
def test_a_raster_from_0_to_360(level, coast, positive):
    x, y = np.arange(0, 360, 0.25), np.arange(39, 42, 0.25)
    heights = np.tile(100 * (x - 350), (len(y), 1))
    write_raster(x, y, heights if positive == "up" else -heights, "z", positive=positive)
    found = water("bed.nc", box=(-11, 40, -9, 41), coast_level=level)
    assert found.region.symmetric_difference(shapely.box(-11, 40, coast, 41)).area < 1e-9


def test_a_survey_of_depths_ends_where_its_data_do(caplog):
    depths = np.full((6, 8), np.nan)
    depths[:, :4] = 5
    found = water(write_raster(np.arange(8.0), np.arange(6.0), depths, "z"), box=(1, 1, 20, 4))
    assert found.region.equals(shapely.box(1, 1, 3.5, 4))
    assert "as depths" in caplog.text and "covers only the part" in caplog.text


def test_a_raster_gives_the_depths_too():
    x, y = np.linspace(0, 1, 41), np.linspace(0, 0.5, 21)
    write_raster(x, y, np.tile(np.where(x < 0.61, -20.0, 50), (21, 1)))
    ran = unamalla_here("generate", "bed.nc", "--size", "7x6", "--min-depth", 2, "-o", "a.npz")
    assert ran.status == 0
    assert unamalla.read_grid("a.npz").depth == pytest.approx(20)


def test_a_density_from_elevations_leaves_out_the_land(caplog):
    x, y = np.linspace(9.9, 12.1, 45), np.linspace(39.9, 41.1, 25)
    name = write_raster(x, y, np.where(x < 11.5, 40 * (x - 12), 300) + 0 * y[:, None])
    options = {"preset": "roms", "cells": 400, "density": name, "density_power": -0.5}
    widths = np.diff(unamalla.generate(name, box=BOX, **options).grid.nodes[:, 0, 0])
    assert widths[0] > 1.5 * widths[-3] and "pixels of land" in caplog.text
    with pytest.raises(InputError, match="change sign"):
        unamalla.generate(shapely.box(*BOX), geographic=True, **options)


def test_convert_writes_the_water():
    box = ",".join(map(str, BOX))
    unamalla_here("convert", saved(MAINLAND, ISLAND), "b.geojson", "--land", "--box", box)
    rings = json.loads(Path("b.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert shapely.Polygon(rings[0], rings[1:]).equals(WATER)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"box": (12, 40, 12.5, 41)}, r"from \(12, 40\) to \(12.5, 41\) is all land"),
        ({"box": (50, 0, 51, 1)}, r"misses the data, which run from \(10.4, 39.5\)"),
        ({"box": (40, 10, 41, 12)}, "misses the data.*as in --box 10,40,12,41"),
        ({"box": (10, 12, 40, 41)}, "beyond the data.*as in --box 10,40,12,41"),
        ({"box": (12, 40, 10, 41)}, "inverted: its west"),
        ({"box": (10, 41, 12, 40)}, "inverted: its south"),
        ({"box": (10, 100, 12, 120)}, "latitude past 90"),
        ({"box": BOX, "water": (10.5, 40.45)}, r"on land.*water is at \(10.5, 40.4\)"),
        ({"box": BOX, "water": (40.5, 10.1)}, "outside the domain"),
        ({"box": BOX, "coast_level": 1}, "is for a raster"),
        ({}, "needs --box"),
    ],
)
def test_bad_input_with_land(keywords, said):
    with pytest.raises(InputError, match=f"a.geojson: .*{said}"):
        water(saved(MAINLAND, ISLAND), land=True, **keywords)


def test_bad_coastlines():
    with pytest.raises(InputError, match=r"stops at \(11.5, 40.5\), inside the domain"):
        water(saved(shapely.LineString(COAST[:3])), box=BOX, water=(10.1, 40.1))
    with pytest.raises(InputError, match="which side is the sea"):
        water(saved(shapely.LineString(COAST)), box=BOX)


@given(st.floats(9.5, 10.9), st.floats(39.6, 40.3), st.floats(0.1, 2), st.floats(0.1, 1))
def test_land_and_its_coastline_give_the_same_water(west, south, wide, high):
    keywords = {"box": (west, south, 11 + wide, south + high), "water": (west + 0.01, south + 0.01)}
    by_land = water(MAINLAND, land=True, **keywords)
    by_line = water(shapely.LineString(COAST), **keywords)
    assert by_land.region.symmetric_difference(by_line.region).area < 1e-12
    assert open_length(by_land) == pytest.approx(open_length(by_line))
