import numpy as np
import pytest
import shapely

from unamalla import InputError, generate, read_contour
from unamalla.layouts.masked.river import finding
from unamalla.mesh.boundaries import open_boundaries
from unamalla.mesh.grid import cell_corners

WIDTH, CELL = 120, 24


def pairs(z):
    return np.c_[z.real, z.imag]


def banks(turn=0.8, noise=0.0, length=3000):
    """Of a sine-generated meander."""
    along = np.linspace(0, length, 200)
    heading = np.exp(1j * turn * np.sin(2 * np.pi * along / 2000))
    middle = np.cumsum(heading) * along[1]
    wobble = np.random.default_rng(0).normal(0, noise, (2, len(along)))
    return [
        pairs(middle + 1j * heading * (way * WIDTH / 2 + w))
        for way, w in zip((-1, 1), wobble, strict=True)
    ]


def river(**shape):
    right, left = banks(**shape)
    return shapely.Polygon(np.r_[right, left[::-1]])


def steps(grid):
    return int((cell_corners(np.pad(grid.mask, 1)).sum(2) == 3).sum())


@pytest.mark.parametrize("name", ["a.geojson", "a.ldb"])
@pytest.mark.parametrize("way", [1, -1])
def test_two_lines_are_the_channel_between_them(tmp_path, name, way):
    right, left = banks()
    lines, path = [right + 1e4, left[::way] + 1e4], tmp_path / name
    if name.endswith("json"):
        path.write_text(shapely.to_geojson(shapely.MultiLineString(lines)))
    else:
        rows = ("".join(f"{x} {y}\n" for x, y in line) for line in lines)
        path.write_text("".join(f"bank{k}\n200 2\n{text}" for k, text in enumerate(rows)))
    contour = read_contour(path)
    assert contour.region.area == pytest.approx(river().area) and len(contour.open_edges) == 2


def test_two_polygons_that_lack_their_last_edges_are_no_banks(tmp_path):
    rings = [[(x, 0), (x + 1, 0), (x + 1, 1), (x, 1)] for x in (0, 3)]
    (path := tmp_path / "a.geojson").write_text(shapely.to_geojson(shapely.MultiLineString(rings)))
    with pytest.raises(InputError, match="2 polygons"):
        read_contour(path)


def test_noisy_banks_get_no_steps():
    result = generate(river(noise=3), preset="delft3d", cell_size=CELL)
    assert result.problem is None and steps(result.grid) == 0 and result.mismatch < 0.02


@pytest.mark.parametrize(("at", "degrees"), [(70, 0), (100, -100), (130, 100)])
def test_a_tributary_with_an_open_end_costs_two_steps(at, degrees):
    start = np.mean(banks(), 0)[at] @ (1, 1j)
    way = np.exp(1j * np.radians(degrees + 40 * (degrees == 0)))
    course = start + way * np.linspace(0, 700, 30) * np.exp(np.linspace(0, 0.2j, 30))
    water = river() | shapely.LineString(pairs(course)).buffer(36, cap_style="flat")
    ends = [np.array(banks())[:, k] for k in (0, -1)]
    ends.append(pairs(course[-1] + 36j * way * np.exp(0.4j) * np.array([-1, 1])))
    places = [":".join(f"{x},{y}" for x, y in end) for end in ends]
    named = dict(zip(("inflow", "sea", "tributary"), places, strict=True))
    result = generate(water, preset="roms", cell_size=CELL, open=named)
    assert result.problem is None and steps(result.grid) == 2 and result.mismatch < 0.01
    assert {name: len(e) for name, e in open_boundaries(result.grid).items()}.keys() == {*named}


@pytest.mark.parametrize(("length", "is_river"), [(6, False), (20, True)])
def test_a_short_channel_with_a_branch_is_a_bay(monkeypatch, length, is_river):
    found, river_of = [], finding.river_of
    monkeypatch.setattr(finding, "river_of", lambda *given: found.append(river_of(*given)))
    water = shapely.box(0, 0, length, 1) | shapely.box(2.7, 0, 3.3, 3)
    generate(water, preset="roms", cell_size=0.2, open={"west": "x=min", "east": "x=max"})
    assert (found[0] is not None) == is_river


@pytest.mark.parametrize(
    ("asked", "rows"), [({}, 5), ({"edges": {"channel": 8}}, 8), ({"spacing": {"channel": 20}}, 6)]
)
def test_a_drawn_channels_banks_are_grid_lines(asked, rows):
    lines = banks(turn=0.5, length=2000)
    plain = shapely.box(0, -300, lines[0][-1, 0], 600)
    result = generate(plain, preset="delft3d", cell_size=CELL, channel=lines, **asked)
    assert result.problem is None and result.mismatch < 0.01
    nodes = shapely.points(result.grid.nodes[3:-3])
    off = np.array([shapely.distance(shapely.LineString(bank), nodes).max(0) for bank in lines])
    assert off.min(1).max() < CELL / 5 and np.ptp(off.argmin(1)) == rows


def test_edges_set_the_cells_across_a_river_by_the_name_of_an_end():
    named = {"boundaries": {"top": "x=min"}, "edges": {"top": 9}}
    assert generate(river(), preset="roms", cell_size=CELL, **named).grid.shape[1] == 10


@pytest.mark.parametrize(
    ("region", "asked", "said"),
    [
        (shapely.box(0, 0, 1, 1), {"edges": {"channel": 4}}, "no long channel"),
        (river(), {"edges": {"bank": 4}}, "name one of channel"),
        (shapely.box(0, 9e3, 3e3, 1e4), {"channel": banks()}, "outside the region"),
        (river(), {"channel": banks()[:1]}, "two bank lines"),
        (river(), {"channel": banks(), "layout": "blocks"}, "give --layout masked"),
    ],
)
def test_what_a_river_cannot_take_is_refused(region, asked, said):
    with pytest.raises(InputError, match=said):
        generate(region, preset="delft3d", **asked)
