"""Curved cells: their Jacobian's bound, their nodes, and what is made from them."""

import drawings
import gmsh_files
import numpy as np
import pytest
import shapely
from command_line import unamalla_here
from hypothesis import given
from hypothesis import strategies as st

import unamalla
from unamalla import Grid, InputError, Wall
from unamalla.mesh.curved import cell_nodes, lagrange, moment
from unamalla.mesh.jacobian import least_jacobians
from unamalla.plots import save_plot

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def made(draw, **options):
    result = unamalla.generate(drawings.dxf("a.dxf", draw), **options)
    assert result.problem is None
    return result


def sampled_jacobians(cell, count=201):
    order, t, h = len(cell) - 1, np.linspace(0, 1, count), 1e-6
    basis, slope = lagrange(order, t), (lagrange(order, t + h) - lagrange(order, t - h)) / (2 * h)
    return ((slope @ cell @ basis.T).conj() * (basis @ cell @ slope.T)).imag


@given(st.integers(2, 6), st.integers(0, 1000), st.floats(0, 0.3))
def test_the_bound_is_just_under_the_least_jacobian(order, seed, noise):
    t, shifts = (
        np.linspace(0, 1, order + 1),
        np.random.default_rng(seed).normal(size=(2, order + 1, order + 1)),
    )
    cell = t[:, None] + 1j * t + noise / order**2 * (shifts[0] + 1j * shifts[1])
    values = sampled_jacobians(cell)
    least, (bound,) = values.min() / values.mean(), least_jacobians(cell[None])
    assert bound <= least + 0.01 * abs(least)
    assert least < 0 or bound > least - 0.02


def test_a_fold_between_the_nodes_is_seen():
    x = np.array([0, 0.46, 0.475, 1])
    nodes = np.dstack(np.meshgrid(x, np.linspace(0, 1, 4), indexing="ij"))
    assert (
        sampled_jacobians(nodes @ (1, 1j), 4).min() > 0 > sampled_jacobians(nodes @ (1, 1j)).min()
    )
    unamalla.write_grid("a.msh", Grid(nodes[::3, ::3], curved=nodes))
    ran = unamalla_here("quality", "a.msh", "--json")
    assert ran.status == 1 and ran.json["quality"]["min_jacobian"] < 0


def test_five_cells_give_a_disc_s_area_with_exponential_accuracy():
    errors = []
    for order in (2, 4, 6, 8, 10):
        grid = made(drawings.disc, cells=5, order=order).grid
        assert len(grid.welded.quads) == 5
        unamalla.write_grid("a.msh", grid)
        with gmsh_files.opened("a.msh") as model:
            assert gmsh_files.qualities(model, 2, "minDetJac").min() > 0
            assert gmsh_files.size_of(model, 2) == pytest.approx(moment(grid, 0, 0), rel=1e-10)
        errors.append(abs(moment(grid, 0, 0) / (4 * np.pi) - 1))
    assert (np.divide(errors[:-1], errors[1:]) > 50).all() and errors[3] < 1e-6


def test_nodes_on_an_ellipse_are_on_it_and_evenly_spaced():
    grid = made(lambda space: space.add_ellipse((0, 0), (3, 0), 0.5), cells=30, order=12).grid
    assert moment(grid, 0, 0) == pytest.approx(4.5 * np.pi, rel=1e-9)
    z = cell_nodes(grid)
    assert np.hypot(z.real / 3, z.imag / 1.5).max() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("cells", [50, 150])
def test_the_count_is_obeyed_round_a_cylinder(cells):
    result = made(drawings.channel, cells=cells, order=4)
    assert len(result.grid.welded.quads) == pytest.approx(cells, rel=0.25)
    assert result.mismatch < 1e-4


def test_the_turn_is_judged_on_the_curved_edges():
    counts = [
        len(made(drawings.disc, cells=5, order=2, max_turn=turn).grid.welded.quads)
        for turn in (15, 1)
    ]
    assert counts[0] == 5 < counts[1] < 100


@pytest.mark.parametrize("order", [2, 5])
def test_thin_layers_bow_with_their_wall(order):
    result = made(drawings.channel, cells=300, order=order, walls=[Wall("hole1", 1e-6)])
    unamalla.write_grid("a.msh", result)
    with gmsh_files.opened("a.msh") as model:
        assert gmsh_files.qualities(model, 2, "minDetJac").min() > 0
    heights = np.abs(cell_nodes(result.grid) - (0.2 + 0.2j)) - 0.05
    first = heights[heights.min((1, 2)) < 1e-12]
    assert heights.min() > -1e-15
    assert first.max((1, 2)) == pytest.approx(1e-6, rel=0.2)


