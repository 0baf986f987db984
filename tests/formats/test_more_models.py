"""SCHISM, ADCIRC, SWAN, MOM6 and MODFLOW 6, each read as its manual says."""

import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import shapely

from unamalla import Grid, InputError, generate, write_grid

NODES = np.dstack(np.meshgrid(np.arange(8.0), np.arange(6.0), indexing="ij"))
WET = np.ones((7, 5), bool)
WET[3, 2] = WET[6, 4] = False
BAY = Grid(
    NODES, WET, depth=1 + np.arange(35).reshape(7, 5), names=[("sea", (0, 0), (0, 5))], open=["sea"]
)


pytestmark = pytest.mark.usefixtures("in_tmp_path")


@pytest.mark.parametrize(("name", "corners"), [("hgrid.gr3", 4), ("fort.14", 3)])
def test_a_gr3_has_its_cells_and_all_its_boundary(name, corners):
    write_grid(name, BAY)
    rows = (line.split("!")[0].split() for line in Path(name).read_text().splitlines()[1:])
    cells, count = map(int, next(rows))
    nodes = np.array([next(rows) for _ in range(count)], float)
    table = np.array([next(rows) for _ in range(cells)], int)
    polygons = shapely.polygons(nodes[table[:, 2:] - 1, 1:3])
    assert (table[:, 1] == corners).all() and shapely.is_ccw(
        shapely.get_exterior_ring(polygons)
    ).all()
    assert shapely.area(polygons).sum() == 33 and nodes[0, 3] == 1
    lengths = []
    for _ in range(2):
        segments, total = int(next(rows)[0]), int(next(rows)[0])
        for _ in range(segments):
            size, *flag = map(int, next(rows))
            path = nodes[[int(next(rows)[0]) - 1 for _ in range(size)], 1:3]
            lengths.append((flag, shapely.LineString(path).length))
            total -= size
        assert total == 0
    assert lengths == [([], 5), ([0], 19), ([1], 3 if corners == 4 else 4)]


def test_swans_files_have_rows_along_i_and_obstacles_for_what_nodes_miss():
    write_grid("a.swn", BAY)
    commands = Path("a.swn").read_text()
    assert "CGRID CURVILINEAR 7 5" in commands and commands.count("OBSTACLE TRANSM 0") == 4
    x, y = np.array(Path("a.coord").read_text().split(), float).reshape(2, 6, 8)
    depth = np.array(Path("a.bot").read_text().split(), float).reshape(6, 8)
    assert np.array_equal(np.dstack([x.T, y.T]), NODES)
    assert depth[0, :2].tolist() == [1, 3.5] and np.argwhere(depth == -99).tolist() == [[5, 7]]
    with pytest.raises(InputError, match="plain letters"):
        write_grid("o'neil.swn", BAY)


def test_mom6s_supergrid_has_the_ellipsoids_lengths_and_areas():
    write_grid("ocean_hgrid.nc", Grid(NODES / 4 + (179, 60), WET, geographic=True, depth=BAY.depth))
    geod = pyproj.Geod(ellps="WGS84")
    with netCDF4.Dataset("ocean_hgrid.nc") as file, netCDF4.Dataset("ocean_topog.nc") as bed:
        x, y, dx, dy, area, angle = (
            file[k][:].data for k in ("x", "y", "dx", "dy", "area", "angle_dx")
        )
        assert x.shape == (11, 15) and file["dx"].dimensions == ("nyp", "nx")
        assert np.array_equal(bed["depth"][:].T, np.nan_to_num(BAY.depth))
    assert dx == pytest.approx(geod.inv(x[:, 1:], y[:, 1:], x[:, :-1], y[:, :-1])[2], rel=1e-5)
    assert dy == pytest.approx(geod.inv(x[1:], y[1:], x[:-1], y[:-1])[2], rel=1e-5)
    corner = [0, 0, 1, 1], [0, 1, 1, 0]
    assert area[0, 0] == pytest.approx(geod.polygon_area_perimeter(x[corner], y[corner])[0], 1e-4)
    assert np.abs(angle).max() < 0.2


