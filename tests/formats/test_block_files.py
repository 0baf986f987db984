"""Blocks written, read back, and opened by the programs that use them."""

import gmsh
import h5py
import meshio
import numpy as np
import plot3d
import pytest
import skfem
from sample_blocks import BLOCKS, L, assert_same, box, straight
from sample_grids import GRIDS
from vtk_files import in_vtk, parts, saved, whole
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOParallel import vtkMultiBlockPLOT3DReader

from unamalla import Blocks, Grid, InputError, read_contour, read_grid, write_grid
from unamalla.formats.grids import vts
from unamalla.formats.grids.table import GRID_READERS, GRID_WRITERS, holds_blocks
from unamalla.mesh.quality import cell_measures, covered

ISLANDS = BLOCKS["two islands"]
EDGES = {"outer": 34, "hole1": 12, "hole2": 6}
CELLS = np.diff(ISLANDS.first_cells).tolist()
ABLE = [suffix for suffix in GRID_WRITERS if holds_blocks(f"a{suffix}")]
ABLE = [*(suffix for suffix in ABLE if suffix in GRID_READERS), "_net.nc"]
PLOT3D = (".p3d", ".x")


def written(folder, suffix, blocks=ISLANDS, binary=None):
    write_grid(folder / f"grid{suffix}", blocks, binary=binary)
    return folder / f"grid{suffix}"


@pytest.mark.parametrize("name", BLOCKS)
@pytest.mark.parametrize("suffix", [suffix for suffix in ABLE if suffix != ".inp"])
def test_blocks_read_back_exactly(tmp_path, suffix, name):
    blocks = BLOCKS[name]
    for binary in (True, False):
        found = read_grid(written(tmp_path, suffix, blocks, binary))
        if len(blocks.grids) == 1 and suffix in (*PLOT3D, ".cgns", ".vtm", ".tec", ".dat"):
            found = Blocks([found])
        bare = straight(*(grid.nodes for grid in blocks.grids))
        assert_same(found, bare if suffix in (*PLOT3D, ".cgns") else blocks)


@pytest.mark.parametrize("suffix", [".red", ".VTS", ".mat", ".grd", ".nc"])
def test_a_format_of_one_block_is_refused(tmp_path, suffix):
    with pytest.raises(InputError, match=r"only one block.* \.vtm"):
        written(tmp_path, suffix)
    assert not list(tmp_path.iterdir())


def test_npz_has_version_2_for_blocks_only_and_keeps_their_joins(tmp_path):
    with np.load(written(tmp_path, ".npz", straight(*L))) as file:
        arrays = dict(file)
    assert arrays.keys() == {"version", "blocks", "joins", "geographic", "x0", "y0", "x1", "y1"}
    assert (arrays["version"], arrays["blocks"]) == (2, 2)
    assert arrays["joins"].tolist() == [[0, 3, 2, 0, 2, 1, 3, 3, 3, 0]]
    np.testing.assert_array_equal(arrays["y1"], L[1][..., 1])
    assert read_grid(written(tmp_path, ".npz", Blocks(map(Grid, L), []))).joins == ()
    with np.load(written(tmp_path, ".npz", GRIDS["plain"])) as file:
        assert file["version"] == 1
    for change, cause in [
        ({"blocks": 3}, "expected arrays x2 and y2"),
        ({"blocks": 1}, "also has x1"),
        ({"blocks": 10**12}, "from 1 to 100,000 blocks"),
        ({"x1": arrays["x1"] + 1}, "not exactly equal"),
        ({"mask0": np.eye(6, 2)}, "block 0 has masked cells"),
    ]:
        np.savez(tmp_path / "a.npz", **arrays | change)
        with pytest.raises(InputError, match=cause):
            read_grid(tmp_path / "a.npz")


