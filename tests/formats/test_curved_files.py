"""Curved cells and solids, as Gmsh, VTK, OpenFOAM and CalculiX read them."""

import re
import sys
from pathlib import Path

import drawings
import gmsh
import gmsh_files
import numpy as np
import pytest
import shapely
from command_line import unamalla_here
from flow_tools import needs, output_of
from sample_blocks import BLOCKS
from sample_grids import GRIDS
from vtk_files import in_vtk
from vtkmodules.vtkCommonCore import reference

import unamalla
from unamalla import InputError, read_grid, write_grid
from unamalla.formats.grids import extrusion, node_orders
from unamalla.formats.grids.msh_reading import TYPES
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.curved import cell_nodes, moment
from unamalla.mesh.curving import with_order
from unamalla.mesh.zones import zones

sys.path.append(str(Path(__file__).parents[2] / "examples"))
import fillet_study
import peak_stress

pytestmark = pytest.mark.usefixtures("in_tmp_path")
STEEL = (
    "*MATERIAL, NAME=steel\n*ELASTIC\n210000, 0.3\n*SOLID SECTION, ELSET=region, MATERIAL=steel\n"
)


def made(draw, **options):
    return unamalla.generate(
        drawings.dxf("a.dxf", draw), **{"layout": "blocks", "exact": True} | options
    ).grid


@pytest.mark.parametrize("shape", [*TYPES][1:])
def test_nodes_are_in_gmsh_s_order(shape):
    with gmsh_files.opened() as model:
        for order, kind in enumerate(TYPES[shape], 1):
            ours = node_orders.gmsh(shape, order) / order
            theirs = model.mesh.getElementProperties(kind)[4].reshape(ours.shape)
            assert (theirs - theirs.min(0)) / np.ptp(theirs, axis=0) == pytest.approx(ours)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_gmsh_reads_curved_cells_names_and_pairs(version, binary):
    def cell(space):
        drawings.box(space, -2, -2, 4, 4)
        space.add_circle((0, 0), 1)

    grid = made(
        cell, cells=40, order=5, boundaries={"a": "x=min", "b": "x=max"}, periodic={"a": "b"}
    )
    write_grid("a.msh", grid, msh_version=version, binary=binary)
    assert Path("a.msh").read_bytes().split()[1].decode() == version
    with gmsh_files.opened("a.msh") as model:
        wanted = {"outer": 8, "hole1": 2 * np.pi, "a": 4, "b": 4, "fluid": 16 - np.pi}
        assert gmsh_files.groups(model) == pytest.approx(wanted, rel=1e-5)
        (slave,) = model.getEntitiesForPhysicalName("b")
        _, *pairs, _ = model.mesh.getPeriodicNodes(*slave, version == "4.1")
        here, there = ([model.mesh.getNode(k)[0] for k in own] for own in pairs)
        assert len(here) > 3 and np.subtract(here, there) == pytest.approx(
            np.tile((4, 0, 0), (len(here), 1))
        )
    assert np.array_equal(cell_nodes(read_grid("a.msh")), cell_nodes(grid))


@pytest.mark.parametrize("suffix", [".npz", ".msh", ".vtu", ".vtk", ".inp"])
@pytest.mark.parametrize("grid", [*GRIDS.values(), *BLOCKS.values()], ids=[*GRIDS, *BLOCKS])
def test_every_layout_reads_back_curved(suffix, grid):
    grid = with_order(grid, 2 if suffix == ".inp" else 3)
    write_grid("a" + suffix, grid)
    assert cell_nodes(read_grid("a" + suffix)) == pytest.approx(
        cell_nodes(grid), rel=1e-12, abs=1e-12
    )


