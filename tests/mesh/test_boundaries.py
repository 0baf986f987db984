"""Boundaries' names: the defaults, the user's, and what they outlive."""

import numpy as np
import pytest
import shapely
from sample_blocks import BLOCKS, FRAME, straight
from sample_grids import GRIDS, c_grid

import unamalla
from unamalla import Contour, Grid, InputError, with_boundaries
from unamalla.mesh.boundaries import boundaries
from unamalla.mesh.quality import boundary_edges, cell_measures

FRAMED = straight(*FRAME)  # 7×7 round a 3×3 hole


def lengths(grid):
    return {
        name: pytest.approx(shapely.length(shapely.linestrings(edges.places)).sum())
        for name, edges in boundaries(grid).items()
    }


@pytest.mark.parametrize("name", ["plain", "masked", "masked corner", "masked lake"])
def test_every_edge_round_the_region_has_one_name(name):
    named = np.concatenate([edges.places for edges in boundaries(GRIDS[name]).values()])
    assert sorted(named.tolist()) == sorted(boundary_edges(GRIDS[name]).tolist())


@pytest.mark.parametrize("turns", range(4))
def test_a_wake_on_any_side_is_inside_the_grid(turns):
    grid = Grid(np.rot90(c_grid(), turns))
    counts = {name: len(edges) for name, edges in boundaries(grid).items()}
    assert counts == {"body": 8, "farfield": 14, "outflow": 6}
    assert unamalla.measure(grid).convex
    ratios = np.rot90(cell_measures(grid)["size_ratio"], -turns)
    below, above = shapely.area(
        shapely.polygons(c_grid()[[[0, 1, 1, 0], [-1, -2, -2, -1]], [0, 0, 1, 1]])
    )
    assert ratios[0, 0] == ratios[-1, 0] == pytest.approx(above / below)


@pytest.mark.parametrize(
    ("where", "length"),
    [
        ("x=0", 7),
        ("y = max", 7),
        ("x=2", 3),
        ("y=0,y=7", 14),
        (["x=min", "hole1"], 19),
        ("x<1", 9),
        ("0,2:3,0", 5),
        ("(0,2):(0,7):(7,7):(3,0)", 23),
        ("2,2:5,2", 3),
        (lambda x, y: (x > 6) & (y > 6), 2),
    ],
)
def test_ways_to_say_where(where, length):
    assert lengths(with_boundaries(FRAMED, {"inlet": where}))["inlet"] == length


def test_names_apply_in_order():
    names = {"inlet": "x=0", "walls": "outer", "outlet": "x=7"}
    expected = {"inlet": 7, "walls": 14, "outlet": 7, "hole1": 12}
    assert lengths(with_boundaries(FRAMED, names)) == expected


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ({"a": "x=1"}, "a=x=1: no edge is there"),
        ({"a": "hole2"}, "boundaries are hole1, outer"),
        ({"a": 1}, "no numbered sides"),
        ({"a": "0,0:2,2"}, "different loops"),
        ({"a": "0,0:0,70"}, "not on the boundary"),
        ({"a": "x=0", "b": "x=0"}, "a has no edge left"),
        ({"a": "x=nan"}, "expected a side"),
        ({"a": 5}, "expected a side"),
        ({"a": []}, "expected a side"),
        ({"a": lambda x, y: 1}, "true or false"),
        ({"a  b": 1}, "cannot name"),
        ({"a--b": 1}, "cannot name"),
        ({"a;\n": 1}, "cannot name"),
        ({"region": 1}, "cannot name"),
        (["a"], "dictionary"),
    ],
)
def test_refusals(names, cause):
    with pytest.raises(InputError, match=cause):
        with_boundaries(FRAMED, names)


def test_a_stretch_follows_a_clockwise_grid_and_must_lie_in_it():
    nodes = GRIDS["plain"].nodes
    grid = Grid(nodes[:, ::-1], names=[("top", (0, 0), (6, 0))])
    np.testing.assert_array_equal(boundaries(grid)["top"].places[::-1, 1], nodes[:-1, -1])
    with pytest.raises(InputError, match="not along a line"):
        Grid(nodes, names=[("top", (0, 0), (7, 0))])


NAMED = {
    "blocks": with_boundaries(BLOCKS["two islands"], {"pier": "hole2", "sea": "x<500000.3"}),
    "masked": with_boundaries(GRIDS["masked"], {"pier": "hole1", "sea": [2, 3]}),
    "wake": with_boundaries(GRIDS["wake"], {"wing": "body"}),
}


@pytest.mark.parametrize("name", NAMED)
def test_names_outlive_refining_and_optimising(name):
    grid = NAMED[name]
    assert lengths(unamalla.refine(grid, 3)) == lengths(grid)
    assert lengths(unamalla.optimize(grid).grid) == lengths(grid)


def test_names_follow_a_mask_that_is_laid_anew():
    x, y = np.meshgrid(np.arange(13.0), np.arange(13.0), indexing="ij")
    x[1:-1, 1:-1] = 12 * (x[1:-1, 1:-1] / 12) ** 2
    mask = np.ones((12, 12), bool)
    mask[6:9, 4:8] = False
    grid = with_boundaries(Grid(np.dstack([x, y]), mask), {"pier": "hole1"})
    smooth = unamalla.optimize(grid, presmooth=True).grid
    assert (smooth.mask != mask).any() and boundaries(smooth).keys() == boundaries(grid).keys()


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize(
    "ending", [".npz", ".vtk", ".vtm", ".vtu", ".msh", ".su2", ".xdmf", ".cgns", "_net.nc"]
)
def test_names_outlive_a_file(tmp_path, name, ending):
    unamalla.write_grid(path := tmp_path / f"a{ending}", NAMED[name])
    assert lengths(unamalla.read_grid(path)) == lengths(NAMED[name])


def test_a_format_without_names_says_so(tmp_path, caplog):
    unamalla.write_grid(tmp_path / "a.tec", NAMED["wake"])
    assert "no names for boundaries" in caplog.text


@pytest.mark.parametrize("layout", ["single", "masked", "blocks"])
def test_holes_are_numbered_as_in_the_contour(layout):
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    contour = Contour(square * (7, 3), [np.add(square, (x, 1)) for x in (5, 1, 3)])
    result = unamalla.generate(contour, layout=layout, cells=340, boundaries={"pier": "hole3"})
    found = boundaries(result.grid)
    middles = [found[name].places[..., 0].mean() for name in ("hole1", "hole2", "pier")]
    assert middles == pytest.approx([5.5, 1.5, 3.5], abs=0.3)
