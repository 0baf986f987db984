"""Several materials, inner lines and points, in one conforming grid."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
import shapes
from command_line import unamalla_here
from drawings import arrangement, box, dxf, slot
from hypothesis import given, settings
from hypothesis import strategies as st
from independent import look_at, meets_the_defaults, quadrilaterals

from unamalla import Blocks, generate, measure, optimize, read_grid, refine
from unamalla.errors import NoPartition
from unamalla.layouts.blocks.faces import planner
from unamalla.layouts.zones import layout
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.zones import lines

PLATE = shapely.box(0, 0, 4, 2)
CRACK = {"line": {"crack": [(1, 1), (3, 1.3)]}, "point": {"well": (0.53, 1.57)}, "cells": 500}


@pytest.fixture
def mesh(tmp_path):
    def mesh(draw, **options):
        result = generate(dxf(tmp_path / "a.dxf", draw), zones=True, **{"cells": 500} | options)
        assert result.problem is None and look_at(result.grid).valid
        return result.grid

    return mesh


def of_zone(grid, name):
    return Blocks([block for block in grid.grids if block.zone == name])


def areas(grid):
    return {name: look_at(of_zone(grid, name)).cover.area for name in {b.zone for b in grid.grids}}


def fibre(space):
    box(space, 0, 0, 1, 1)
    space.add_circle((0.5, 0.5), 0.3)


def rim(grid, name):
    return look_at(of_zone(grid, name)).outline @ (1, 1j)


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.booleans())
def test_every_cell_of_any_arrangement_is_in_its_own_face(tmp_path_factory, seed, overlapping):
    from ezdxf import path, readfile

    file = dxf(tmp_path_factory.mktemp("zones") / "a.dxf", arrangement(seed, overlapping))
    drawn = [
        [(v.x, v.y) for v in path.make_path(each).flattening(1e-4)]
        for each in readfile(file).modelspace()
    ]
    faces = shapely.get_parts(
        shapely.polygonize(
            [shapely.union_all(list(map(shapely.LineString, drawn)), grid_size=1e-6)]
        )
    )
    faces = faces[shapely.area(faces) > 1e-4]
    result = generate(file, zones=True, cells=800)
    assert result.problem is None and look_at(result.grid).valid
    for name in {block.zone for block in result.grid.grids}:
        cover = look_at(of_zone(result.grid, name)).cover
        assert min(shapely.hausdorff_distance(cover.boundary, shapely.boundary(faces))) < 0.02


def test_an_interface_stays_on_its_circle_through_optimizing_and_refining(mesh):
    grid = mesh(fibre, zone={"glass": (0.5, 0.5), "resin": (0.1, 0.1)})
    assert measure(grid).singular_nodes == 8 and meets_the_defaults(look_at(grid))
    for each in (grid, refine(optimize(grid).grid, 3)):
        assert np.abs(rim(each, "glass") - (0.5 + 0.5j)) == pytest.approx(0.3, abs=1e-14)


def test_a_zone_has_its_own_size_and_a_void_no_cells(mesh):
    def two(space):
        fibre(space)
        box(space, 0.05, 0.05, 0.1, 0.1)

    grid = mesh(two, zone={"glass": (0.5, 0.5, 0.015)}, void=[(0.1, 0.1)])
    glass = look_at(of_zone(grid, "glass"))
    assert np.sqrt(glass.cover.area / glass.cells) == pytest.approx(0.015, rel=0.1)
    assert look_at(grid).cover.area == pytest.approx(0.99) and "hole1" in boundaries(grid)


def test_a_density_crosses_interfaces(mesh):
    x = quadrilaterals(mesh(fibre, density="1 + 8 * x")).mean(1).real
    assert (x > 0.5).mean() > 0.62


def test_thin_rings_get_long_cells_and_no_more_singular_nodes(mesh, caplog):
    grid = mesh(
        lambda space: [space.add_circle((0, 0), r) for r in (1, 1.01, 2, 2.005)], cells=1000
    )
    seen = look_at(grid)
    assert seen.cells < 5000 and seen.sine > 0.8 and seen.ratio <= 2 and seen.aspect > 10
    assert measure(grid).singular_nodes == 4 and "long cells" in caplog.text


def test_a_thin_coat_on_a_slot_keeps_an_aspect_ratio_that_is_given(mesh):
    def coated(space):
        box(space, 0, 0, 4, 3)
        for radius in (0.5, 0.53):
            slot(space, 1, 1, 1.5, radius, 0.3)

    assert look_at(mesh(coated, max_aspect_ratio=6)).aspect <= 6


def test_rectilinear_layers_get_rectangles(mesh):
    def wall(space):
        for x, width in ((0, 0.004), (0.004, 0.3), (0.304, 0.1)):
            box(space, x, 0, width, 1)
        box(space, 0.404, 0.4, 1, 0.2)

    seen = look_at(mesh(wall))
    assert seen.sine > 1 - 1e-12 and seen.ratio < 1.75 and seen.cells < 2000


@pytest.mark.parametrize("circles", [[(0, 0, 1), (1.6, 0, 0.6)], [(0, 0, 1), (0.3, 0.4, 0.5)]])
def test_tangent_circles_meet_at_a_node(mesh, circles, caplog):
    def draw(space):
        box(space, -2, -1, 5, 3)
        for x, y, radius in circles:
            space.add_circle((x, y), radius)

    nodes, contact = quadrilaterals(mesh(draw)).ravel(), np.exp(1j * np.arctan2(*circles[1][1::-1]))
    assert np.abs(nodes[:, None] - (contact, -1j)).min(0).max() < 1e-6
    assert "acute corners" in caplog.text


def test_a_pinch_out_keeps_its_whole_area():
    sand = shapely.Polygon([(0, 0.8), (3, 1), (0, 1.2)])
    rock = shapely.Polygon([(0, 0), (4, 0), (4, 1), (3, 1), (0, 0.8)])
    result = generate(
        {"sand": sand, "rock": rock, "clay": PLATE - sand - rock}, zones=True, cells=600
    )
    assert result.problem is None
    assert areas(result.grid) == pytest.approx({"sand": 0.6, "rock": 3.7, "clay": 3.7})


def test_faces_need_not_touch(mesh):
    grid = mesh(lambda space: [box(space, x, y, 1, 1) for x, y in ((0, 0), (1, 1), (3, 0))])
    assert sum(areas(grid).values()) == pytest.approx(3)


def test_rough_borders_are_simplified_together_unless_they_must_be_exact(caplog):
    x = np.linspace(0, 4, 160)
    border = np.c_[x, 1 + np.random.default_rng(1).normal(0, 0.02, 160)]
    low = shapely.Polygon([(4, 0), (0, 0), *border])
    result = generate({"a": low, "b": PLATE - low}, zones=True, cells=600)
    assert result.problem is None and look_at(result.grid).cover.area == pytest.approx(8)
    assert 0.02 < result.deviation < 0.1 and "simplified 1 rough border" in caplog.text
    assert look_at(result.grid).cells < 1000


@pytest.mark.parametrize("slant", [0, 0.05])
def test_a_cell_with_a_layer_is_periodic_both_ways(mesh, slant):
    def layered(space):
        fibre(space)
        space.add_line((0, 0.1), (1, 0.1 + slant))

    names = {"a": "x=0", "b": "x=1", "c": "y=0", "d": "y=1"}
    grid = mesh(layered, boundaries=names, periodic=["a=b", "c=d"])
    a, b, c, d = (np.unique(boundaries(grid)[name].places @ (1, 1j)) for name in names)
    assert b - a == pytest.approx(1) and d - c == pytest.approx(1j)


@pytest.mark.parametrize(
    "where", ["glass", "glass/zone1", "0.8,0.5:0.5,0.8:0.2,0.5:0.5,0.2:0.8,0.5"]
)
def test_an_interface_can_be_named(mesh, where):
    grid = mesh(fibre, zone={"glass": (0.5, 0.5)}, boundaries={"skin": where})
    assert len(lines(grid)["skin"]) == len(rim(grid, "glass"))


def test_lines_end_inside_cross_and_meet_the_boundary(caplog):
    paths = {"a": [(0.5, 0.4), (3, 1.5)], "b": [(1, 1.7), (2.5, 0), (2.5, -1)]}
    result = generate(PLATE, line=paths, cells=500)
    assert result.problem is None and meets_the_defaults(look_at(result.grid))
    for name, path in paths.items():
        edges = shapely.multilinestrings(lines(result.grid)[name].places)
        assert edges.length == pytest.approx(shapely.LineString(path[:2]).length)
        assert edges.hausdorff_distance(shapely.LineString(path[:2])) < 1e-12
    assert "left out 1 line outside" in caplog.text


def test_a_split_line_has_two_nodes_at_each_place_between_its_tips():
    result = generate(PLATE, split="crack", **CRACK)
    for grid in (result.grid, refine(result.grid), optimize(result.grid).grid):
        z, named = grid.welded.points @ (1, 1j), boundaries(grid)
        assert len(z) - len(np.unique(z)) == len(named["crack_left"]) - 1
        assert (np.diff(named["crack_left"].places[..., 0]) > 0).all() and 0.53 + 1.57j in z
        assert measure(grid).convex and named.keys() == {"outer", "crack_left", "crack_right"}
    assert result.problem is None


def test_a_line_may_come_from_a_file_and_a_point_may_be_on_it(in_tmp_path):
    Path("plate.wkt").write_text(PLATE.wkt)
    Path("dam.csv").write_text("1,0.5\n2,1\n3,0.8\n")
    command = "generate plate.wkt --line dam=dam.csv --point gate=1.5,0.75 --cells 300 -o a.npz"
    assert unamalla_here(*command.split()).status == 0
    grid = read_grid("a.npz")
    assert 1.5 + 0.75j in lines(grid)["dam"].places @ (1, 1j)
    assert [b.nodes[node].tolist() for b in grid.grids for _, node in b.points] == [[1.5, 0.75]]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--zone a=5,5", "is in no face"),
        ("--zone a=0.1,0.1 --zone b=0.9,0.9", "are in one face"),
        ("--zone a=0.5", "X,Y"),
        ("--point p=3,3", "outside the region"),
        ("--line q=3,3:4,4", "outside the region"),
        ("--line q=0.1,0.1", "two different points"),
        ("--split q", "no inner line has that name"),
        ("--layout masked", "give --layout blocks"),
        ("--feature 1", "cannot go with --feature"),
        ("-o a.grd", "only one block"),
    ],
)
def test_bad_requests_are_refused(in_tmp_path, flags, said):
    ran = unamalla_here("generate", dxf("a.dxf", fibre), "--zones", *flags.split())
    assert ran.status == 2 and said in ran.err


def test_a_face_that_cannot_be_planned_is_named(in_tmp_path, monkeypatch):
    def refuse(background, *_):
        raise NoPartition("the cross field turns too sharply", background.points[-1])

    monkeypatch.setattr(planner, "cross_field", refuse)
    ran = unamalla_here("generate", dxf("a.dxf", fibre), "--zone", "resin=0.1,0.1")
    assert ran.status == 1 and "in resin near (" in ran.err and "no grid was written" in ran.err


@pytest.mark.parametrize(
    ("fault", "said"), [("node", "leave a curve"), ("zone", "outside its face")]
)
def test_the_verdict_sees_a_node_off_an_interface_and_a_block_in_another_zone(
    tmp_path, monkeypatch, fault, said
):
    fitted = layout.Zoned.fitted

    def spoiled(self, level):
        plan = fitted(self, level).plan
        if fault == "zone":
            return replace(level, plan=replace(plan, faces=(1 - plan.faces[0], *plan.faces[1:])))
        node = plan.lattice.ends(plan.lattice.inner_walls)[0, 0]
        plan.z[node], plan.distances[node] = plan.z[node] * 1.001, np.nan
        return replace(level, plan=plan)

    monkeypatch.setattr(layout.Zoned, "fitted", spoiled)
    assert said in generate(dxf(tmp_path / "a.dxf", fibre), zones=True, cells=200).problem


def test_a_batch_meshes_zones(in_tmp_path):
    ran = unamalla_here(
        "batch",
        dxf("a.dxf", fibre),
        "--zone",
        "glass=0.5,0.5",
        "--cells",
        "200",
        "-o",
        "out",
        "--format",
        "npz",
    )
    assert ran.status == 0 and areas(read_grid("out/a.npz")).keys() == {"glass", "zone1"}


def test_a_cable_with_two_dielectrics_converges_at_second_order():
    rows = runpy.run_path(str(shapes.CONTOURS.parent / "examples" / "coax.py"))["errors"]((1, 2, 4))
    assert np.log2(rows[:-1, 1:] / rows[1:, 1:]) == pytest.approx(2, abs=0.25)
