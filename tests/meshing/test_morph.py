"""The same cells on a changed shape."""

import drawings
import numpy as np
import pytest
import shapely
from command_line import unamalla_here

import unamalla
from unamalla import InputError, Wall, generate, morph
from unamalla.mesh.curved import moment
from unamalla.mesh.views import grids_of, mesh_of

pytestmark = pytest.mark.usefixtures("in_tmp_path")
EXACT = {"layout": "blocks", "exact": True}


def shaft(radius):
    def draw(space):
        corners = [
            (10 + radius, 40),
            (15, 40),
            (15, 0),
            (0, 0),
            (0, 80),
            (10, 80),
            (10, 40 + radius),
        ]
        space.add_lwpolyline(corners)
        space.add_arc((10 + radius, 40 + radius), radius, 180, 270)

    return drawings.dxf(f"shaft{radius}.dxf", draw)


def plate(*holes, width=4):
    return shapely.box(0, 0, width, 2) - shapely.union_all(
        [shapely.Point(x, y).buffer(r, 60) for x, y, r in holes]
    )


def morphed(grid, contour, **options):
    result = morph(grid, contour, **options)
    assert result.problem is None and result.mismatch < 0.005
    assert np.array_equal(mesh_of(result.grid).quads, mesh_of(grid).quads)
    for old, new in zip(grids_of(grid), grids_of(result.grid), strict=True):
        for name in ("names", "zone", "lines", "points", "bounds", "periodic", "order"):
            assert getattr(old, name) == getattr(new, name)
    return result.grid


def test_a_fillet_keeps_its_nodes_and_they_move_in_proportion():
    grid = generate(shaft(2), **EXACT, cells=800, boundaries={"base": "y=0"}).grid
    z = [mesh_of(morphed(grid, shaft(radius))).points @ (1, 1j) for radius in (2, 2.15, 2.3)]
    assert z[0] == pytest.approx(mesh_of(grid).points @ (1, 1j), abs=1e-10)
    on = np.abs(np.abs(z[0] - (12 + 42j)) - 2) < 1e-12
    assert on.sum() > 6 and np.abs(z[2][on] - (12.3 + 42.3j)) == pytest.approx(2.3, abs=1e-12)
    assert {12.3 + 40j, 10 + 42.3j} <= {*z[2].round(12)}
    assert np.abs(z[0] + z[2] - 2 * z[1]).max() < 0.01


@pytest.mark.parametrize("suffix", [".npz", ".msh"])
def test_the_command_morphs_curved_cells_from_any_file(suffix):
    assert (
        unamalla_here("generate", shaft(2), "--order", 4, "--cells", 100, "-o", "a" + suffix).status
        == 0
    )
    ran = unamalla_here("morph", "a" + suffix, shaft(2.5), "-o", "b.npz", "--json")
    assert ran.status == 0 and ran.json["quality"]["min_jacobian"] > 0
    assert moment(unamalla.read_grid("b.npz"), 0, 0) == pytest.approx(
        1000 + 2.5**2 * (1 - np.pi / 4), abs=2e-3
    )


def test_a_polygon_s_grid_stays_on_its_own_shape_and_follows_another():
    rounded = [
        shapely.box(0, 0, 4, 2).buffer(-r).buffer(r, 30).difference(shapely.box(-1, -1, 1, 1))
        for r in (0.4, 0.5)
    ]
    grid = generate(rounded[0], **EXACT, cells=600).grid
    assert mesh_of(morphed(grid, rounded[0])).points == pytest.approx(
        mesh_of(grid).points, abs=1e-3
    )
    morphed(grid, rounded[1])


