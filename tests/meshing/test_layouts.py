import re

import numpy as np
import pytest
import shapely
import shapes
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from independent import look_at, meets_the_defaults, mismatch, quadrilaterals

from unamalla import (
    Blocks,
    Contour,
    Grid,
    InputError,
    Interrupted,
    density_around,
    generate,
    limits,
)
from unamalla.layouts import lattice
from unamalla.layouts.blocks import multiblock
from unamalla.options import FUNCTIONALS

STEP = shapely.Polygon([(-3, 1), (0, 1), (0, 0), (9, 0), (9, 2.2), (-3, 2.2)])
TEE = [(4, 0), (6, 0), (6, 5), (10, 5), (10, 7), (5, 7.3), (0, 7), (0, 5), (4, 5)]
WINDING = np.column_stack([t := np.linspace(0, 20, 200), 2.5 * np.sin(t / 1.5)])


def distances(points, region):
    return shapely.distance(shapely.points(points), region.boundary)


def has_nodes_at(seen, region):
    return {*map(tuple, shapely.get_coordinates(region))} <= {*map(tuple, seen.outline)}


@pytest.mark.parametrize("tries", [multiblock.TRIES, ()])
def test_square_walls_get_rectangles_and_their_nodes_exactly(monkeypatch, tries):
    monkeypatch.setattr(multiblock, "TRIES", tries)
    result = generate(STEP, layout="blocks", cells=500)
    seen = look_at(result.grid)
    assert len(result.grid.grids) == 2 and seen.valid and seen.sine > 0.9999
    assert has_nodes_at(seen, STEP) and distances(seen.outline, STEP).max() == 0
    assert seen.cells == pytest.approx(500, rel=0.1)


def test_a_cylinder_gets_its_nodes_on_the_wall(polysquare):
    region = shapely.box(0, 0, 3, 1) - shapely.Polygon(shapes.circle(90, 0.15, (0.6, 0.47)))
    result = generate(region, layout="blocks", cells=900)
    seen = look_at(result.grid)
    assert meets_the_defaults(seen) and len(result.grid.grids) <= 6
    assert distances(seen.outline, region).max() < 1e-14 and len(seen.cover.interiors) == 1


def test_islands_of_a_cell_s_size_are_exact():
    islands = [shapely.box(x, y, x + 1, y + 1) for x, y in ((13, 9), (41, 9), (52, 22))]
    region = shapely.box(0, 0, 70, 35) - shapely.union_all(islands)
    seen = look_at(generate(region, layout="blocks").grid)
    assert has_nodes_at(seen, region) and mismatch(seen, region) < 1e-12 and seen.sine > 0.99


def test_beta_fixes_the_lattice_s_corners():
    def corners(beta):
        grid = generate(Contour(TEE, beta=beta), layout="blocks", cells=400).grid
        nodes, cells = np.unique(quadrilaterals(grid), return_counts=True)
        return {
            (z.real, z.imag): 2 - count for z, count in zip(nodes, cells, strict=True) if count % 2
        }

    for beta in ([1, 1, -1, 1, 1, 0, 1, 1, -1], [1, 1, 0, 0, 1, 0, 1, 0, 0]):
        assert corners(beta) == {at: turn for at, turn in zip(TEE, beta, strict=True) if turn}


def test_two_ways_of_different_length_round_an_island_keep_even_cells():
    # In one plane of indices, the long way would get as few cells as the short one.
    angle = np.linspace(0, np.pi, 80)
    detour = np.column_stack([4 * np.cos(angle), 3 * np.sin(angle) + 0.8 * np.sin(7 * angle)])
    region = shapely.MultiLineString([[(-6, 0), (6, 0)], detour]).buffer(0.2, cap_style="flat")
    seen = look_at(generate(region, layout="blocks", cells=900).grid)
    assert meets_the_defaults(seen) and mismatch(seen, region) < 0.01
    assert len(seen.cover.interiors) == len(region.interiors)