def vtk_volume(path):
    """Or the area, by Gauss's rule on VTK's own interpolation. Each Jacobian must be positive."""
    data, total = in_vtk(Path(path)), 0
    t, w = np.polynomial.legendre.leggauss(4)
    for cell in map(data.GetCell, range(data.GetNumberOfCells())):
        size, weights = cell.GetCellDimension(), [0.0] * cell.GetNumberOfPoints()

        def at(place, cell=cell, size=size, weights=weights):
            cell.EvaluateLocation(reference(0), [*place, 0][:3], found := [0.0] * 3, weights)
            return np.array(found[:size])

        for index in np.ndindex(*[4] * size):
            place, weight = (t[list(index)] + 1) / 2, w[list(index)].prod() / 2**size
            if "Wedge" in cell.GetClassName():
                weight, place[1] = weight * (1 - place[0]), place[1] * (1 - place[0])
            jacobian = (
                np.linalg.det([at(place + h) - at(place - h) for h in 1e-5 * np.eye(size)])
                / 2e-5**size
            )
            assert jacobian > 0
            total += weight * jacobian
    return total


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_vtk_interpolates_lagrange_cells_prisms_and_bricks(suffix):
    grid = made(drawings.half_disc, cells=6, order=4)
    write_grid("a" + suffix, grid)
    assert vtk_volume("a" + suffix) == pytest.approx(np.pi / 2, rel=1e-4)
    write_grid("a" + suffix, grid, revolve=(2, 60))
    assert vtk_volume("a" + suffix) == pytest.approx(2 * np.pi / 9, rel=1e-3)
    write_grid("a" + suffix, grid, revolve=(2, 10), order=1)
    assert vtk_volume("a" + suffix) == pytest.approx(np.pi / 27, rel=0.4)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("axis", "turn"), [("x", 0), ("x", 180), ("y", 90), ("y", 270)])
def test_a_half_disc_revolves_into_a_ball(order, axis, turn):
    def half(space):
        space.add_arc((0, 0), 1, turn, turn + 180)
        end = np.round(np.exp(1j * np.radians(turn)))
        space.add_line((end.real, end.imag), (-end.real, -end.imag))

    write_grid("a.npz", made(half, cells=12, order=order))
    ran = unamalla_here(
        "refine",
        "a.npz",
        "--factor",
        1,
        "--revolve",
        "24:360",
        "--axis",
        axis,
        "-o",
        "a.msh",
        "--json",
    )
    assert ran.status == 0 and ran.json["solid"]["prisms"]
    with gmsh_files.opened("a.msh") as model:
        assert gmsh_files.qualities(model, 3, "minDetJac").min() > 0
        sizes = gmsh_files.groups(model)
    assert sizes == pytest.approx(
        {"outer": 4 * np.pi, "fluid": 4 * np.pi / 3},
        rel={1: 0.06, 2: 5e-4, 3: 1e-4}[order],
    )
    assert ran.json["solid"]["volume"] == pytest.approx(sizes["fluid"], rel=1e-4)


def test_layers_grow_as_asked():
    write_grid("a.msh", GRIDS["plain"], extrude=(4, 15, 2), order=2, scale=2)
    with gmsh_files.opened("a.msh") as model:
        assert np.unique(model.mesh.getNodes()[1][2::3]) == pytest.approx(
            [0, 1, 2, 4, 6, 10, 14, 22, 30]
        )


@pytest.mark.parametrize("suffix", [".cgns", ".x", ".vtm", ".tec", ".cas"])
def test_a_format_without_prisms_refuses_a_region_on_the_axis(suffix):
    with pytest.raises(InputError, match="prisms, and this format has none"):
        write_grid("a" + suffix, made(drawings.half_disc, cells=50), revolve=(8, 90))
    assert not Path("a" + suffix).exists()
    write_grid("a" + suffix, made(drawings.disc, cells=50), revolve=(8, 360), axis="y")


@pytest.mark.parametrize("fault", ["cells", "faces"])
def test_the_verdict_sees_a_solid_that_is_inside_out(monkeypatch, fault):
    write_grid("a.npz", made(drawings.disc, cells=50))
    if fault == "cells":
        at = extrusion.Span.at
        monkeypatch.setattr(extrusion.Span, "at", lambda *given: at(*given) * (1, 1, -1))
    else:
        faces = extrusion.Solid.faces
        monkeypatch.setattr(
            extrusion.Solid,
            "faces",
            lambda *given: np.vstack([faces(*given)[:1, ::-1], faces(*given)[1:]]),
        )
    ran = unamalla_here("convert", "a.npz", "a.su2", "--extrude", "3:1")
    assert ran.status == 1 and {"cells": "inside out", "faces": "look inward"}[fault] in ran.err


