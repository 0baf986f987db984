"""Random scripts, which must give Gmsh's area or a refusal."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from unamalla import InputError, generate
from unamalla.formats.contours import read_contours
from unamalla.mesh.zones import lines

gmsh = pytest.importorskip("gmsh")
pytestmark = pytest.mark.usefixtures("in_tmp_path")
SEEDS = 60
OCC = 'SetFactory("OpenCASCADE");'


def polygon(first, corners):
    count, tags = len(corners), range(first, first + len(corners))
    points = [f"Point({k}) = {{{x}, {y}, 0}};" for k, (x, y) in zip(tags, corners, strict=True)]
    sides = [f"Line({k}) = {{{k}, {first + (k - first + 1) % count}}};" for k in tags]
    return [*points, *sides, f"Curve Loop({first}) = {{{first}:{tags[-1]}}};"]


def arithmetic(rng):
    """A rectangle whose sides come from loops and lists."""
    ranges = ["1:3", "0:0.3:0.1", "2:0", "3:1:-1", "1.1:3.3:1.1"]
    steps = [
        lambda: f"For i In {{{rng.choice(ranges)}}}\nw += i;\nEndFor",
        lambda: (
            f"For i In {{1:{rng.integers(1, 7)}}}\ni += {rng.choice([0, 0.5, 1])};\nh += 1;\nEndFor"
        ),
        lambda: f"For (1:{rng.uniform(0, 4):.1f})\nh++;\nEndFor",
        lambda: "w += i;",
        lambda: f"a[] {rng.choice(['+=', '-='])} {{{rng.integers(1, 4)}, {rng.integers(1, 4)}}};",
        lambda: f"a += {rng.integers(1, 4)};",
        lambda: f"a[] += {{0:{rng.choice([0.3, 0.7, 0.6])}:0.1}};",
        lambda: f"h += a[{rng.integers(0, 6)}/2];",
        lambda: f"a[{rng.uniform(0, 3):.1f}] = {rng.integers(1, 9)};",
        lambda: "w += #a[];",
        lambda: (
            "If (w > h)\nh += w % 2;\nElseIf (w == h)\nw *= 2;\nElse\nw += Round(-1.5) + 3;\nEndIf"
        ),
        lambda: f"Mesh.ScalingFactor = {rng.choice([0.5, 2])};",
    ]
    head = ["w = 1;", "h = 1;", "i = 2;", "a[] = {1, 2, 3, 2, 5, 6, 7, 8};"]
    body = [steps[k]() for k in rng.integers(len(steps), size=6)]
    return [
        *head,
        *body,
        *polygon(1, [(0, 0), ("w", 0), ("w", "h"), (0, "h")]),
        "Plane Surface(1) = {1};",
    ]


def arcs(rng):
    """A triangle with an arc for one side, which is often a half circle."""
    turn, (x, y) = rng.choice(["Pi", "-Pi", "2", "-1", "3.1"]), rng.uniform(-1, 1, 2).round(1)
    angle = rng.choice(["0", "Pi/2", "Pi", "0.7", "-2"])
    places = [(1, angle), (0, 0), (1, f"{angle}+({turn})"), (4, f"{angle}+({turn})/2+Pi")]
    if "Pi" in turn:  # clear of the arc on whichever side it is
        places[3] = 4, f"{angle}+Pi/2"
        places += [(4, angle), (-4, angle)]
        closing = [
            "Line(2) = {3, 6};",
            "Line(3) = {6, 4};",
            "Line(4) = {4, 5};",
            "Line(5) = {5, 1};",
        ]
    else:
        closing = ["Line(2) = {3, 4};", "Line(3) = {4, 1};"]
    points = [
        f"Point({k}) = {{{x}+{r}*Cos({t}), {y}+{r}*Sin({t}), 0}};"
        for k, (r, t) in enumerate(places, 1)
    ]
    loop = f"Curve Loop(1) = {{1 ... {5 if 'Pi' in turn else 3}}};"
    return [
        OCC * int(rng.integers(2)),
        *points,
        "Circle(1) = {1, 2, 3};",
        *closing,
        loop,
        "Plane Surface(1) = {1};",
    ]


def holes(rng):
    rings = [[(0, 0), (9, 0), (9, 4), (0, 4)], *([(x, 1), (x + 1, 1), (x, 3)] for x in (1, 4, 7))]
    script = [line for k, ring in enumerate(rings) for line in polygon(10 * k + 1, ring)]
    order = ", ".join(map(str, rng.permutation([1, 11, 21, 31])))
    changes = rng.choice(["", "l[] -= {21};", "Curve Loop(50) = {1:4, 11:13}; l[] = {50, 31};"])
    return [*script, f"l[] = {{{order}}};", changes, "Plane Surface(1) = {l[]};"]


def booleans(rng):
    def shape(tag):
        x, y, a, b = rng.uniform((0, 0, 1, 0.5), (4, 2, 3, 1)).round(3)
        forms = [
            f"Disk({tag}) = {{{x}, {y}, 0, {b}}};",
            f"Rectangle({tag}) = {{{x}, {y - 2}, 0, {b}, 6}};",
        ]
        return rng.choice([*forms, f"Rectangle({tag}) = {{{x}, {y}, 0, {a}, {b}, {b / 4}}};"])

    script = [
        OCC,
        "Rectangle(1) = {0, 0, 0, 3, 3};",
        "Rectangle(2) = {3, 0, 0, 2, 3};",
        "s() = {1, 2};",
    ]
    for tag in (20, 40):
        kind = rng.choice(["Difference", "Difference", "Union", "Intersection", "Fragments"])
        objects, kept = (
            rng.choice(["s()", "s()", "1", "2", "s(0)", ":"]),
            rng.choice(["s() = ", "s() = ", ""]),
        )
        operation = (
            f"Boolean{kind}{{ Surface{{{objects}}}; Delete; }}{{ Surface{{{tag}}}; Delete; }}"
        )
        script += [shape(tag), kept + operation + ";" * bool(kept)]
    return script


@pytest.fixture(scope="module")
def area_by_gmsh():
    def area():
        gmsh.clear()
        gmsh.parser.clear()
        gmsh.option.setNumber("Mesh.ScalingFactor", 1)
        gmsh.merge("a.geo")
        if faces := gmsh.model.occ.getEntities(2):
            return sum(gmsh.model.occ.getMass(*face) for face in faces)
        gmsh.model.mesh.generate(1)
        tags, places, _ = gmsh.model.mesh.getNodes()
        points = np.zeros((int(tags.max()) + 1, 2))
        points[tags] = places.reshape(-1, 3)[:, :2] * gmsh.option.getNumber("Mesh.ScalingFactor")
        curves = [tag for _, tag in gmsh.model.getBoundary([(2, 1)], oriented=False)]
        ends = np.concatenate([gmsh.model.mesh.getElementsByType(1, tag)[1] for tag in curves])
        return shapely.build_area(shapely.multilinestrings(points[ends.reshape(-1, 2)])).area

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MinimumCirclePoints", 400)
    yield area
    gmsh.finalize()


def read(script):
    Path("a.geo").write_text("\n".join([*script, ""]))
    return read_contours("a.geo", False, None)


@pytest.mark.parametrize("written", [arithmetic, arcs, holes, booleans])
def test_a_script_has_gmshs_area_or_is_refused(written, area_by_gmsh):
    taken = 0
    for seed in range(SEEDS):
        script = written(np.random.default_rng(seed))
        try:
            area = sum(contour.region.area for contour in read(script))
        except InputError:
            continue
        assert area == pytest.approx(area_by_gmsh(), rel=2e-3), "\n".join(script)
        taken += 1
    assert taken > SEEDS / 3


@pytest.mark.parametrize(
    ("statement", "word"),
    [
        ("s() = Affine{2,0,0,0, 0,1,0,0, 0,0,1,0}{ Surface{1}; };", "Affine"),
        ("s[] = Fillet{1}{2}{0.1};", "Fillet"),
        ("s = Unheard{1};", "Unheard"),
        ("MeshedUp;", "MeshedUp"),
        ("Geometry.ScalingFactor = 2;", "Geometry.ScalingFactor"),
        ("Geometry.Unheard = 1;", "Geometry.Unheard"),
        ("a = 1; b = a++;", r"\+\+"),
        ('SystemCall "touch ran";', "SystemCall"),
    ],
)
def test_a_statement_that_is_not_known_to_be_harmless_is_refused_by_name(statement, word):
    with pytest.raises(InputError, match=f"a.geo:3: cannot read .{word}"):
        read([OCC, "Rectangle(1) = {0, 0, 0, 4, 2};", statement])


def test_an_embedded_line_is_followed_or_reported(caplog):
    inner = "Point(5)={1,1,0}; Point(6)={3,1,0}; Line(5)={5,6}; Curve{5} In Surface{1};"
    ring = polygon(1, [(0, 0), (4, 0), (4, 2), (0, 2)])
    read([*ring, "Plane Surface(1) = {1};", inner, 'Physical Curve("paroi côté") = {5};'])
    assert "left out the embedded lines" in caplog.text
    assert list(lines(generate("a.geo", layout="blocks", cells=100).grid)) == ["paroi côté"]