def test_a_thin_spit_stays_open():
    region = shapely.box(0, 0, 4, 3) - shapely.Polygon([(2, -1), (2.004, -1), (2.302, 2)])
    seen = look_at(generate(region, layout="blocks", cells=300).grid)
    assert meets_the_defaults(seen)
    assert not seen.cover.covers(shapely.LineString([(1.5, 1), (3, 1)]))


@pytest.mark.parametrize("layout", ["blocks", "masked"])
def test_a_lake_with_arms_and_islands_is_followed_and_repeats_exactly(layout):
    region = shapes.lake(3)
    first, second = (generate(region, layout=layout, cells=1500) for _ in range(2))
    seen = look_at(first.grid)
    assert first.problem is None and first.layout == layout and meets_the_defaults(seen)
    assert first.mismatch == pytest.approx(mismatch(seen, region)) and first.mismatch < 0.015
    assert seen.cover.geom_type == "Polygon" and seen.cells == pytest.approx(1500, rel=0.1)
    np.testing.assert_array_equal(quadrilaterals(first.grid), quadrilaterals(second.grid))


def test_a_mask_s_edge_is_fitted_and_its_land_is_convex():
    region = shapely.Polygon(shapes.circle(200) * (1, 0.7))
    grid = generate(region, (41, 29), layout="masked").grid
    steps = Grid(np.dstack(np.mgrid[-1:1:41j, -0.7:0.7:29j]), grid.mask)
    assert grid.shape == (41, 29) and look_at(Grid(grid.nodes)).valid
    assert mismatch(look_at(grid), region) < mismatch(look_at(steps), region) / 5


def test_a_mask_keeps_a_channel_that_is_thinner_than_a_cell():
    channel = shapely.LineString([(0, 0), (3, 1.3)]).buffer(0.02)
    region = shapely.MultiPoint([(0, 0), (3, 1.3)]).buffer(1) | channel
    seen = look_at(generate(region, layout="masked", cells=300).grid)
    assert seen.cover.geom_type == "Polygon" and mismatch(seen, region) < 0.05


@pytest.mark.parametrize("preset", ["delft3d", "roms"])
def test_a_preset_bends_an_orthogonal_grid_along_a_river(preset):
    region = shapely.LineString(WINDING).buffer(0.7, cap_style="flat")
    result = generate(region, preset=preset, cells=1200)
    seen = look_at(result.grid)
    assert result.problem is None and seen.valid and look_at(Grid(result.grid.nodes)).valid
    assert seen.cosine <= 0.04 and seen.sine >= np.cos(np.radians(10)) and seen.ratio <= 1.4
    assert result.grid.mask.mean() > 0.7 and result.mismatch < 0.01


@settings(max_examples=40, phases=[Phase.generate])
@given(
    st.integers(0, 2**32),
    st.sampled_from(["blocks", "blocks", "masked", "auto"]),
    st.integers(1, 700),
    st.sampled_from([0.3, 0.5, 0.8]),
    st.sampled_from([1.6, 2, 3]),
)
def test_any_lake_gets_a_valid_grid_within_its_bounds(seed, layout, cells, sine, ratio):
    bounds = {"min_scaled_jacobian": sine, "max_size_ratio": ratio, "max_mismatch": 10}
    result = generate(shapes.lake(seed, 5, 4), layout=layout, cells=cells, **bounds)
    seen = look_at(result.grid)
    assert result.problem is None
    assert seen.valid and seen.sine >= sine and seen.ratio <= ratio and seen.aspect <= 10


@pytest.mark.parametrize("layout", ["single", "masked", "blocks"])
def test_every_bound_is_met_and_the_boundary_deviates(layout):
    bounds = {"max_skew": 25, "max_size_ratio": 1.3, "max_aspect_ratio": 2.5, "max_cosine": 0.3}
    contour = shapes.example("great_britain.con")
    loose = generate(contour, layout=layout, cells=650)
    tight = generate(contour, layout=layout, cells=650, min_alpha=0.4, **bounds)
    assert tight.problem is None and tight.mismatch > loose.mismatch
    assert loose.quality.min_alpha < 0.4 <= tight.quality.min_alpha
    for name, limit in bounds.items():
        assert getattr(tight.quality, name) <= limit < getattr(loose.quality, name)