@pytest.mark.parametrize("suffix", [".vtm", ".tec", ".x"])
def test_vtk_opens_each_block(tmp_path, suffix):
    path = written(tmp_path, suffix)
    if suffix == ".x":
        reader = vtkMultiBlockPLOT3DReader()
        reader.SetXYZFileName(str(path))
        reader.AutoDetectFormatOn()
        reader.Update()
    found = parts(reader.GetOutput() if suffix == ".x" else whole(path))
    ratios = ISLANDS.per_block(cell_measures(ISLANDS)["size_ratio"])
    for data, grid, ratio in zip(found, ISLANDS.grids, ratios, strict=True):
        points = vtk_to_numpy(data.GetPoints().GetData()).reshape(*grid.shape[::-1], 3)
        np.testing.assert_array_equal(
            points.T[:2], grid.nodes.T.swapaxes(1, 2).astype(points.dtype)
        )
        if suffix != ".x":
            values = vtk_to_numpy(data.GetCellData().GetArray("size_ratio"))
            np.testing.assert_allclose(values, ratio.T.ravel(), rtol=1e-6)


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("suffix", [".vtk", ".vtu", ".xdmf"])
def test_vtk_sees_one_welded_mesh_with_its_blocks_and_boundaries(tmp_path, suffix, binary):
    data = in_vtk(written(tmp_path, suffix, binary=binary))
    points = vtk_to_numpy(data.GetPoints().GetData())
    assert len(np.unique(points, axis=0)) == len(points) == len(ISLANDS.welded.points)
    assert np.bincount(vtk_to_numpy(data.GetCellData().GetArray("block"))).tolist() == CELLS
    tags = np.bincount(vtk_to_numpy(data.GetPointData().GetArray("boundary")))
    assert tags[[1, 5, 6]].tolist() == list(EDGES.values())
    if suffix != ".xdmf":
        assert [data.GetFieldData().GetArray(name).GetValue(0) for name in EDGES] == [1, 5, 6]


@pytest.mark.parametrize(
    ("suffix", "binary"),
    [(".vtk", True), (".vtk", False), (".vtu", True), (".xdmf", False), (".su2", None)],
)
def test_meshio_reads_every_cell(tmp_path, suffix, binary):
    mesh = meshio.read(written(tmp_path, suffix, binary=binary))
    np.testing.assert_array_equal(mesh.cells_dict["quad"], ISLANDS.welded.quads)


@pytest.mark.parametrize("name", ["two islands", "geographic"])
@pytest.mark.parametrize(
    ("ours", "theirs"), [(".vtm", ".vtm"), (".vtk", ".vtu"), (".vtu", ".vtu"), (".vtu", ".vtk")]
)
def test_blocks_survive_being_saved_by_vtk(tmp_path, name, ours, theirs):
    data = whole(written(tmp_path, ours, BLOCKS[name]))
    path = saved(data, tmp_path / f"theirs{theirs}", *["SetFileTypeToBinary"] * (theirs == ".vtk"))
    assert_same(read_grid(path), BLOCKS[name])


@pytest.mark.parametrize("binary", [True, False])
def test_gmsh_has_a_surface_for_each_block_and_saves_them_again(tmp_path, model, binary):
    gmsh.open(str(written(tmp_path, ".msh", binary=binary)))
    counts = {
        model.getPhysicalName(dim, group): [
            len(model.mesh.getElements(dim, entity)[1][0])
            for entity in model.getEntitiesForPhysicalGroup(dim, group)
        ]
        for dim, group in model.getPhysicalGroups()
    }
    assert counts == {name: [count] for name, count in EDGES.items()} | {"fluid": CELLS}
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(str(tmp_path / "theirs.msh"))
    assert_same(read_grid(tmp_path / "theirs.msh"), ISLANDS)


def test_scikit_fem_sees_no_boundary_at_the_joins(tmp_path):
    mesh = skfem.Mesh.load(written(tmp_path, ".msh"))
    assert {name: len(facets) for name, facets in mesh.boundaries.items()} == EDGES
    assert len(mesh.boundary_facets()) == sum(EDGES.values())


@pytest.mark.parametrize("binary", [True, False])
def test_plot3d_both_ways(tmp_path, binary):
    theirs = plot3d.read_plot3D(str(written(tmp_path, ".x", binary=binary)), binary=binary)
    assert_same(straight(*(np.concatenate([b.X, b.Y], -1) for b in theirs)), ISLANDS)
    plot3d.write_plot3D(str(tmp_path / "theirs.xyz"), theirs, binary=binary)
    assert read_grid(tmp_path / "theirs.xyz").joins == ISLANDS.joins


