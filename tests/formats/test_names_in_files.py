"""Names as drawings have them, and what other programs' meshes say of zones and periodic pairs."""

from pathlib import Path

import numpy as np
import pytest

from unamalla import Contour, Grid, generate, measure, read_grid, refine, with_depth, write_grid
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.naming import with_boundaries
from unamalla.mesh.zones import zones

pytestmark = pytest.mark.usefixtures("in_tmp_path")
NODES = np.dstack(np.meshgrid(np.arange(4.0), np.arange(3.0), indexing="ij"))
ODD = ["entrée d'air", "出口 (2)"]


@pytest.fixture(scope="module")
def channel():
    named = dict(zip([*ODD, "points", "CELLS"], ["x=0", "x=2", "y=0", "y=2"], strict=True))
    shape = [(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)]
    asked = {"boundaries": named, "periodic": [ODD], "edges": f"{ODD[0]}:7"}
    hole = [(0.8, 0.8), (1.2, 0.8), (1.2, 1.2), (0.8, 1.2)]
    return generate(Contour(shape, [hole]), cells=60, **asked).grid


@pytest.mark.parametrize("name", ["a.npz", "a.msh", "a.vtk", "a.vtu", "a.vtm"])
def test_any_name_reads_back(channel, name, caplog):
    write_grid(name, channel)
    found = read_grid(name)
    assert (
        boundaries(found).keys() == boundaries(channel).keys() and "plain names" not in caplog.text
    )
    assert found.periodic == (tuple(ODD),) and len(boundaries(found)[ODD[1]]) == 7


@pytest.mark.parametrize("name", ["a.su2", "a.cgns", "a.inp", "a.xdmf", "a_net.nc"])
def test_other_formats_change_a_name_and_say_so(channel, name, caplog):
    write_grid(name, channel)
    assert "entree_d_air" in boundaries(read_grid(name)) and "as entree_d_air" in caplog.text


def test_every_zone_of_a_su2_is_read():
    texts = []
    for k in range(2):
        write_grid("a.su2", with_boundaries(Grid(NODES + np.array([3 * k, 0])), {"wall": "y=0"}))
        texts.append(f"IZONE= {k + 1}\n" + Path("a.su2").read_text().split("%")[0])
    Path("a.su2").write_text("NZONE= 2\n" + "".join(texts))
    grid = read_grid("a.su2")
    assert np.bincount(zones(grid)[1]).tolist() == [6, 6] and len(boundaries(grid)["wall"]) == 6


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
def test_gmshs_periodic_curves_are_a_pair(version, binary):
    gmsh = pytest.importorskip("gmsh")
    Path("a.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 1}; Transfinite Curve{:} = 4;'
        "Transfinite Surface{1}; Recombine Surface{1}; Periodic Curve{3} = {1} Translate{0, 1, 0};"
        'Physical Curve("low") = {1}; Physical Curve("high") = {3}; Physical Surface("s") = {1};\n'
    )
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open("a.geo")
    gmsh.model.mesh.generate(2)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write("a.msh")
    gmsh.finalize()
    assert read_grid("a.msh").periodic == (("low", "high"),)


def test_each_file_of_depths_has_its_own_columns():
    for name, xs, row in (("a.csv", (0, 3), "5,50"), ("b.csv", (2, 3), "70,7")):
        rows = (f"{x},{y},{row}\n" for x in xs for y in (0, 2))
        Path(name).write_text("x,y,p,q\n" + "".join(rows))
    deep = with_depth(Grid(NODES), ["a.csv", "b.csv"], columns=["p", "q"])
    assert deep.depth[[0, -1], 0].tolist() == pytest.approx([5, 7])


def test_python_takes_the_commands_spelling():
    asked = {"size": "9x7", "max_mismatch": "3%", "walls": "1:0.01", "boundaries": "inlet=x=0"}
    grid = generate([(0, 0), (2, 0), (2, 1), (0, 1)], weight="0.4", **asked).grid
    write_grid("a.vtu", grid, extrude="2:1")
    assert grid.shape[0] == 9 and "inlet" in boundaries(grid)


def test_refining_to_a_bound_that_cannot_be_met_gives_up_no_other():
    grid = generate([(0, 0), (4, 0), (3, 1), (2.5, 3), (0, 1)], size=(9, 9)).grid
    plain, tried = measure(refine(grid)), measure(refine(grid, max_skew=2))
    assert tried.max_skew <= plain.max_skew + 1e-9 and tried.max_size_ratio < 40
