"""OpenFOAM, CGNS and Plot3D files, as VTK reads them and, if present, those formats' own tools."""

import re
import runpy
from pathlib import Path

import h5py
import numpy as np
import pytest
from command_line import listing, unamalla_here, write_squares, write_table
from flow_tools import leaves, needs, output_of, sizes
from sample_blocks import BLOCKS
from sample_grids import GRIDS, c_grid
from scipy.io import FortranFile
from vtkmodules.vtkIOCGNSReader import vtkCGNSReader
from vtkmodules.vtkIOGeometry import vtkOpenFOAMReader

from unamalla import Grid, InputError, read_grid, with_boundaries, write_grid
from unamalla.cli.meshing import _beside
from unamalla.formats.grids import openfoam
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.quality import covered

pytestmark = pytest.mark.usefixtures("in_tmp_path")

EXAMPLES = Path(__file__).parents[2] / "examples"
LAYOUTS = {
    "islands": with_boundaries(BLOCKS["two islands"], {"inlet": "x<500000.05", "pier": "hole2"}),
    "wake": GRIDS["wake"],
    "ring": GRIDS["ring 13"],
    "masked": with_boundaries(GRIDS["masked"], {"Symmetry": 1}),
    "masked ring": GRIDS["masked ring"],
}
each_layout = pytest.mark.parametrize("grid", LAYOUTS.values(), ids=LAYOUTS)


def lengths(grid):
    return {
        name: np.linalg.norm(np.diff(edges.places, axis=1), axis=-1).sum()
        for name, edges in boundaries(grid).items()
    }


@pytest.mark.parametrize("grid", [LAYOUTS["wake"], LAYOUTS["masked ring"]])
def test_vtk_reads_a_case(grid):
    write_grid("case/a.foam", grid)
    reader = vtkOpenFOAMReader()
    reader.SetFileName("case/a.foam")
    reader.UpdateInformation()
    reader.EnableAllPatchArrays()
    reader.Update()
    parts = dict(leaves(reader.GetOutput()))
    volumes, area = sizes(parts.pop("internalMesh"), "Volume"), covered(grid).area
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(area, rel=1e-5)
    areas = {name: sizes(part, "Area").sum() for name, part in parts.items()}
    assert areas == pytest.approx(lengths(grid) | {"frontAndBack": 2 * area}, rel=1e-5)


@needs("checkMesh")
@each_layout
def test_openfoam_finds_the_mesh_ok(grid):
    write_grid("a.foam", grid)
    assert "Mesh OK" in output_of("checkMesh")