def test_what_holds_for_every_block_is_said_once(tmp_path, caplog):
    (tmp_path / "a.p2dfmt").write_text("2\n2 2\n2 2\n0 0 1 1 0 1 0 1\n1 1 2 2 0 1 0 1\n")
    assert len(read_grid(tmp_path / "a.p2dfmt").joins) == 1
    assert caplog.text.count("clockwise") == 1


def test_a_fault_in_a_later_tecplot_zone_has_its_line(tmp_path):
    zone = "ZONE I=2 J=2\n0 0\n1 0\n0 1\n1 {}\n"
    (tmp_path / "a.tec").write_text("VARIABLES=x y\n" + zone.format(1) + zone.format("one"))
    with pytest.raises(InputError, match=r"a\.tec:11: 'one'"):
        read_grid(tmp_path / "a.tec")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("failure", [OSError(28, "No space"), KeyboardInterrupt()])
def test_a_vtm_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, failure):
    path = written(tmp_path, ".vtm")
    (tmp_path / "grid_blocks" / "mine.vts").write_text("mine")
    before, write, room = contents(tmp_path), vts.write_block, [True]

    def until_full(*arguments):
        if not room:
            raise failure
        room.pop()
        write(*arguments)

    with monkeypatch.context() as patch, pytest.raises((InputError, KeyboardInterrupt)):
        patch.setattr(vts, "write_block", until_full)
        write_grid(path, BLOCKS["L"])
    assert contents(tmp_path) == before
    write_grid(path, BLOCKS["L"])
    assert len(contents(tmp_path)) == 2 + 2  # with the index and the user's file


def test_a_vtm_names_the_block_that_is_missing(tmp_path):
    write_grid(path := tmp_path / "a & <b>.vtm", ISLANDS)
    next(tmp_path.glob("*/block3*")).unlink()
    with pytest.raises(InputError, match=r"block3.*cannot read"):
        read_grid(path)


def test_xdmf_has_one_grid_to_a_file_with_its_numbers_in_hdf5(tmp_path):
    path = written(tmp_path, ".xdmf")
    assert len(meshio.read(path).cells_dict["quad"]) == sum(CELLS)
    facets = meshio.read(tmp_path / "grid_facets.xdmf")
    tags = np.bincount(facets.cell_data_dict["facet_tags"]["line"])
    assert tags[[1, 5, 6]].tolist() == list(EDGES.values())
    (tmp_path / "grid.h5").unlink()
    with pytest.raises(InputError, match=r"'grid\.h5', which is not beside it"):
        read_grid(path)


def test_xdmf_spares_another_programs_facets(tmp_path):
    (tmp_path / "grid_facets.xdmf").write_text("<Xdmf/>")
    with pytest.raises(InputError, match=r"would replace grid_facets\.xdmf"):
        written(tmp_path, ".xdmf")


def test_xdmf_spares_another_programs_hdf5_file(tmp_path):
    with h5py.File(tmp_path / "grid.h5", "w") as file:
        file["solution"] = [1.0]
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"would replace grid\.h5"):
        written(tmp_path, ".xdmf")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("grid", [ISLANDS, GRIDS["masked lake"]], ids=["blocks", "masked"])
@pytest.mark.parametrize("suffix", [".npz", ".dat"])
def test_the_contour_is_the_boundary(tmp_path, caplog, grid, suffix):
    contour = read_contour(written(tmp_path, suffix, grid))
    assert contour.region.equals(covered(grid))
    assert contour.holes
    assert (contour.corners, caplog.text) == (None, "")


def test_blocks_in_several_pieces_are_several_contours(tmp_path):
    path = written(tmp_path, ".npz", straight(box(0, 2, 0, 2), box(3, 4, 0, 1)))
    with pytest.raises(InputError, match="one of the 2 polygons"):
        read_contour(path)
    assert read_contour(path, feature=2).region.area == 1