@needs("checkMesh")
@pytest.mark.parametrize(
    ("draw", "flags", "volume"),
    [
        (drawings.disc, ["40:90", "--axis", "y"], 6 * np.pi**2),
        (drawings.disc, ["90:360", "--axis", "y"], 24 * np.pi**2),
        (drawings.half_disc, ["90:360"], 4 * np.pi / 3),
    ],
)
def test_check_mesh_passes_a_bend_a_torus_and_a_ball(draw, flags, volume):
    write_grid("a.npz", made(draw, cells=1500))
    ran = unamalla_here("convert", "a.npz", "case/a.foam", "--revolve", *flags)
    said = output_of("checkMesh", "-case", "case")
    found = float(re.search(r"Total volume = ([\d.]+\d)", said)[1])
    assert ran.status == 0 and "Mesh OK" in said and f"volume {found:.6g}" in ran.out
    assert found == pytest.approx(volume, rel=3e-3)


@needs("cgnscheck")
def test_cgns_joins_a_closed_solid_to_itself():
    write_grid("a.cgns", made(drawings.disc, cells=50), revolve=(8, 360), axis="y")
    said = output_of("cgnscheck", "-v", "a.cgns")
    assert "ERROR" not in said and 'checking 1to1 connectivity "front"' in said


@needs("ccx")
def test_nafems_le1_on_300_cells():
    names = [f"--boundary={pair}" for pair in ("load=loaded", "left=left", "bottom=bottom")]
    drawings.dxf("le1.dxf", drawings.membrane)
    ran = unamalla_here(
        "generate", "le1.dxf", "--cells", 300, *names, "--element", "CPS8", "-o", "m.inp", "--json"
    )
    assert ran.status == 0 and ran.json["cells"] <= 315
    step = (
        "*STEP\n*STATIC\n*BOUNDARY\nleft, 1, 1\nbottom, 2, 2\n*DSLOAD\nload, P,"
        " -10\n*EL FILE\nS\n*END STEP\n"
    )
    Path("deck.inp").write_text(f"*INCLUDE, INPUT=m.inp\n{STEEL}1\n{step}")
    node = re.search(r"(?m)^(\d+), 2000, 0$", Path("m.inp").read_text())[1]
    rows = peak_stress.stresses(Path("deck.inp"))
    assert rows[rows[:, 0] == int(node), 2] == pytest.approx(92.7, rel=0.005)


@needs("ccx")
@pytest.mark.parametrize("element", ["C3D8", "C3D20R"])
def test_a_ball_under_pressure_on_its_surface_has_that_stress_everywhere(element):
    write_grid("m.inp", made(drawings.half_disc, cells=30), revolve=(6, 90), element=element)
    nodes = re.findall(r"(?m)^(\d+), -1, 0, 0$", Path("m.inp").read_text())
    held = f"*BOUNDARY\nback, 3, 3\nfront, 2, 2\n{nodes[0]}, 1, 1\n"
    step = f"*STEP\n*STATIC\n{held}*DSLOAD\nouter, P, 5\n*EL FILE\nS\n*END STEP\n"
    Path("deck.inp").write_text(f"*INCLUDE, INPUT=m.inp\n{STEEL}{step}")
    assert peak_stress.stresses(Path("deck.inp"))[:, 1:4] == pytest.approx(-5, rel=0.02)


@needs("ccx")
def test_a_morphed_fillet_s_stress_falls_smoothly(tmp_path):
    steps = np.diff(fillet_study.study(np.linspace(2, 2.1, 4), tmp_path))
    assert (steps < 0).all() and np.ptp(steps) < 0.1 * -steps.mean()


