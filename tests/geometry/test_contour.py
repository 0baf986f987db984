import numpy as np
import pytest

from unamalla import Contour, Grid, InputError, measure

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
AROUND_A_HOLE = [(0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1), (0, 0), (4, 0), (4, 4), (0, 4)]


@pytest.mark.parametrize(
    ("points", "said"),
    [
        (SQUARE[::-1], "clockwise"),
        ([(0, 0), (4, 0), (4, 0), (4, 4), (0, 4), (0, 0)], "repeated"),
        ([(0, 0), (4, 0), (9, -3), (4, 0), (4, 4), (0, 4)], "mended"),
        ([(0, 0), (4, 0), (3, 1), (4, 0), (4, 4), (0, 4)], "mended"),
        ([(0, 0), (4.01, 0), (4, -0.01), (4, 4), (0, 4)], "mended"),
    ],
)
def test_harmless_flaws_are_mended_with_a_notice(points, said, caplog):
    assert sorted(map(tuple, Contour(points).points)) == sorted(SQUARE)
    assert said in caplog.text


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([(0, 0), (2, 2), (2, 0), (0, 2)], r"crosses itself at \(1, 1\)"),
        ([(0, 0), (1, 1), (2, 2), (3, 3)], "zero area"),
        ([(0, 0), (1, 0), (np.nan, 1)], "finite"),
        ([(0, 0), (1, 0)], "3 distinct"),
        ([1, 2, 3], "shape"),
    ],
)
def test_other_flaws_are_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        Contour(points)


def test_corners_count_the_points_as_given(caplog):
    given = [(0, 0), (0, 4), (0, 4), (2, 5), (4, 4), (4, 0), (0, 0)]
    contour = Contour(given)
    caplog.clear()
    sides = contour.with_corners([6, 2, 4, 5]).sides
    assert [tuple(side[0]) for side in sides] == SQUARE
    assert not caplog.text


def test_a_cut_is_a_hole_unless_sides_run_along_it():
    assert len(Contour(AROUND_A_HOLE).holes) == 1
    ring = Contour(AROUND_A_HOLE, corners=[0, 1, 5, 6])
    assert (ring.cut, ring.holes, ring.region.area) == (13, (), 15)


def test_a_hole_outside_is_refused():
    with pytest.raises(InputError, match="hole 1"):
        Contour(SQUARE, [[(5, 5), (6, 5), (6, 6)]])


def test_longitudes_run_on_across_the_date_line():
    contour = Contour([(179, 0), (-179, 0), (-179, 1), (179, 1)], geographic=True)
    assert contour.region.area == 2


def test_a_clockwise_grid_is_turned_over_with_its_mask():
    nodes = np.stack(np.meshgrid([0, 1], [0, -1, -2], indexing="ij"), -1)
    grid = Grid(nodes, [[True, False]])
    assert measure(grid).convex
    assert grid.mask.tolist() == [[False, True]]


def test_convex_cells_that_lie_over_each_other_are_not_a_convex_grid():
    z = np.outer([1, 2], np.exp(1j * np.linspace(0, 7, 30)))
    quality = measure(Grid(np.stack([z.real, z.imag], -1)))
    assert (quality.folded_cells, quality.overlaps, quality.convex) == (0, True, False)


def test_measures_of_a_sheared_grid():
    i, j = np.meshgrid([0, 1, 4], [0, 1], indexing="ij")
    quality = measure(Grid(np.stack([i + j, j], -1)))
    assert quality.min_scaled_jacobian == pytest.approx(np.sqrt(0.5))
    assert quality.max_skew == pytest.approx(45)
    assert (quality.min_alpha, quality.max_size_ratio) == (0.5, 3)