def test_auto_takes_the_simplest_layout_that_will_do(caplog):
    assert isinstance(generate(shapes.band(WINDING, 1.0), layout="auto", cells=600).grid, Grid)
    assert "chose the single layout" in caplog.text
    assert isinstance(generate(shapes.lake(3), layout="auto", cells=900).grid, Blocks)
    assert generate(shapes.lake(3), layout=["single", "masked"], cells=900).layout == "masked"
    assert generate(shapes.lake(3), (40, 40), layout="auto").layout == "masked"


@pytest.mark.parametrize("layout", ["masked", "blocks"])
def test_the_cells_grow_until_the_mismatch_is_met(layout):
    contour = shapes.example("south_america.con")
    plain = generate(contour, layout=layout)
    closer = generate(contour, layout=layout, max_mismatch=0.6 * plain.mismatch)
    assert closer.problem is None and look_at(closer.grid).cells > 1.3 * look_at(plain.grid).cells


@pytest.mark.parametrize("layout", ["masked", "blocks"])
@pytest.mark.parametrize("kind", ["island", "arm"])
def test_what_is_not_held_is_named_with_a_size_that_holds_it(layout, kind, caplog):
    speck, arm = shapely.box(0.5, 0.4, 0.51, 0.41), shapely.box(0.9, 0.41, 2.5, 0.414)
    region = shapely.box(0, 0, 1, 1) - speck if kind == "island" else shapely.box(0, 0, 1, 1) | arm
    generate(region, layout=layout, cells=16, max_aspect_ratio=2)
    size = re.search(rf"do not hold the {kind} at .* --cell-size (\S+)", caplog.text)[1]
    caplog.clear()
    generate(region, layout=layout, cell_size=float(size), max_aspect_ratio=2)
    assert "do not hold" not in caplog.text


def test_blocks_follow_a_density():
    density = density_around([(0.3, 0.2)], 0.4)
    corners = quadrilaterals(generate(shapes.circle(), layout="blocks", density=density).grid)
    areas = ((corners[:, 2] - corners[:, 0]).conj() * (corners[:, 3] - corners[:, 1])).imag
    wanted = 1 / density(corners.mean(1).real, corners.mean(1).imag)
    assert np.corrcoef(np.log([areas, wanted]))[0, 1] > 0.9


def test_a_steep_density_lifts_the_default_size_ratio_only(caplog):
    options = {"layout": "blocks", "cells": 300, "density": lambda x, y: 1 + 6 * (x > 4)}
    assert generate(STEP, **options).problem is None and "size ratio may reach" in caplog.text
    assert look_at(generate(STEP, max_size_ratio=1.5, **options).grid).ratio <= 1.5


def test_each_functional_and_the_weight_apply_to_blocks():
    def spread(**options):
        result = generate(shapes.circle(), layout="blocks", cells=150, guard=0, **options)
        assert meets_the_defaults(look_at(result.grid))
        return round(result.quality.mean_size_ratio, 6)

    assert len({spread(functional=name) for name in FUNCTIONALS}) == len(FUNCTIONALS)
    assert spread(weight=0.05) < spread(weight=0.95)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"layout": "blocks", "size": (9, 9)}, "does not take a size"),
        ({"layout": "masked", "exact": True}, "does not take --exact"),
        ({"layout": "blocks", "method": "lbfgs"}, "does not take --method lbfgs"),
        ({"layout": "blocks", "holes": "ring"}, "does not take --holes ring"),
        ({"layout": "patchwork"}, "unknown layout"),
        ({"cells": 100, "cell_size": 1}, "not both"),
        ({"layout": "blocks", "cells": 10**12}, "limit"),
        ({"max_size_ratio": 0.5}, "--max-size-ratio must be between 1"),
    ],
)
def test_what_a_layout_cannot_do_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        generate(STEP, **options)