@needs("simpleFoam")
def test_a_coarse_grid_comes_near_the_published_forces(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    example = runpy.run_path(str(EXAMPLES / "cylinder_drag.py"))
    found = example["main"]("case", 8000)
    assert found["drag"] == pytest.approx(5.58, rel=0.005)
    assert found["lift"] == pytest.approx(0.0106, rel=0.2)


@needs("simpleFoam")
def test_the_flow_round_three_elements_converges(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    lift, drag = runpy.run_path(str(EXAMPLES / "three_elements.py"))["main"]("case")
    assert lift == pytest.approx(2, rel=0.05) and 0 < drag < 0.06


@needs("simpleFoam")
def test_a_periodic_channel_and_a_pipes_wedge_obey_poiseuilles_law(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    errors = runpy.run_path(str(EXAMPLES / "poiseuille.py"))["main"]("cases")
    assert errors == pytest.approx({"channel": 0, "pipe": 0}, abs=0.01)


def test_patch_types():
    def types(name):
        write_grid("a.foam", LAYOUTS[name])
        found = re.findall(
            r"(\w+)\s+{\s+type (\w+)", Path("constant/polyMesh/boundary").read_text()
        )
        assert found.pop() == ("frontAndBack", "empty")
        return dict(found)

    assert types("islands") == {"outer": "wall", "hole1": "wall", "pier": "wall", "inlet": "patch"}
    assert types("wake") == {"body": "wall", "farfield": "patch", "outflow": "patch"}
    assert types("masked")["Symmetry"] == "symmetry"


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_a_case_keeps_the_users_files(caplog):
    own = ["0/U", "system/controlDict", "system/fvSchemes.gz", "constant/polyMesh/cellZones"]
    for path in map(Path, own):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    write_grid("a.foam", GRIDS["plain"])
    assert all(Path(name).read_text() == "mine" for name in own)
    assert listing("system") == ["controlDict", "fvSchemes.gz", "fvSolution"]
    assert "still has cellZones" in caplog.text


@pytest.mark.parametrize("exists", [False, True])
def test_a_failure_leaves_a_case_as_it_was(monkeypatch, exists):
    def full(*_):
        raise OSError(28, "No space left on device")

    if exists:
        write_grid("case/a.foam", GRIDS["plain"])
    before = contents()
    monkeypatch.setattr(openfoam, "_write_patches", full)
    with pytest.raises(InputError, match="No space"):
        write_grid("case/a.foam", GRIDS["wake"])
    assert contents() == before


def test_an_unfinished_grid_does_not_replace_a_cases_mesh():
    write_grid("case/a.foam", GRIDS["plain"])
    assert _beside(Path("case/b.foam")) == Path("case/interrupted/b.foam")


@pytest.mark.parametrize("two_planes", [False, True])
@each_layout
def test_vtk_reads_cgns_with_its_boundaries(grid, two_planes):
    write_grid("a.cgns", grid, two_planes=two_planes)
    reader = vtkCGNSReader()
    reader.SetFileName("a.cgns")
    reader.UpdateInformation()
    reader.EnableAllFamilies()
    reader.SetLoadBndPatch(True)
    reader.Update()
    cell, edge = ("Volume", "Area") if two_planes else ("Area", "Length")
    totals = {}
    for label, part in leaves(reader.GetOutput()):
        name = label.split(".")[0]
        totals[name] = totals.get(name, 0) + sizes(part, cell if name == "Internal" else edge).sum()
    area = covered(grid).area
    planes = {"frontAndBack": 2 * area} if two_planes else {}
    assert totals == pytest.approx(lengths(grid) | planes | {"Internal": area})
    assert lengths(read_grid("a.cgns")) == pytest.approx(lengths(grid))


@needs("cgnscheck")
@pytest.mark.parametrize("two_planes", [False, True])
@each_layout
def test_cgnscheck_has_no_complaint(grid, two_planes):
    write_grid("a.cgns", grid, two_planes=two_planes)
    said = output_of("cgnscheck", "a.cgns")
    assert "checking complete" in said and not re.search("ERROR|WARNING", said), said


@each_layout
def test_a_cgns_transform_steps_from_one_zone_into_the_next(grid):
    """The checker does not compare the joined nodes, nor the directions across a join."""
    write_grid("a.cgns", grid)
    with h5py.File("a.cgns") as file:
        zones = {name: zone for name, zone in file["Base"].items() if name.startswith("Zone")}
        nodes = {
            name: np.dstack([zone[f"GridCoordinates/Coordinate{a}/ data"][()].T for a in "XY"])
            for name, zone in zones.items()
        }
        for name, zone in zones.items():
            for join in zone["ZoneGridConnectivity"].values():
                here, there = nodes[name], nodes[join[" data"][()].tobytes().decode()]
                (start, end), (origin, _) = (
                    join[f"{key}/ data"][()] - 1 for key in ("PointRange", "PointRangeDonor")
                )
                transform = join["Transform/ data"][()]
                turn = np.sign(transform) * (abs(transform) == [[1], [2]])
                assert (here[*start] == there[*origin]).all()
                assert (here[*end] == there[*origin + turn @ (end - start)]).all()
                outward = (start == end) * np.where(start == 0, -1, 1)
                beyond = origin + turn @ outward
                assert (beyond >= 0).all() and (beyond < there.shape[:2]).all()


def test_another_programs_names_are_made_usable(caplog):
    write_grid("a.cgns", GRIDS["plain"])
    with h5py.File("a.cgns", "r+") as file:
        listed = file["Base/Zone.000001/ZoneBC"]
        del listed["side1.1/FamilyName"], listed["side2.2/PointRange"]
        listed.move("side1.1", "Solid=wall")
    assert "bc_Solid_wall" in boundaries(read_grid("a.cgns"))
    assert "renamed the boundary 'Solid=wall'" in caplog.text and "left out" in caplog.text


def test_fortran_reads_the_records():
    blocks = BLOCKS["L"]
    write_grid("a.x", blocks, record_markers=True, two_planes=True)
    with FortranFile("a.x") as file:
        assert file.read_ints().tolist() == [2]
        assert file.read_ints().tolist() == [7, 3, 2, 4, 4, 2]
        for grid in blocks.grids:
            x, y, z = file.read_reals().reshape(3, 2, *grid.shape[::-1])
            assert (np.stack([x, y], -1) == grid.nodes.swapaxes(0, 1)).all()
            assert (z.T == (0, 1)).all()


@needs("plot3d_to_cgns")
def test_the_cgns_tools_convert_plot3d_and_we_read_their_file():
    write_grid("a.x", GRIDS["wake"], record_markers=True, two_planes=True)
    output_of("plot3d_to_cgns", "-u", "-d", "a.x", "a.cgns")
    output_of("cgnsconvert", "-h", "-f", "a.cgns", "b.cgns")
    np.testing.assert_array_equal(read_grid("b.cgns").nodes, GRIDS["wake"].nodes)


@each_layout
def test_a_neutral_map_covers_every_face_once_and_joins_equal_nodes(grid):
    import plot3d

    write_grid("a.x", grid, binary=False, neutral_map=True)
    blocks = [np.stack([b.X, b.Y, b.Z], -1) for b in plot3d.read_plot3D("a.x", binary=False)]

    def face(block, number, *ranges):
        axes = [(2, 0, 1), (0, 1, 2), (1, 2, 0)][(number - 1) // 2]
        whole = blocks[block - 1].transpose(*axes, 3)[number % 2 - 1]
        spans = (
            np.linspace(a, b, abs(b - a) + 1, dtype=int) - 1 for a, b in np.reshape(ranges, (2, 2))
        )
        return whole[np.ix_(*spans)]

    def middles(nodes):
        return (nodes[:-1, :-1] + nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:]).reshape(-1, 3)

    counts, listed = {}, []
    for name, *words in map(str.split, re.findall(r"(?m)^'.*", Path("a.nmf").read_text())):
        listed += [middles(first := face(*map(int, words[:6])))] * (2 if words[6:] else 1)
        if words[6:]:
            second = face(*map(int, words[6:12]))
            assert np.array_equal(first, second.swapaxes(0, 1) if words[12] == "true" else second)
        elif "symmetry_z" not in name:
            counts[name.strip("'")] = counts.get(name.strip("'"), 0) + len(listed[-1])
    assert counts == {name: len(edges) for name, edges in boundaries(grid).items()}
    skins = [middles(b.take(end, axis)) for b in blocks for axis in range(3) for end in (0, -1)]
    assert np.sort(np.vstack(listed), 0) == pytest.approx(np.sort(np.vstack(skins), 0), rel=1e-12)


@pytest.mark.parametrize(("gap", "closed"), [(1e-9, True), (1e-2, False)])
def test_a_wake_that_only_rounding_parts_is_closed(caplog, gap, closed):
    nodes = c_grid()
    nodes[-4:, 0, 1] += gap
    write_grid("a.x", Grid(nodes))
    assert (read_grid("a.x").wake == (1, 3)) == ("closed the wake" in caplog.text) == closed


def test_the_commands_name_boundaries_and_choose_forms():
    write_table("box.csv", [(0, 0), (4, 0), (4, 1), (0, 1)])
    flags = "--size 9x3 --boundary inlet=x=0 --boundary walls=y=0 --boundary walls=y=1"
    outputs = "-o case/a.foam -o a.x -o a.npz --neutral-map"
    assert unamalla_here("generate", "box.csv", *flags.split(), *outputs.split()).status == 0
    assert "'walls'" in Path("a.nmf").read_text() and Path("case/constant/polyMesh/faces").exists()
    assert unamalla_here("convert", "a.npz", "a.su2", "--boundary", "out=4,0:4,1").status == 0
    markers = re.findall(r"MARKER_TAG= (\w+)\nMARKER_ELEMS= (\d+)", Path("a.su2").read_text())
    assert markers == [("inlet", "2"), ("out", "2"), ("walls", "16")]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("convert a.npz b.su2 --boundary inlet=x=9", "a.npz: boundary inlet=x=9: no edge"),
        ("convert a.npz b.su2 --boundary x=0", "takes NAME=WHERE"),
        ("convert a.npz b.csv --boundary inlet=1", "is for a grid"),
        ("convert a.npz b.su2 --two-planes", "these formats only: .p3d .x .cgns"),
        ("refine a.npz -o b.x --ascii --record-markers", "for binary files"),
        ("convert a.npz deep/er/b.foam", "no folder deep"),
        ("batch a.npz --format foam", "its own folder"),
    ],
)
def test_refusals_write_nothing(arguments, cause):
    write_squares("a.npz")
    ran = unamalla_here(*arguments.split())
    assert ran.status == 2 and cause in ran.err and listing() == ["a.npz"]
