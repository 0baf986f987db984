"""The commands that take a grid's file, on blocks and on a masked grid."""

import numpy as np
import pytest
from command_line import listing, unamalla_here
from sample_blocks import BLOCKS, L, box, straight

import unamalla
from unamalla import Grid

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def test_quality_names_the_block_of_the_worst_cell():
    nodes = L[1].copy()
    nodes[0, 3] += 0.4  # a corner of the second block, in its cell (0, 2)
    unamalla.write_grid("a.vtm", straight(L[0], nodes))
    ran = unamalla_here("quality", "a.vtm", "--max-skew", 5, "--worst", 1)
    assert ran.status == 1
    assert "grid of 21 cells in 2 blocks, convex" in ran.out
    assert "cell (0, 2) of block 1" in ran.out
    record = unamalla_here("quality", "a.vtm", "--json", "--geographic").json
    assert (record["size"], record["blocks"], record["cells"]) == (None, 2, 21)
    assert record["worst_cells"]["scaled_jacobian"][0]["block"] == 1


def test_quality_places_a_crack():
    unamalla.write_grid("a.x", straight(box(0, 1, 0, 1), box(1, 2, 0, 1, cells=2)))
    ran = unamalla_here("quality", "a.x")
    assert ran.status == 1
    assert "without a join, near (1, 0." in ran.err


def test_quality_leaves_out_the_land():
    nodes = box(0, 4, 0, 1)
    nodes[4, 0, 0] += 9
    unamalla.write_grid("a.npz", Grid(nodes, [[1], [1], [0], [0]]))
    ran = unamalla_here("quality", "a.npz", "--max-skew", 1, "--json")
    assert (ran.status, ran.json["size"], ran.json["cells"]) == (0, [5, 2], 2)
    assert [cell["i"] for cell in ran.json["worst_cells"]["scaled_jacobian"]] == [0, 1]


@pytest.mark.parametrize("factor", [2, 3, 7])
def test_refined_blocks_are_nested_and_still_joined(factor):
    coarse = BLOCKS["two islands"]
    unamalla.write_grid("a.npz", coarse)
    assert unamalla_here("refine", "a.npz", "--factor", factor, "-o", "b.x").status == 0
    fine = unamalla.read_grid("b.x")  # whose joins come from its nodes alone
    assert len(fine.welded.boundary) == factor * len(coarse.welded.boundary)
    for block, original in zip(fine.grids, coarse.grids, strict=True):
        np.testing.assert_array_equal(block.nodes[::factor, ::factor], original.nodes)


def test_a_format_of_one_block_is_refused_before_anything_is_written():
    unamalla.write_grid("a.npz", BLOCKS["L"])
    for command in ("refine a.npz -o b.vtk -o b.vts", "convert a.npz b.red"):
        ran = unamalla_here(*command.split())
        assert (ran.status, "only one block" in ran.err) == (2, True)
    assert listing() == ["a.npz"]


def test_blocks_convert_to_their_outline():
    unamalla.write_grid("a.msh", BLOCKS["frame"])
    assert unamalla_here("convert", "a.msh", "a.geojson").status == 0
    assert len(unamalla.read_contour("a.geojson").holes) == 1