def test_a_thin_ring_follows_both_its_walls():
    ring = made(lambda space: [space.add_circle((0, 0), r) for r in (1, 1.05)], cells=100, order=3)
    assert ring.quality.min_jacobian > 0.8


@pytest.mark.parametrize("layout", ["o", "c"])
def test_a_body_s_cells_follow_its_spline(layout):
    t = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    w = -0.1 + 1.1 * np.exp(1j * t)
    body = np.c_[(w + 1 / w).real, (w + 1 / w).imag]
    options = {"layout": layout, "farfield": 10, "size": (81, 41), "reynolds": 1e5}
    straight, curved = (unamalla.generate(body, **options, order=order) for order in (1, 3))
    assert curved.problem is None and curved.grid.order == 3
    assert np.array_equal(straight.grid.nodes, curved.grid.nodes)
    wall, fine = (
        curved.grid.curved[:, 0] @ (1, 1j),
        -0.1 + 1.1 * np.exp(1j * np.linspace(0, 7, 9999)),
    )
    true = shapely.LineString(np.c_[(fine + 1 / fine).real, (fine + 1 / fine).imag])
    nose = wall[wall.real < -1]
    assert shapely.distance(true, shapely.points(np.c_[nose.real, nose.imag])).max() < 3e-4


def test_zones_share_their_curved_interface():
    def fibre(space):
        drawings.box(space, -2, -2, 4, 4)
        space.add_circle((0, 0), 1)

    unamalla.write_grid(
        "a.msh", made(fibre, zone={"fibre": (0, 0), "matrix": (1.5, 1.5)}, cells=40, order=6)
    )
    with gmsh_files.opened("a.msh") as model:
        sizes = gmsh_files.groups(model)
    assert (sizes["fibre"], sizes["matrix"]) == pytest.approx((np.pi, 16 - np.pi), rel=1e-6)


@pytest.mark.parametrize("suffix", [".npz", ".msh"])
@pytest.mark.parametrize("command", [["refine"], ["refine", "--factor", 1.5], ["optimize"]])
def test_a_derived_grid_stays_curved(suffix, command):
    unamalla.write_grid("a" + suffix, made(drawings.disc, cells=20, order=6))
    assert unamalla_here(command[0], "a" + suffix, *command[1:], "-o", "b.npz").status == 0
    grid = unamalla.read_grid("b.npz")
    assert grid.order == 6 and moment(grid, 0, 0) == pytest.approx(4 * np.pi, rel=1e-6)


def test_convert_raises_the_order_on_the_stored_curves_or_says_that_there_are_none():
    for suffix in (".npz", ".su2"):
        unamalla.write_grid(
            "a" + suffix, made(drawings.disc, cells=100, layout="blocks", exact=True)
        )
        ran = unamalla_here("convert", "a" + suffix, "b.vtu", "--order", 4)
        assert ran.status == 0 and "least Jacobian" in ran.out
        is_round = moment(unamalla.read_grid("b.vtu"), 0, 0) == pytest.approx(4 * np.pi, rel=1e-8)
        assert is_round == (suffix == ".npz") == ("no true curves" not in ran.err)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--order", 2, "-o", "a.su2"], "straight cells only"),
        (["--order", 3, "-o", "a.inp"], "order 2 at most"),
        (["--order", 11, "-o", "a.msh"], "order 10 at most"),
        (["--order", 10, "--extrude", "1:1", "-o", "a.msh"], "order 9 at most"),
        (["--order", 13], "between 1 and 12"),
        (["--order", 2, "--element", "CPS4", "-o", "a.inp"], "has the order 1"),
        (["--element", "C3D20", "-o", "a.inp"], "needs --extrude"),
        (["--element", "CPS6", "-o", "a.inp"], "a quadrilateral or a brick"),
        (["--element", "CPS8", "-o", "a.vtk"], "only: .inp"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_contour_is_read(flags, said, tmp_path):
    (tmp_path / "broken.wkt").write_text("POLYGON ((")
    ran = unamalla_here("generate", "broken.wkt", *flags)
    assert ran.status == 2 and said in ran.err


def test_curved_nodes_must_have_the_grid_s_corners():
    nodes = np.dstack(np.mgrid[:3.0, :3.0])
    with pytest.raises(InputError, match="corners"):
        Grid(nodes[::2, ::2] + 1, curved=nodes)


@pytest.mark.parametrize("view", ["summary", "blocks", "fit"])
def test_pictures_draw_the_curved_edges(view):
    result = made(drawings.disc, cells=5, order=6)
    save_plot("a.png", result, view=view)
    (lines,) = [own for own in result.plot().collections if len(own.get_paths()) == 20]
    z = np.concatenate([path.vertices for path in lines.get_paths()]) @ (1, 1j)
    assert (np.abs(np.abs(z - (3 + 1j)) - 2) < 1e-4).sum() > 300
