"""--edges, --spacing, --refine-box, and the peaks of a density."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from unamalla import Contour, Grid, InputError, Wall, generate, refine
from unamalla.layouts.blocks import shortfalls
from unamalla.mesh.boundaries import boundaries
from unamalla.plane.points import as_complex, as_pairs

TURNS = np.exp(2j * np.pi * np.arange(200) / 200)
BOX = [(0, 0), (6, 0), (6, 2), (0, 2)]
CHANNEL = Contour(BOX, [as_pairs(2 + 1j + 0.3 * TURNS)])
BEND = as_pairs(np.r_[2 * TURNS[:51], TURNS[50::-1]])
STEP = [(-20, 1), (0, 1), (0, 0), (30, 0), (30, 9), (-20, 9)]
L_SHAPE = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
ENDS = {"inlet": "x=min", "outlet": "x=max"}


def made(contour, **options):
    result = generate(contour, **options)
    assert result.problem is None and result.layout == "blocks"
    return result


def lengths_along(result, name):
    return np.abs(np.diff(as_complex(boundaries(result.grid)[name].places)))[:, 0]


def edges_of(result):
    corners = as_complex(result.grid.welded.points)[result.grid.welded.quads]
    return corners.ravel(), (np.roll(corners, -1, 1) - corners).ravel()


def longest_in(result, west, south, east, north):
    z, steps = edges_of(result)
    return np.abs(
        steps[(west < z.real) & (z.real < east) & (south < z.imag) & (z.imag < north)]
    ).max()


@pytest.mark.parametrize("walls", [[], [Wall("outer", 1e-3)]])
@pytest.mark.parametrize(("contour", "where"), [(BOX, "x=0"), (BEND, "y=0"), (CHANNEL, "x=0")])
def test_a_boundary_has_the_edges_asked_with_any_layers_among_them(contour, where, walls):
    result = made(contour, boundaries={"inlet": where}, edges={"inlet": 61}, walls=walls)
    assert len(lengths_along(result, "inlet")) == 61


def test_cells_are_long_along_a_channel():
    names = {"inlet": "x=0", "top": "y=1"}
    result = made(
        [(0, 0), (50, 0), (50, 1), (0, 1)],
        boundaries=names,
        edges={"inlet": 12},
        spacing={"top": 2},
    )
    assert len(result.grid.welded.quads) == 12 * 25 and lengths_along(
        result, "top"
    ) == pytest.approx(2)


@pytest.mark.parametrize(
    ("contour", "names"),
    [(BOX, {"a": "x=0", "b": "x=6", "c": "y=0"}), (BEND, {"a": "y=0", "b": "x=0"})],
)
def test_counts_that_contradict_each_other_are_named(contour, names):
    counts = dict(zip(names, (12, 13, 30), strict=False))
    with pytest.raises(InputError, match=r"^--edges a:12 and --edges b:13 contradict"):
        generate(contour, boundaries=names, edges=counts)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"edges": {"hole1": 5}}, "hole1:5 cannot be met"),
        ({"edges": {"hole2": 50}}, "nothing has that name; there are hole1, outer"),
        ({"edges": ["hole1:2.5"]}, "a whole number"),
        ({"edges": ["hole1"]}, "takes NAME:COUNT"),
        ({"edges": {"hole1": 40}, "spacing": {"hole1": 0.1}}, "not both"),
        ({"spacing": {"hole1": (0.1, 5)}}, "growth"),
        ({"spacing": {"hole1": 1e-12}}, "nodes"),
        ({"refine_box": (7, 0, 8, 1, 0.1)}, "outside the region"),
        ({"refine_box": (2, 0, 1, 1, 0.1)}, "W below E"),
        ({"refine_box": (0, 0, 1, 1, 1e-9)}, "nodes"),
        ({"refine_box": (0, 0, 1, 1, 0.1), "layout": "masked"}, "give --layout blocks"),
    ],
)
def test_what_cannot_be_meant(options, cause):
    with pytest.raises(InputError, match=cause):
        generate(CHANNEL, **options)


def test_a_spacing_is_even_along_a_hole():
    lengths = lengths_along(made(CHANNEL, spacing=["hole1:0.02:1.15"]), "hole1")
    assert lengths == pytest.approx(0.02, rel=0.03) and lengths.max() <= 0.02


@pytest.mark.parametrize("contour", [BOX, CHANNEL])
def test_a_spacing_at_a_point(contour):
    z, steps = edges_of(made(contour, point={"well": (4, 1.2)}, spacing={"well": 0.005}))
    assert np.abs(steps[z == 4 + 1.2j]) == pytest.approx(0.0045, rel=0.4)


def test_no_edge_in_a_box_is_longer():
    box = 2.5, 0.7, 4, 1.3
    result = made(CHANNEL, refine_box=(*box, 0.05), cells=800)
    assert longest_in(result, *box) <= 0.05 < longest_in(result, 0, 0, 1, 2) / 1.5


def test_a_size_that_is_missed_is_a_failure(monkeypatch):
    monkeypatch.setattr(shortfalls, "LOOSE", 0.5)
    assert (
        "too long for --spacing top:1"
        in generate(BOX, boundaries={"top": "y=2"}, spacing={"top": 1}).problem
    )


def test_a_rectilinear_region_keeps_rectangles_graded_toward_its_box_and_walls():
    result = made(STEP, boundaries=ENDS, walls=[Wall("outer", 5e-4)], refine_box=(0, 0, 8, 2, 0.1))
    assert result.quality.max_skew < 1e-6 and result.quality.max_size_ratio < 1.7
    assert longest_in(result, 0, 0, 8, 2) <= 0.1 < longest_in(result, -20, 1, -15, 9) / 3
    assert np.sort(lengths_along(result, "inlet"))[:4:2] == pytest.approx([5e-4, 6e-4], rel=0.01)


@pytest.mark.parametrize(("radius", "factor"), [(1e-2, 1e3), (1e-3, 1e3), (1e-4, 1e5)])
def test_a_peak_is_met_however_narrow(radius, factor):
    result = made(L_SHAPE, layout="blocks", cells=2000, around=(0, 0, radius, factor))
    z, steps = edges_of(result)
    assert len(result.grid.welded.quads) == pytest.approx(2000, rel=0.1)
    assert (np.percentile(np.abs(steps), 90) / np.abs(steps[z == 0]).mean()) ** 2 > factor / 4


def test_a_layout_that_misses_a_peak_says_so(caplog):
    generate(L_SHAPE, cells=500, around=(0, 0, 1e-3, 1e3))
    assert "times as dense, not 1000" in caplog.text


def test_an_adaptive_loop_converges_on_the_l_shape(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    cells, errors = import_module("adaptive").errors((250, 500, 1000, 2000, 4000), True).T
    assert (np.diff(errors) < 0).all() and np.polyfit(np.log(cells), np.log(errors), 1)[0] < -0.45


def test_a_factor_that_is_not_whole_keeps_corners_names_and_pairs():
    ribbed = [(0, 0), (2, 0), (2, 0.5), (3, 0.5), (3, 0), (5, 0), (5, 2), (0, 2)]
    coarse = made(
        ribbed, layout="blocks", cells=500, boundaries=ENDS, periodic=["inlet=outlet"]
    ).grid
    fine = refine(coarse, 1.5)
    assert fine.periodic == coarse.periodic
    for name, edges in boundaries(coarse).items():
        before, after = (
            np.abs(np.diff(as_complex(own.places))) for own in (edges, boundaries(fine)[name])
        )
        assert after.sum() == pytest.approx(before.sum()) and len(after) == pytest.approx(
            1.5 * len(before), rel=0.1
        )
    with pytest.raises(InputError, match="a barrier or a --box needs a whole factor"):
        refine(Grid(np.moveaxis(np.indices((3, 3), float), 0, -1), np.eye(2, dtype=bool)), 1.5)
