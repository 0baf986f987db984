"""How true a grid's boundary is: fins, deviation, and each hole's own mismatch."""

import numpy as np
import pytest
import shapely
import shapes
from command_line import unamalla_here
from independent import deepest_fin, look_at, meets_the_defaults

from unamalla import Blocks, Contour, Grid, generate
from unamalla.domain.outline import Outline
from unamalla.layouts import fins
from unamalla.layouts.blocks.multiblock import MultiBlock
from unamalla.layouts.blocks.polysquare.planner import polysquare
from unamalla.layouts.masked.layout import Masked
from unamalla.layouts.masked.mask import masked
from unamalla.layouts.masked.rectangle import MaskAims
from unamalla.layouts.region import Region
from unamalla.mesh.deviation import deviation
from unamalla.options import DEFAULT_BOUNDS

BOX = shapely.box(0, 0, 1, 1)
SQUARE = Contour(shapely.get_coordinates(BOX))


def block(west, south, east, north, m, n):
    return Grid(np.dstack(np.mgrid[west : east : m * 1j, south : north : n * 1j]))


def slit(depth, count=10):
    """Square cells on the unit square, with a wall that rises so many of them from its bottom."""
    left, right = (
        block(0, 0, 0.5, 1, count // 2 + 1, count + 1),
        block(0.5, 0, 1, 1, count // 2 + 1, count + 1),
    )
    nodes = right.nodes.copy()
    nodes[0, :depth, 0] += 1e-3
    return Blocks([left, Grid(nodes)])


def test_a_fin_is_a_defect_past_one_cell_and_is_measured_in_cells():
    region = Region.of(SQUARE, False)
    assert fins.deepest_fin(slit(0), region) is None
    depth, place = fins.deepest_fin(slit(3), region)
    assert depth == pytest.approx(3) == deepest_fin(slit(3), BOX)
    assert place == pytest.approx((0.5, 0.3))
    # The same wall, with a spit along all but the last 0.95 or 1.05 cells of it.
    for short, found in (0.95, False), (1.05, True):
        spit = shapely.Polygon([(0.4999, -1), (0.5, 0.3 - short / 10), (0.5011, -1)])
        region = Region.of(Contour((BOX - spit).exterior.coords), False)
        assert bool(fins.deepest_fin(slit(3), region)) == found


def test_a_ring_s_cut_is_no_fin(caplog):
    assert generate(Contour(shapes.circle(), [shapes.circle(40, 0.3)]), (41, 15)).grid.cut
    assert "outline lacks" not in caplog.text


@pytest.fixture
def planned_with_a_spit(monkeypatch):
    """Every lattice is planned for a square with a spit, whatever it is then fitted to."""
    spit = shapely.box(-0.03, -1, 0.03, -0.1)
    outline = Outline.of_region(shapely.box(-0.5, -0.5, 0.5, 0.5) - spit)

    def planner(plan):
        return lambda self: iter([lambda sizing: plan(sizing)])

    def one_block(sizing):
        closed, frame = np.zeros(len(outline.points), bool), Region.of(SQUARE, False).frame
        return masked(
            outline, closed, closed, frame, MaskAims(sizing, DEFAULT_BOUNDS, None, False)
        )[0], 0

    monkeypatch.setattr(Masked, "planners", planner(one_block))
    doubling = planner(lambda sizing: (polysquare(outline, sizing.cells / 4, {}, None), 1))
    monkeypatch.setattr(MultiBlock, "planners", doubling)


@pytest.mark.parametrize("layout", ["blocks", "masked"])
def test_a_fin_is_welded_or_flooded(layout, planned_with_a_spit):
    result = generate(SQUARE, layout=layout, cells=400)
    assert result.problem is None and meets_the_defaults(look_at(result.grid))
    assert deepest_fin(result.grid, BOX) <= 1 and result.mismatch < 0.002


@pytest.mark.parametrize("layout", ["blocks", "masked"])
def test_a_fin_that_stays_is_a_failure(layout, planned_with_a_spit, monkeypatch):
    for kind in MultiBlock, Masked:
        monkeypatch.setattr(kind, "without_fins", lambda *_: None)
    result = generate(SQUARE, layout=layout, cells=400)
    assert result.convex and "a wall that the outline lacks" in result.problem
    assert deepest_fin(result.grid, BOX) > 1


def test_one_block_only_warns_of_a_fin(monkeypatch, caplog):
    found = fins.Fin(2.0, np.zeros(2))
    monkeypatch.setattr("unamalla.layouts.attempt.deepest_fin", lambda *_: found)
    assert generate(SQUARE, (5, 5)).problem is None and "outline lacks" in caplog.text
    assert "outline lacks" in generate(SQUARE, layout="auto", cells=16).problem


def test_deviation_is_the_farthest_either_way_even_between_vertices():
    grid = block(0, 0, 1, 1, 3, 3)
    arm = Contour((BOX | shapely.box(0.3, 1, 0.32, 1.7)).exterior.coords)
    distance, (x, y), holes = deviation(grid, arm)
    assert (distance, y) == pytest.approx((0.7, 1.7)) and 0.3 <= x <= 0.32 and holes == ()
    # Farthest from a notch's two corners is the grid's edge across it, where there is no node.
    notch = Contour((BOX - shapely.box(0.13, 0.95, 0.33, 2)).exterior.coords)
    assert deviation(grid, notch).distance == pytest.approx(0.05, rel=0.01)
    ell = Contour((BOX - shapely.box(0.6, 0.6, 2, 2)).exterior.coords)
    assert deviation(grid, ell)[:2] == (pytest.approx(0.4), pytest.approx((1, 1), abs=0.4))


@pytest.mark.parametrize("seed", range(3))
def test_deviation_agrees_with_geos(seed):
    region = shapes.lake(seed)
    result = generate(region, layout="masked", cells=200)
    lines = shapely.segmentize([look_at(result.grid).cover.boundary, region.boundary], 0.01)
    assert result.deviation == pytest.approx(shapely.hausdorff_distance(*lines), abs=0.006)


def test_deviation_in_degrees_is_in_metres():
    grid = Grid(block(10, 60, 10.1, 60.1, 5, 5).nodes, geographic=True)
    wider = Contour([(10, 60), (10.11, 60), (10.11, 60.1), (10, 60.1)], geographic=True)
    assert deviation(grid, wider).distance == pytest.approx(558, rel=0.01)


def test_each_hole_is_measured_against_its_own_area():
    mask = np.ones((10, 10), bool)
    mask[2, 2] = mask[6:8, 6:8] = False
    holes = [shapely.box(0.6, 0.6, 0.8, 0.8), shapely.box(0.2, 0.2, 0.3, 0.4)]
    contour = Contour(SQUARE.points, [hole.exterior.coords for hole in holes])
    found = deviation(Grid(block(0, 0, 1, 1, 11, 11).nodes, mask), contour)
    assert found.hole_mismatch == pytest.approx((0, 0.5)) and found.distance == pytest.approx(0.1)


def test_a_small_hole_out_of_shape_gets_a_warning(caplog):
    contour = Contour(SQUARE.points, [shapes.circle(60, 0.02, (0.525, 0.525))])
    result = generate(contour, (21, 21), holes="mask")
    assert result.mismatch < 0.002 and result.hole_mismatch[0] > 0.5
    assert "hole1, at (0.525, 0.525), is out of shape" in caplog.text
    caplog.clear()
    generate(contour, (4, 4), holes="mask")
    assert "do not hold the island" in caplog.text and "out of shape" not in caplog.text


def test_the_command_reports_deviation(in_tmp_path):
    lake = shapes.CONTOURS / "island_lake.geojson"
    words = "generate", str(lake), "--layout", "masked", "--cells", "200"
    record = unamalla_here(*words, "--json").json
    assert record["deviation"] > 0 and len(record["hole_mismatch"]) == 2
    assert f"deviation {record['deviation']:.3g} m at" in unamalla_here(*words).out


def test_closed_straits_and_a_grid_in_pieces_are_told_as_such(caplog):
    dam = shapely.Polygon([(4, 0.01), (6, 0.02), (6, 3.98), (4, 3.98)])
    result = generate(shapely.box(0, 0, 10, 4) - dam, size=(21, 9), holes="mask")
    assert result.problem is None and len(look_at(result.grid).cover.geoms) == 2
    assert "do not hold the strait at (4, 0.005)" in caplog.text
    assert "fall into 2 pieces" in caplog.text