def test_a_deck_keeps_its_zones_and_names_without_our_comments():
    square = shapely.box(0, 0, 4, 4)
    core = shapely.Point(2, 2).buffer(1, 40)
    options = {"cells": 600, "boundaries": {"Top": "y=4", "top": "y=0"}, "order": 2}
    grid = unamalla.generate(
        {"Core steel": core, "shell": square - core}, zones=True, **options
    ).grid
    write_grid("a.inp", grid)
    Path("b.inp").write_text(re.sub(r"(?m)^\*\*.*\n", "", Path("a.inp").read_text()).lower())
    back = read_grid("b.inp")
    assert zones(back)[0] == ["core_steel", "shell"]
    assert np.array_equal(np.bincount(zones(back)[1]), np.bincount(zones(grid)[1]))
    assert set(boundaries(back)) == {"outer", "top", "top_2"}
    assert back.order == 2 and moment(back, 0, 0) == pytest.approx(16)


@pytest.mark.parametrize(
    ("suffix", "order", "incomplete"),
    [(".inp", 1, 0), (".inp", 2, 1), (".inp", 2, 0), (".msh", 2, 1), (".msh", 4, 0)],
)
def test_gmsh_s_own_curved_mesh_is_read(suffix, order, incomplete):
    with gmsh_files.opened() as model:
        geo = model.geo
        for x, y in ((0, 0), (1, 0), (2, 0), (0, 2), (0, 1)):
            geo.addPoint(x, y, 0)
        sides = [
            geo.addLine(2, 3),
            geo.addCircleArc(3, 1, 4),
            geo.addLine(4, 5),
            geo.addCircleArc(5, 1, 2),
        ]
        geo.addPlaneSurface([geo.addCurveLoop(sides)])
        geo.synchronize()
        model.addPhysicalGroup(1, [4], name="bore")
        model.addPhysicalGroup(2, [1], name="steel")
        model.mesh.setTransfiniteAutomatic()
        model.mesh.generate(2)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        model.mesh.setOrder(order)
        gmsh.write("a" + suffix)
        area = gmsh_files.size_of(model, 2)
    grid = read_grid("a" + suffix)
    assert grid.order == order and "bore" in boundaries(grid)
    assert moment(grid, 0, 0) == pytest.approx(area)


CAE = """*Heading
*Part, name=Plate
*Node
1, 0., 0.
2, 1., 0.
3, 2., 0.
4, 0., 1.
5, 1., 1.
6, 2., 1.
*Element, type=CPE4R
1, 1, 2, 5, 4
2, 2, 3, 6, 5
*End Part
*Assembly, name=Assembly
*Instance, name=Plate-1, part=Plate
*End Instance
*Nset, nset=Held, instance=Plate-1, generate
1, 4, 3
*Elset, elset=_Load_S3, internal, instance=Plate-1
1, 2
*Surface, type=ELEMENT, name=Load
_Load_S3, S3
*End Assembly
"""


def test_a_deck_from_abaqus_cae_is_read():
    Path("a.inp").write_text(CAE)
    names = {name: len(edges) for name, edges in boundaries(read_grid("a.inp")).items()}
    assert (names["Held"], names["Load"]) == (1, 2)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("CPE4R", "CPE3", "a.inp:10: a grid has only quadrilaterals"),
        ("5, 1., 1.", "5, 1., one", "a.inp:8: expected a node"),
        ("6, 5\n", "6\n", "a.inp:10: each element"),
        ("6, 5\n", "6, 9\n", "a point that the file does not have"),
        ("_Load_S3, S3", "Other, S3", "a.inp:22: no set"),
        ("*Heading", "*Include, input=b.inp", "a.inp:1: cannot follow"),
        ("*End Instance", "5., 0., 0.", "moves a part"),
    ],
)
def test_a_deck_that_cannot_be_read_says_where(old, new, said):
    Path("a.inp").write_text(CAE.replace(old, new))
    ran = unamalla_here("quality", "a.inp")
    assert ran.status == 2 and said in ran.err
