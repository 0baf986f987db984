"""What a drawing shows: DXF's loose lines and layers, SVG, Triangle's .poly, and Gmsh's scripts."""

import sys
from pathlib import Path

import ezdxf
import gmsh
import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Annulus

from unamalla import InputError, read_contour
from unamalla.formats.contours import geo

OUTER = [(0, 0), (100, 0), (100, 60), (0, 60), (0, 0)]
ISLAND = [(20, 20), (30, 20), (30, 30), (20, 30), (20, 20)]
LAKE = shapely.Polygon(OUTER, [ISLAND])


@pytest.fixture
def space():
    return ezdxf.new().modelspace()


@pytest.fixture
def shown(tmp_path, space):
    def shown(*paths, **options):
        for path in paths:
            space.add_lwpolyline(path)
        space.doc.saveas(tmp_path / "a.dxf")
        return read_contour(tmp_path / "a.dxf", **options).region

    return shown


@pytest.mark.parametrize(
    ("paths", "said"),
    [
        ([[*OUTER[:-1], (0, 0.3)]], "closed a gap of 0.3"),
        ([[(0.2, 0), *OUTER[1:3]], [(100, 60), (99, 60)], [(98.9, 60), *OUTER[3:]]], "2 gaps"),
        ([OUTER[:3], OUTER[2:], [(0, 0), (-9, -9)], [(100, 60), (90, 50)]], "2 open lines"),
        ([OUTER[:3], [*OUTER[2:4], (0, 0.3)], [(100, 60), (90, 50)]], "1 open line"),
    ],
)
def test_an_outline_with_gaps_or_jetties(shown, caplog, paths, said):
    assert shown(ISLAND, *paths).equals(LAKE)
    assert said in caplog.text


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([[*OUTER[:-1], (0, 30)]], r"gap from \(0, \d+\) to \(0, \d+\)"),
        ([OUTER[:3], OUTER[2:], [(0, 0), (100, 60)]], r"branch at \((0, 0|100, 60)\)"),
    ],
)
def test_an_island_is_not_taken_for_an_outline_that_fails_to_close(shown, paths, message):
    with pytest.raises(InputError, match=message):
        shown(ISLAND, *paths)


def test_an_open_frame_on_another_layer_does_not_bar_a_choice(space, shown):
    space.add_lwpolyline(OUTER[:-1], dxfattribs={"layer": "frame"})
    assert shown(ISLAND, feature="0").area == 100


def test_an_array_of_blocks_on_layer_0_joins_the_layer_of_its_insert(space, shown):
    space.doc.blocks.new("island").add_lwpolyline(ISLAND)
    space.add_blockref("island", (0, 0), {"layer": "Lake"}).grid((2, 3), (15, 15))
    space.add_lwpolyline(OUTER, dxfattribs={"layer": "LAKE"})
    assert shown([(-9, -9), (200, -9), (200, 99), (-9, 99), (-9, -9)], feature="lake").area == 5400


@pytest.mark.parametrize("hide", ["freeze", "off"])
def test_hidden_layers_are_left_out_unless_named(space, shown, caplog, hide):
    getattr(space.doc.layers.add("OLD"), hide)()
    space.doc.blocks.new("island").add_circle((70, 30), 5)
    space.add_blockref("island", (0, 0), {"layer": "old"})
    space.add_solid(ISLAND[:3])
    assert shown(OUTER, ISLAND).equals(LAKE)
    assert "frozen or turned off, 1 curve on 'old'" in caplog.text
    assert "left out 1 SOLID" in caplog.text
    assert shown(feature="old").area == pytest.approx(25 * np.pi, rel=1e-4)


def test_a_hatch_alone_is_an_outline(space, shown):
    hatch = space.add_hatch()
    for path in OUTER, ISLAND:
        hatch.paths.add_polyline_path(path[:-1])
    assert shown().equals(LAKE)


@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("utf-8", "  \n")])
def test_a_dxf_that_an_editor_saved_again(shown, read, tmp_path, encoding, end):
    shown(OUTER, ISLAND)
    text = (tmp_path / "a.dxf").read_text().replace("\n", end)
    assert read("b.dxf", text, encoding).region.equals(LAKE)


def test_a_huge_array_is_refused(space, shown):
    space.doc.blocks.new("empty")
    space.add_blockref("empty", (0, 0)).grid((30_000, 30_000), (1, 1))
    with pytest.raises(InputError, match="past the limit"):
        shown(OUTER)


