from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from unamalla import Grid, InputError, generate, optimize, read_grid, refine, write_grid
from unamalla.mesh.barriers import DAM, WEIR, cells_beside, edges_of
from unamalla.mesh.grid import centres
from unamalla.mesh.quality import in_region
from unamalla.ocean.straits import pinched
from unamalla.ocean.thin_land import inner_edges

BOX = (0, 0, 30, 20)
SQUARES = np.dstack(np.meshgrid(np.arange(7.0), np.arange(6.0), indexing="ij"))
DAMMED = Grid(
    SQUARES,
    barriers=[("a", (2, 1), (2, 4)), ("b", (3, 2), (5, 2)), ("w", (4, 3), (4, 4), WEIR, 1.5)],
)


pytestmark = pytest.mark.usefixtures("in_tmp_path")


def harbour(gap):
    moles = [[(x, 19), (x, 10), (15.2 + way * gap / 2, 6.4)] for x, way in ((8.3, -1), (22.6, 1))]
    return shapely.box(-1, 18, 31, 21) | shapely.MultiLineString(moles).buffer(0.07)


def way(grid, start, end, kinds=(DAM,)):
    """The fewest links from the cell at one place to that at another."""
    wet = in_region(grid)
    walls = {*map(bytes, edges_of(grid.barriers, *kinds))}
    edges = np.array([edge for edge in inner_edges(wet) if bytes(edge) not in walls])
    cells = np.ravel_multi_index(tuple(cells_beside(edges).T), wet.shape)
    graph = sparse.csr_array((np.ones(len(edges)), tuple(cells)), (wet.size,) * 2)
    first, last = (np.abs(centres(grid.nodes) - at).sum(2).argmin() for at in (start, end))
    return csgraph.dijkstra(graph, False, first)[last]


@pytest.mark.parametrize("gap", [3, 0.4])
def test_breakwaters_block_the_flow_and_their_entrance_stays_open(gap, caplog):
    grid = generate(harbour(gap), land=True, box=BOX, preset="delft3d", cell_size=1).grid
    assert "thin dams" in caplog.text
    write_grid("a.nc", grid)
    roms = read_grid("a.nc")
    for each in (grid, roms, refine(grid, 2)):
        factor = len(each.nodes) // 30
        for x in (8.3, 22.6):
            assert 25 * factor < way(each, (x - 2, 16.5), (x + 2, 16.5)) < 50 * factor
    assert not roms.barriers and ndimage.label(roms.mask)[1] == 1 and not pinched(roms.mask).any()
    assert not ndimage.binary_erosion(~roms.mask, np.ones((3, 3))).any()
    assert roms.open == grid.open


def test_a_rough_coast_and_an_islet_are_no_dams():
    x = np.linspace(-1, 31, 200)
    coast = shapely.Polygon([*np.c_[x, 16 + 0.5 * np.sin(5 * x)], (31, 21), (-1, 21)])
    land = coast | shapely.Point(10, 5.5).buffer(0.15)
    assert not generate(land, land=True, box=BOX, preset="delft3d", cell_size=1).grid.barriers


def test_another_layout_says_that_it_runs_over_thin_land(caplog):
    generate(harbour(3), land=True, box=BOX, cell_size=1)
    assert "run over thin land" in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_a_line_from_coast_to_coast_has_no_gap(seed):
    rng, lake = np.random.default_rng(seed), shapely.Point(0, 0).buffer(10)
    top, bottom = 10 * np.exp(1j * (rng.uniform(-0.5, 0.5, 2) + np.array([1, -1]) * np.pi / 2))
    line = [(top.real, top.imag), rng.uniform(-3, 3, 2), (bottom.real, bottom.imag)]
    grid = generate(lake, layout="masked", cells=400, line={"dike": line}, split=["dike"]).grid
    assert way(grid, (-8, 0), (8, 0)) == np.inf
    nodes = grid.nodes[tuple(edges_of(grid.barriers, DAM).T)]
    assert shapely.distance(shapely.LineString(line), shapely.points(nodes)).max() < 1


def test_a_weir_has_the_highest_ground_and_cells_their_mean():
    x, y = np.mgrid[0:30:0.1, 0:20:0.25].reshape(2, -1)
    bed = np.c_[x, y, np.where(np.abs(x - 12.3) < 0.06, 1 + y / 10, -5)]
    asked = {"line": {"w": [(12.3, 0), (12.3, 20)]}, "weir": ["w"], "preset": "delft3d"}
    grid = generate(shapely.box(*BOX), cell_size=1, depth=bed, **asked).grid
    heights = np.array([grid.nodes[each.start][1] for each in grid.barriers])
    assert [each.crest for each in grid.barriers] == pytest.approx(1.1 + heights / 10, abs=0.05)
    assert grid.depth.min() > 3 and way(grid, (1, 1), (29, 1), [WEIR]) == np.inf
    assert optimize(grid).grid.barriers == grid.barriers
    with pytest.raises(InputError, match="needs --depth"):
        generate(shapely.box(*BOX), **asked)


def test_delft3ds_indices_are_those_of_the_velocity_points():
    write_grid("a.grd", DAMMED)
    assert Path("a.thd").read_text().split() == [*"3335U", *"5363V"]
    assert Path("a.2dw").read_text().split() == [*"U5555", "1.0", "-1.5000", "0"]


def test_dflowfms_lines_lie_on_the_edges():
    write_grid("a_net.nc", DAMMED)
    assert Path("a_thd.pli").read_text().split("\n")[:3] == ["a_1", "4 2", "2.0 1.0"]
    assert Path("a_fxw.pliz").read_text() == "w_1\n2 3\n4.0 3.0 1.5\n4.0 4.0 1.5\n"


@pytest.mark.parametrize("name", ["a.npz", "a.grd", "a_net.nc", "a.vtk", "a.msh"])
def test_barriers_read_back(name):
    write_grid(name, DAMMED)
    assert read_grid(name).barriers == DAMMED.barriers


def test_a_child_keeps_its_part_of_the_barriers_and_tells_roms_its_place():
    child = refine(DAMMED, 3, box=(1, 2, 5, 5))
    assert child.barriers == (("a", (3, 0), (3, 6), DAM, None), ("w", (9, 3), (9, 6), WEIR, 1.5))
    write_grid("child.npz", replace(child, barriers=()))
    write_grid("child.nc", read_grid("child.npz"))
    with netCDF4.Dataset("child.nc") as file:
        told = [file.getncattr(f"parent_{key}") for key in ("Imin", "Imax", "Jmin", "Jmax")]
        assert (
            told == [2, 6, 3, 6]
            and file.refine_factor == 3
            and file.refine_factor.dtype == np.int32
        )
        assert file.dimensions["xi_rho"].size - 2 == 3 * (told[1] - told[0])
