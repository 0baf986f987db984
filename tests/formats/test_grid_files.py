"""Grids written and read back, and damaged grid files."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_grids import GRIDS, assert_same, bent

from unamalla import Grid, InputError, read_contour, read_grid, write_grid
from unamalla.formats.grids.table import GRID_READERS, GRID_WRITERS
from unamalla.mesh.quality import is_convex

BARE = (".red", ".p3d", ".x")
BOTH_WAYS = GRID_WRITERS.keys() & GRID_READERS
RELEASED = Path(__file__).parent / "data" / "release_0.1"


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("suffix", sorted(BOTH_WAYS - {".red", ".grd", ".nc", ".cgns", ".inp"}))
def test_a_grid_reads_back_exactly_or_the_loss_is_announced(tmp_path, caplog, suffix, name):
    grid, path = GRIDS[name], tmp_path / f"grid{suffix.upper()}"
    for binary in (True, False):
        write_grid(path, grid, binary=binary)
        assert_same(read_grid(path), Grid(grid.nodes) if suffix in BARE else grid)
    assert ("no mask" in caplog.text) == (suffix in BARE and "masked" in name)
    assert ("longitude" in caplog.text) == (suffix in BARE and grid.geographic)
    beside = {
        ".vtm": {"grid_blocks"},
        ".xdmf": {"grid.h5", "grid_facets.xdmf", "grid_facets.h5"},
    }.get(suffix, set())
    assert {file.name for file in tmp_path.iterdir()} == {path.name} | beside


@pytest.mark.parametrize("suffix", sorted(BOTH_WAYS))
def test_a_cut_or_foreign_file_is_refused_by_name(tmp_path, capsys, suffix):
    path = tmp_path / f"grid{suffix}"
    write_grid(path, GRIDS["plain"])
    whole = path.read_bytes()
    for damaged in (b"", b"hello\n", whole[:30], whole[: len(whole) // 5], bytes(range(256))):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=path.name):
            read_grid(path)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [".vtk", ".vts", ".vtu", ".p3d", ".tec", ".red", ".su2", ".grd"])
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(where=st.floats(0, 1), junk=st.text("0123456789 \n.-*=ex", max_size=4))
def test_a_garbled_file_gives_a_grid_or_an_input_error(tmp_path_factory, suffix, where, junk):
    path = tmp_path_factory.getbasetemp() / f"garbled{suffix}"
    write_grid(path, Grid(bent(3, 3)), binary=False)
    text = path.read_text()
    at = int(where**2 * len(text))
    path.write_text(text[:at] + junk + text[at + 2 :])
    try:
        assert read_grid(path).nodes.size == 18
    except InputError as error:
        assert error.path == path


def test_red_order_is_the_boundary_and_then_lines_of_constant_i(tmp_path):
    nodes = np.indices((4, 4)).transpose(1, 2, 0)
    write_grid(tmp_path / "a.red", Grid(nodes))
    size, _, *lines = (tmp_path / "a.red").read_text().splitlines()
    assert size == "4 4"
    assert lines[0] == "".join(f"{value:11.4f}" for value in (0, 0, 1, 0, 2, 0, 3))
    walk = "".join(word[0] for word in " ".join(lines).split())
    assert walk == "00 10 20 30 31 32 33 23 13 03 02 01 11 12 21 22".replace(" ", "")


def test_red_fields_may_touch(tmp_path):
    grid = Grid((bent() - (5e5, 2e6)).round(3) * 1000 + (200_000, -50_000))
    write_grid(tmp_path / "a.red", grid)
    assert " " not in (tmp_path / "a.red").read_text().splitlines()[2]
    np.testing.assert_allclose(read_grid(tmp_path / "a.red").nodes, grid.nodes, atol=1e-9)


@pytest.mark.parametrize(
    "nodes",
    [bent(), (bent() - (5e5, 2e6)) * 1e-4, [[(0, 0), (0, 2)], [(2, 0), (1.00002, 1.00002)]]],
    ids=["overflow", "tiny", "nearly flat corner"],
)
def test_red_gives_up_its_field_rather_than_spoil_a_grid(tmp_path, caplog, nodes):
    grid = Grid(nodes)
    assert is_convex(grid)
    write_grid(tmp_path / "a.red", grid)
    assert_same(read_grid(tmp_path / "a.red"), grid)
    assert "full precision" in caplog.text


@pytest.mark.parametrize("name", ["\n", "gato25.red\n", "25\n", "1999 malla\n", "\n\nlago\n", ""])
def test_red_name_line(tmp_path, name):
    (tmp_path / "a.red").write_text(f"2 2\n{name}0 0 1.0D+00 0 1 1 0\n1\n")
    assert read_grid(tmp_path / "a.red").boundary.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n\n0 0 1 0\n1 1 0 nan", ":4: 'nan' is not a finite"),
        ("2 2\n\n0 0 1 0\n1 1 0 ***********", ":4: .* overflowed"),
        ("2 2\n\n0 0 1 0 1 1 0", "needs 8 numbers, but the file has 7"),
        ("90000 90000\n\n0 0", "past the limit"),
    ],
)
def test_red_faults(tmp_path, text, message):
    (tmp_path / "a.red").write_text(text)
    with pytest.raises(InputError, match=message):
        read_grid(tmp_path / "a.red")


def test_npz_of_version_1_still_opens():
    grid = read_grid(Path(__file__).parent / "data" / "version1.npz")
    assert grid.sides[0].tolist() == [[10, 40], [11, 40], [12.5, 40]]
    assert grid.mask.tolist() == [[True], [False]]
    assert grid.geographic


@pytest.mark.parametrize("path", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_a_file_of_the_first_release_opens_whole(path):
    i, j = np.indices((4, 4))
    nodes, mask = np.stack([i + j / 4, j + i * i / 8], -1), ~np.diag([True, True, False])
    diamond = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)])
    grid = {
        "plain": Grid(nodes[:3, :2]),
        "masked": Grid(nodes, mask, geographic=True),
        "ring": Grid([diamond, 2.5 * diamond]),
    }[path.name.split(".")[0]]
    assert_same(read_grid(path), Grid(grid.nodes) if path.suffix in BARE else grid)


def test_npz_needs_only_x_and_y_and_refuses_the_future_and_pickles(tmp_path):
    path, (x, y) = tmp_path / "a.npz", np.indices((3, 2))
    np.savez(path, x=x, y=y)
    assert read_grid(path).shape == (3, 2)
    np.savez(path, x=x, y=y, version=4)
    with pytest.raises(InputError, match="version 4"):
        read_grid(path)
    np.savez(path, x=x.astype(object), y=y)
    with pytest.raises(InputError, match="pickle"):
        read_grid(path)


@pytest.mark.parametrize("suffix", [".npz", ".dat"])
def test_a_grid_file_gives_its_contour(tmp_path, suffix):
    grid = GRIDS["masked"]
    write_grid(tmp_path / f"a{suffix}", grid)
    contour = read_contour(tmp_path / f"a{suffix}")
    for found, expected in zip(contour.sides, grid.sides, strict=True):
        np.testing.assert_array_equal(found, expected)
    assert sorted(map(len, contour.holes)) == [4, 10]


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, *_, **__):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("unamalla.formats.grids.vtk.write_grid", fill_the_disk)
    path = tmp_path / "a.vtk"
    path.write_text("old")
    with pytest.raises(InputError, match=r"a\.vtk: cannot write: No space"):
        write_grid(path, GRIDS["plain"])
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(
    ("name", "message"), [("a.doc", "use one of .*vtk"), ("none/a.vtk", "no folder")]
)
def test_an_impossible_target(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_grid(tmp_path / name, GRIDS["plain"])


def test_the_usual_path_loads_no_heavy_library(tmp_path):
    contour = Path(__file__).parents[2] / "contours" / "cat.con"
    script = f"""
import sys, unamalla.formats as formats
assert "numpy" not in sys.modules
import unamalla
formats.read_contour({str(contour)!r})
for name in ("a.vtk", "a.npz"):
    formats.write_grid(name, unamalla.Grid([[(0, 0), (0, 1)], [(1, 0), (1, 1)]]))
assert not sys.modules.keys() & {{"meshio", "scipy", "matplotlib", "numba"}}
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_a_format_with_no_mask_tells_of_made_up_nodes(tmp_path, caplog):
    nodes = np.moveaxis(np.indices((3, 3), float), 0, -1)
    grid = Grid(nodes, mask=np.array([[True, True], [True, False]]))
    write_grid(tmp_path / "a.x", grid)
    assert "made up" not in caplog.text
    write_grid(tmp_path / "a.x", replace(grid, unplaced_land=True))
    assert "the nodes on land are made up" in caplog.text