def block_of(name, title):
    text = Path(name).read_text().split(f"BEGIN {title}\n")[1].split("END")[0]
    return np.array([row.split() for row in text.splitlines()], float)


@pytest.fixture(scope="module")
def aquifer():
    """Two rings round a well."""
    well, inner, outer = (shapely.Point(0, 0).buffer(r, quad_segs=32) for r in (10, 40, 100))
    return generate({"sand": inner - well, "silt": outer - inner}, zones=True, cells=1500).grid


def test_disv_cells_run_clockwise_round_their_centroids(aquifer, caplog):
    write_grid("a.disv", aquifer)
    vertices, cells = block_of("a.disv", "VERTICES"), block_of("a.disv", "CELL2D")
    rings = shapely.linearrings(vertices[cells[:, 4:].astype(int) - 1, 1:])
    assert not shapely.is_ccw(rings).any() and "XT3D" in caplog.text
    assert shapely.contains_xy(shapely.polygons(rings), *cells[:, 1:3].T).all()
    zones = np.array(Path("a.zon").read_text().split("INTERNAL")[1].split()[:-2], int)
    assert np.array_equal(zones, 1 + (np.hypot(*cells[:, 1:3].T) > 40))
    with pytest.raises(InputError, match="needs lengths"):
        write_grid("a.disv", Grid(NODES, geographic=True))


@pytest.mark.skipif(not shutil.which("mf6"), reason="needs MODFLOW 6")
def test_modflow_gives_thiems_heads_in_two_zones(aquifer):
    write_grid("a.disv", aquifer)
    r = np.hypot(*block_of("a.disv", "CELL2D")[:, 1:3].T)
    exact = np.log(np.minimum(r, 40) / 10) / 5 + np.log(np.maximum(r, 40) / 40)
    held = np.flatnonzero((r < 13) | (r > 94))
    files = {
        "mfsim.nam": {
            "TIMING": ["TDIS6 a.tdis"],
            "MODELS": ["GWF6 a.nam a"],
            "EXCHANGES": [],
            "SOLUTIONGROUP 1": ["IMS6 a.ims a"],
        },
        "a.tdis": {"DIMENSIONS": ["NPER 1"], "PERIODDATA": ["1 1 1"]},
        "a.ims": {
            "OPTIONS": ["COMPLEXITY COMPLEX"],
            "NONLINEAR": ["OUTER_DVCLOSE 1e-9"],
            "LINEAR": ["INNER_DVCLOSE 1e-10", "INNER_RCLOSE 1e-9"],
        },
        "a.nam": {"PACKAGES": [f"{each}6 a.{each}" for each in ("disv", "ic", "npf", "chd", "oc")]},
        "a.ic": {"GRIDDATA": ["STRT", "CONSTANT 1"]},
        "a.npf": {
            "OPTIONS": ["XT3D"],
            "GRIDDATA": ["ICELLTYPE", "CONSTANT 0", "K", "INTERNAL", *(1 + 4 * (r < 40))],
        },
        "a.chd": {
            "DIMENSIONS": [f"MAXBOUND {len(held)}"],
            "PERIOD 1": [f"1 {k + 1} {exact[k]}" for k in held],
        },
        "a.oc": {"OPTIONS": ["HEAD FILEOUT a.hds"], "PERIOD 1": ["SAVE HEAD ALL"]},
    }
    for name, blocks in files.items():
        parts = ([f"BEGIN {k}", *rows, f"END {k.split()[0]}"] for k, rows in blocks.items())
        Path(name).write_text("".join(f"{line}\n" for part in parts for line in part))
    subprocess.run(["mf6"], check=True, capture_output=True)
    error = np.abs(np.fromfile("a.hds", offset=52) - exact).max()
    assert error < 0.003 * np.ptp(exact)