def svg(body):
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 60" width="5cm">\n{body}</svg>'
    )


PAGE = '<rect width="100" height="60"/>'


@pytest.mark.parametrize(
    "body",
    [
        '<path d="M0 0H100V60H0z m20 30h10v10h-10z"/>',
        '<path d="M0,0 100,0 100,60 0,60M20,30l10,0 0,10-10,0"/>',
        PAGE + '<polygon points="0,0 5,0 5,5 0,5" transform="translate(20 30) scale(2)"/>',
        PAGE + '<g transform="rotate(90 20 30)"><rect x="20" y="20" width="10" height="10"/></g>',
        PAGE + '<defs><path id="a" d="M0 0h10v10H0z"/></defs><use xlink:href="#a" x="20" y="30"/>',
        PAGE + '<svg x="15" y="30" width="20" height="10" viewBox="1 1 2 2">'
        '<path d="M1 1h2v2H1z"/></svg>',
        '<style>.a,.b{display:none}</style><circle class="b" r="9"/><g fill="none">'
        '<path d="M0 0H100V60"/><polyline points="0 0 0 60 100 60"/></g>'
        '<path d="M0 0h10l-10 10h-10z" transform="matrix(1 0 0 1 20 30)skewX(45)"/>',
    ],
    ids=range(7),
)
def test_svg_is_upright_in_user_units(read, body):
    assert read("a.svg", svg(body)).region.symmetric_difference(LAKE).area < 1e-9


@pytest.mark.parametrize(
    ("body", "area"),
    [
        ('<ellipse rx="3" ry="2"/>', 6 * np.pi),
        ('<rect width="9" height="4" rx="1"/>', 32 + np.pi),
        ('<path d="M0 0a2 2 0 110-4z"/>', 2 * np.pi),
        ('<path d="M0 0Q1 2 2 0z"/>', 4 / 3),
        ('<path d="M0 0C0 1 1 1 1 0z"/>', 0.6),
    ],
)
def test_svg_curves(read, body, area):
    assert read("a.svg", svg(body)).region.area == pytest.approx(area, rel=2e-4)


def test_an_svg_from_matplotlib(tmp_path):
    figure = Figure(figsize=(2, 2))
    figure.add_artist(Annulus((0.5, 0.5), 0.25, 0.125, gid="ring", transform=figure.transFigure))
    figure.savefig(tmp_path / "a.svg")
    found = read_contour(tmp_path / "a.svg", feature="ring")
    assert found.region.area == pytest.approx(np.pi * (36**2 - 18**2), rel=2e-4)


VERTICES = "".join(f"{k} {x} {y} 7 1\n" for k, (x, y) in enumerate(OUTER[:4] + ISLAND[:4]))
SEGMENTS = "8 1\n" + "".join(f"{k} {k} {k // 4 * 4 + (k + 1) % 4} 5\n" for k in range(8))
POLY = f"# lake\n8 2 1 1\n{VERTICES}{SEGMENTS}"


def test_poly_has_a_hole_only_where_it_marks_one(read, tmp_path, caplog):
    assert read("a.poly", f"{POLY}1\n0 25 25 # island\n1\n0 5 5 1 0.1").region.equals(LAKE)
    assert read("a.poly", f"{POLY}0").points.tolist() == list(map(list, OUTER[:4]))
    assert "left out 4 segments" in caplog.text
    (tmp_path / "a.node").write_text(f"8 2 1 1\n{VERTICES}")
    assert read("a.poly", f"0 2 0 0\n{SEGMENTS}1\n0 25 25").region.equals(LAKE)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.svg", svg('<path d="M0 0 9 0 9 9 0 9 5 L1 1z"/>'), ":2: .*stray or a missing number"),
        ("a.svg", svg('<path d="M0 0 9 0 9 9 x 0 9z"/>'), ":2: .*stray or a missing number"),
        ("a.svg", svg('<rect width="50em" height="2"/>'), ":2: width='50em'"),
        ("a.svg", svg('<g id="a"><use href="#a"/></g>'), "repeats itself"),
        ("a.svg", svg('<use href="b.svg#a"/>'), "not in this file"),
        ("a.poly", POLY, "ends before the number of holes"),
        ("a.poly", POLY.replace("7 7 4 5", "7 7 9 5") + "0", ":19: vertex 9 is not defined"),
        ("a.poly", POLY.replace("8 1\n0 0 1 5\n", "7 1\n") + "0", "do not close"),
        ("a.geo", "a = 1/0;\nPoint(1) = {a, 0, 0};", ":2: 'a' has no value: '/' gives no finite"),
        ("a.geo", "s[] = Extrude {0, 1, 0} { Line{1}; };", "cannot read 'Extrude'"),
        ("a.geo", 'Include "b.geo";', "cannot read 'Include'"),
        ("a.geo", "Macro a b = 2; Return", "cannot read 'Macro'"),
        ("a.geo", "a = " + "(" * 9999, "nested too deep"),
    ],
    ids=lambda value: value[-16:],
)
def test_faults(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)