@pytest.mark.parametrize("layout", ["masked", "blocks"])
def test_stopping_and_ctrl_c_keep_a_grid(layout):
    def ctrl_c(step, grid):
        if step.iterations_convex:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        generate(shapes.lake(3), layout=layout, cells=400, progress=ctrl_c)
    assert caught.value.result.stopped and meets_the_defaults(look_at(caught.value.result.grid))
    stopped = generate(shapes.lake(3), layout=layout, cells=400, progress=lambda *_: True)
    assert stopped.stopped and len(stopped.history) == 1


def test_large_blocks_are_planned_coarse_and_fitted_by_the_boundary(monkeypatch, polysquare):
    for module in lattice, multiblock:
        monkeypatch.setattr(module, "MOST_PLANNED", 1200)
    region = shapes.lake(3)
    coarse, fine = (generate(region, layout="blocks", cells=cells) for cells in (450, 7200))
    seen = look_at(fine.grid)
    assert meets_the_defaults(seen) and seen.cells == 16 * look_at(coarse.grid).cells
    assert fine.mismatch < coarse.mismatch / 2


def test_bounds_hold_on_the_ellipsoid_and_the_system_travels():
    region = shapely.affinity.translate(shapes.lake(3), 20, 68)
    result = generate(region, layout="blocks", cells=600, crs="EPSG:4326")
    assert result.problem is None and result.grid.geographic and "4326" in result.grid.crs
    assert result.quality.min_scaled_jacobian >= 0.5 and result.mismatch < 0.03


def test_a_bay_s_mouth_lies_along_a_side_of_its_grid():
    bay = shapes.example("tokyo_bay.geojson")
    grid = generate(bay, preset="roms", cell_size=1200).grid
    outline = look_at(grid).outline
    across = np.abs(outline[:, 1] - bay.points[:, 1].min()) < 1e-4
    assert across.sum() >= 10
    assert {*map(tuple, outline[across])} <= {*map(tuple, grid.boundary)}


@pytest.mark.parametrize(
    "options",
    [
        {"layout": "blocks", "cells": 10**6},
        {"layout": "masked", "cells": 10**5},
        {"size": (900, 900)},
    ],
)
def test_the_memory_estimate_counts_the_fit_and_the_land(options, monkeypatch):
    # Enough for the wet cells' nodes, and in the mask's case for their fit too.
    monkeypatch.setattr(limits, "machine_memory", lambda: 0.7e9)
    with pytest.raises(InputError, match="GB of memory"):
        generate(
            shapely.MultiLineString([[(-1, 0), (1, 0)], [(0, -1), (0, 1)]]).buffer(0.02), **options
        )


def test_a_mask_does_not_bend_round_water():
    elbow = shapely.LineString([(0, 9), (0, 0), (9, 0)]).buffer(0.4)
    result = generate(elbow | shapely.Point(0.8, 0.8).buffer(1.04), preset="roms", cells=500)
    assert result.problem is None and result.mismatch < 0.02


def test_cells_grow_gradually_from_a_density_too_steep_for_them(caplog):
    plate = [(0, 0), (4, 0), (4, 1), (0, 1)]
    result = generate(plate, layout="blocks", cells=800, density=lambda x, y: 1 + 300 * (x < 1))
    assert result.problem is None and "grow gradually" in caplog.text
    assert look_at(result.grid).ratio < 5
    assert (quadrilaterals(result.grid).mean(1).real < 1).mean() > 0.7


def test_a_body_is_not_rough_for_the_small_cells_that_a_density_puts_round_it():
    body = shapes.circle() * (0.2, 0.05)
    box = Contour([(-10, -10), (10, -10), (10, 10), (-10, 10)], [body])
    result = generate(box, layout="blocks", cells=3000, around=[(0, 0, 0.3, 1e5)])
    assert result.problem is None and result.deviation < 0.01