def test_holes_move_and_grow_with_their_layers():
    grid = generate(plate((1, 1, 0.3), (3, 1, 0.4)), **EXACT, walls=[Wall("hole1", 1e-4)]).grid
    new = morphed(grid, plate((3.6, 0.9, 0.45), (1.2, 1.1, 0.3), width=4.6))
    edges = mesh_of(new).edges.places[mesh_of(new).tags == "hole1"]
    assert np.abs(edges @ (1, 1j) - (1.2 + 1.1j)) == pytest.approx(0.3, rel=1e-3)


def test_the_recorded_bounds_are_won_back_or_the_status_is_1():
    unamalla.write_grid(
        "a.npz", generate(plate((2, 1, 0.4)), **EXACT, cells=600, min_scaled_jacobian=0.7)
    )
    unamalla.write_contour("b.wkt", unamalla.generate(plate((2.4, 1.3, 0.4)), cells=100).contour)
    ran = unamalla_here("morph", "a.npz", "b.wkt", "-o", "b.npz", "--json")
    assert (
        ran.status == 0
        and ran.json["history"]
        and ran.json["quality"]["min_scaled_jacobian"] >= 0.7
    )
    ran = unamalla_here("morph", "a.npz", "b.wkt", "-o", "b.npz", "--min-scaled-jacobian", 0.99)
    assert ran.status == 1 and "needs a new grid" in ran.err


def test_zones_lines_and_pairs_follow():
    def zones(radius):
        return {"matrix": plate((1, 1, radius)), "fibre": shapely.Point(1, 1).buffer(radius, 60)}

    names = {"boundaries": {"a": "x=0", "b": "x=4"}, "periodic": {"a": "b"}}
    line = {"line": {"crack": [(2.5, 1), (3.5, 1)]}, "split": ["crack"]}
    grid = generate(zones(0.5), zones=True, exact=True, cells=800, **names, **line).grid
    new = morphed(grid, zones(0.6), line={"crack": [(2.5, 1), (3.6, 1.1)]})
    fibre = sum(
        shapely.Polygon(block.boundary).area for block in new.grids if block.zone == "fibre"
    )
    assert fibre == pytest.approx(0.36 * np.pi, rel=0.01)
    with pytest.raises(
        InputError, match=r"hole or line at \(3.*, 1\) has no counterpart.*--line again"
    ):
        morph(grid, zones(0.6))


@pytest.mark.parametrize("layout", ["o", "c", "blocks"])
def test_a_body_alone_morphs_its_far_field_s_grid(layout):
    def airfoil(thickness, camber):
        x = (1 + np.cos(t := np.linspace(0, 2 * np.pi, 120, endpoint=False))) / 2
        return np.c_[x, thickness * np.sign(np.sin(t)) * x**0.5 * (1 - x) + camber * x * (1 - x)]

    grid = generate(
        airfoil(0.15, 0),
        layout=layout,
        farfield=10,
        cells=3000,
        reynolds=1e5 if layout != "blocks" else None,
    ).grid
    mesh, body = (
        mesh_of(morphed(grid, airfoil(0.18, 0.08))),
        shapely.LinearRing(airfoil(0.18, 0.08)),
    )
    assert (
        shapely.distance(
            body, shapely.points(mesh.edges.places[np.isin(mesh.tags, ["body", "hole1"])])
        ).max()
        < 2e-3
    )


@pytest.mark.parametrize(
    ("shape", "said"),
    [
        (
            plate((1, 1, 0.3), (3, 1, 0.3)),
            r"the contour's hole or line at \(3, 1\) has no counterpart",
        ),
        (shapely.box(0, 0, 4, 2), r"the grid's hole or line at \(1(\.\d+)?, .*has no counterpart"),
        (
            plate((1, 1, 0.3)) - shapely.Polygon([(4, 1.5), (3.5, 2), (5, 3)]),
            "corner at .* has 4 corners and the contour 5",
        ),
    ],
)
def test_a_shape_that_does_not_correspond_is_refused(shape, said):
    with pytest.raises(InputError, match=said):
        morph(generate(plate((1, 1, 0.3)), **EXACT, cells=400), shape)
