"""Pictures of blocks and of grids that are mostly land."""

from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from sample_blocks import BLOCKS, FRAME, L, box, straight

from unamalla import Contour, Grid, Result, Step, with_depth
from unamalla.plots import Recorder, maps, partition, save_contact_sheet, save_plot
from unamalla.plots.figures import figure_of
from unamalla.plots.views import VIEWS

STEP = Step("optimize", (5, 5), 0.0, 0.5, 0.4, 0, 1.2, 1e-3, 0, 1, 0.01)

# An older matplotlib calls a newer pyparsing by its former names.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.* deprecated.* use .[a-z_]+.$")


def finished(grid):
    outline = Contour([(0, 0), (7, 0), (7, 7), (0, 7)])
    return Result(grid, True, 1.0, 0.1, (STEP,), contour=outline)


@pytest.mark.parametrize("view", sorted(set(VIEWS) - {"histograms", "history"}))
def test_every_view_frames_all_the_blocks(view):
    figure = figure_of(finished(with_depth(straight(*FRAME), [[1, 1, 5]])), view)
    figure.draw_without_rendering()
    assert figure.axes[0].viewLim.contains(0, 0)
    assert figure.axes[0].viewLim.contains(7, 7)


def test_the_blocks_view_numbers_each_block_and_tints_neighbours_apart(tmp_path):
    axes = figure_of(straight(*L), "blocks").axes[0]
    assert axes.get_title() == "21 cells in 2 blocks, convex"
    assert {t.get_text(): t.get_position() for t in axes.texts} == {"0": (3, 1), "1": (1.5, 3.5)}
    colours = partition.colouring(blocks := BLOCKS["two islands"])
    assert all(colours[join.block] != colours[join.other] for join in blocks.joins)
    save_plot(tmp_path / "a.svg", BLOCKS["joined to itself"], view="blocks")


def test_a_fold_is_drawn_in_its_own_block():
    nodes = L[1].copy()
    nodes[0, 0] = nodes[1, 1]
    axes = figure_of(straight(L[0], nodes), "grid").axes[0]
    (folds,) = (shapes for shapes in axes.collections if shapes.get_label() == "folded")
    assert [path.vertices[:, 1].min() for path in folds.get_paths()] == [4]


def test_land_is_left_out_of_maps_and_histograms():
    nodes, mask = box(0, 6, 0, 6), np.pad(np.ones((2, 2), bool), 2)
    nodes[0, :, 0] -= 30
    grid = Grid(nodes, mask)
    assert figure_of(grid, "histograms").axes[-1].get_title() == "1 to 1"
    axes = figure_of(grid, "grid").axes[0]
    mesh = maps.draw_map(axes, grid, "skew", {"skew": np.ones((6, 6))})
    np.testing.assert_array_equal(~mesh.get_array().mask, mask)


def test_blocks_in_a_notebook_a_film_and_a_contact_sheet(tmp_path):
    blocks, recorder = straight(*FRAME), Recorder()
    assert Image.open(BytesIO(blocks._repr_png_())).format == "PNG"
    recorder(STEP, lambda: straight(*L))
    recorder.save(tmp_path / "a.gif", finished(blocks))
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames == 2
    save_contact_sheet(tmp_path / "a.png", [("frame", blocks)])