def gmsh_surfaces(path):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.open(str(path))
        for surface in gmsh.model.getEntities(2):
            curves = []
            for _, curve in gmsh.model.getBoundary([surface], oriented=False):
                (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
                points = gmsh.model.getValue(1, curve, np.linspace(start, end, 1000))
                curves.append(shapely.LineString(points.reshape(-1, 3)[:, :2].round(7)))
            yield shapely.build_area(shapely.union_all(curves))
    finally:
        gmsh.finalize()


def assert_as_gmsh(path):
    ours = [outline.contour().region for outline in geo.read_outlines(path) if not outline.spare]
    for region, theirs in zip(ours, list(gmsh_surfaces(path)), strict=True):
        assert region.symmetric_difference(theirs).area < 3e-4 * theirs.area


OCC = 'SetFactory("OpenCASCADE");'
POINTS = """DefineConstant[ h = {2, Name "a;b", Choices{1, 2}}, w = 1 ]; w *= 3; y[] = {0:2};
    y[] += {h}; y[0]++; Point(1) = {0, 0, 0}; Point(newp) = {-2^2 / 8 + 1, y[0], 0, 1};
    Point(3) = {Sqrt(h) * Cos(Pi/9), y[3] - 7 % 4 / 5, 0}; Point(4) = {h > 1 ? 2.5 : 0, .7, 0};
    Point(5) = {w, 2^-1, 0}; Point(6) = {DefineNumber[4, Name "c"], 0, 0};"""
CLOSING = "Line(2) = {6, 1}; Curve Loop(1) = {1, 2}; Plane Surface(1) = {1};"


@pytest.mark.parametrize(
    "script",
    [
        *(
            f"{kernel}{POINTS}{curve}(1) = {{{points}}};{CLOSING}"
            for kernel in ("", OCC)
            for curve in ("Spline", "BSpline", "Bezier")
            for points in ("1:6", "1, 3, 6")
        ),
        POINTS + "Spline(1) = {1:6, 1}; Curve Loop(1) = {1}; Plane Surface(1) = {1};",
        """Point(1) = {2, 2, 0}; Point(2) = {0, 0, 0}; Point(6) = {-1, 1, 0};
        Ellipse(1) = {1, 2, 1, 6};"""
        + CLOSING,
        OCC + "Ellipse(1) = {0, 0, 0, 3, 2}; Circle(2) = {1, 0, 0, 1, 0, 2*Pi};"
        "Curve Loop(1) = {1}; Curve Loop(2) = {2}; Plane Surface(1) = {1, 2};",
        OCC
        + "Rectangle(1) = {0, 0, 0, 4, 2}; Disk(2) = {1, 1, 0, .3}; Disk(3) = {4, 1, 0, .5, .2};"
        "BooleanDifference{ Surface{1}; Delete; }{ Surface{2, 3}; Delete; } Mesh.Algorithm = 6;",
    ],
    ids=range(16),
)
def test_a_script_gives_what_gmsh_builds(tmp_path, script):
    (tmp_path / "a.geo").write_text(script + "\n")
    assert_as_gmsh(tmp_path / "a.geo")


@pytest.mark.parametrize("name", ["t1", "t4", "t6", "t10", "t11", "t17"])
def test_gmsh_s_plane_tutorials(name):
    path = Path(sys.prefix, "share", "doc", "gmsh", "tutorials", f"{name}.geo")
    if not path.exists():
        pytest.skip("this Gmsh came without its tutorials")
    assert_as_gmsh(path)


def test_surfaces_that_touch_may_be_taken_together(read):
    script = OCC + "Rectangle(1) = {0, 0, 0, 4, 2}; Rectangle(2) = {4, 0, 0, 1, 1};"
    assert read("a.geo", script, feature="all").region.area == 9
