"""Contours in UNAMALLA's files and in tables."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unamalla import Contour, InputError, read_contour, write_contour
from unamalla.formats import read_samples
from unamalla.formats.contours import CONTOUR_WRITERS

EXAMPLES = Path(__file__).parents[2] / "contours"
RELEASED = Path(__file__).parent / "data" / "contours-0.1.0"
KITE = [[0.5, -1.25], [1200.5, 0], [1300, 900.75], [0, 1000]]
LAKE = Contour(
    np.array([(0, 0), (9, 1), (8, 7), (1, 8)]) / 7,
    [np.array([(2, 2), (2, 3), (3, 2)]) / 7, np.array([(5, 5), (5, 6), (6, 5)]) / 7],
    geographic=True,
)


@pytest.mark.parametrize("suffix", CONTOUR_WRITERS)
def test_a_contour_reads_back_exactly_or_the_loss_is_announced(tmp_path, caplog, suffix):
    path = tmp_path / f"a{suffix.upper()}"
    write_contour(path, LAKE)
    found = read_contour(path)
    np.testing.assert_array_equal(found.points, LAKE.points)
    np.testing.assert_array_equal(found.holes, [] if "no holes" in caplog.text else LAKE.holes)
    assert found.geographic != ("--geographic" in caplog.text)
    write_contour(path, Contour(LAKE.points))
    assert not read_contour(path).geographic
    assert read_contour(path, geographic=True).geographic


@pytest.mark.parametrize("suffix", sorted(CONTOUR_WRITERS.keys() - {".dxf"}))
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(where=st.floats(0, 1), junk=st.text('019 \n.-,;"(){}[]:ex', max_size=3))
def test_a_garbled_file_gives_a_contour_or_an_input_error(tmp_path_factory, suffix, where, junk):
    path = tmp_path_factory.getbasetemp() / f"garbled{suffix}"
    write_contour(path, Contour(KITE))
    text = path.read_text()
    at = int(where * len(text))
    path.write_text(text[:at] + junk + text[at + 2 :])
    try:
        assert read_contour(path).region.area > 0
    except InputError as error:
        assert error.path == path


@pytest.mark.parametrize("path", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_what_the_first_release_wrote_still_reads(path):
    found = read_contour(path)
    np.testing.assert_array_equal(found.points, LAKE.points)
    np.testing.assert_array_equal(found.holes, [] if path.suffix == ".con" else LAKE.holes)
    assert found.geographic == (path.suffix in (".csv", ".tsv", ".txt", ".geojson", ".json"))


def test_figure_b1_is_a_ring_and_keeps_its_header(tmp_path):
    contour = read_contour(EXAMPLES / "figure_b1.con")
    assert (contour.cut, [len(side) for side in contour.sides]) == (13, [2, 7, 2, 5])
    write_contour(tmp_path / "a.con", contour)
    assert (tmp_path / "a.con").read_text() == (EXAMPLES / "figure_b1.con").read_text()
    write_contour(tmp_path / "a.con", contour.with_corners([8, 0, 1, 7]))
    assert (tmp_path / "a.con").read_text().startswith("13 24 5 2 7 2\n")
    assert read_contour(tmp_path / "a.con").cut == 24
    write_contour(tmp_path / "a.wkt", contour)
    assert read_contour(tmp_path / "a.wkt").region.equals(contour.region)


@pytest.mark.parametrize(
    ("name", "square_km"), [("great_britain", 2.2e5), ("south_america", 1.78e7), ("russia", 1.66e7)]
)
def test_the_maps_have_about_their_true_areas(name, square_km):
    assert read_contour(EXAMPLES / f"{name}.con").region.area == pytest.approx(square_km, rel=0.1)


def test_con_clockwise_and_with_repeats(read, caplog):
    contour = read("a.CON", "6 1 3 2 2 2\n0 0\n0 0\n0 1\n2 1\n2 0\n0 0\n")
    assert [side[0].tolist() for side in contour.sides] == [[0, 0], [2, 0], [2, 1], [0, 1]]
    assert "clockwise" in caplog.text
    assert "repeated" in caplog.text


SQUARE = "0 0\n1 0\n1 1\n0 1\n0 0\n"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.con", "", "a.con: the file is empty"),
        ("a.con", SQUARE.replace("0 0", "0.5 0"), ":1: expected the header"),
        ("a.con", "9 0\n" + SQUARE, ":1: the header counts 9 points, but the file has 5"),
        ("a.con", "5 7\n" + SQUARE, ":1: ibflag must be"),
        ("a.con", "5 1\n" + SQUARE, ":1: ibflag 1 needs"),
        ("a.con", "5 1 2 2 2 3\n" + SQUARE, ":1: .* add up to 9, but must add up to 8"),
        ("a.con", "5 13 2 2 2 2\n" + SQUARE, ":1: .* sides 1 and 3 one cut"),
        ("a.con", "5 0\n\n" + SQUARE.replace("1 1", "1 uno"), ":5: 'uno' is not a number"),
        ("a.con", "5 0\n" + SQUARE.replace("1 1", "1 NaN"), ":4: 'NaN' is not a finite"),
        ("a.con", "5 0\n" + SQUARE.replace("1 1", "1"), ":4: expected 2 values"),
        ("a.con", "4 0\n0 0\n1 1\n2 2\n0 0", "zero area"),
        ("a.xyz", "X Y Z\n6\n" + SQUARE, ":2: the ring counts 6 points, but only 5"),
        ("a.xyz", "X Y Z\n4\n" + SQUARE, ":7: expected the number of points"),
        ("a.csv", "x,y\n# note\n0,0\n0,0\n9,9\n9,0\n5,4\n0,9", ":7: the outline crosses"),
        ("a.csv", "x,y\n0,O\n1,0\n1,1\n0,1", ":2: 'O' is not a number"),
        ("a.csv", "x,y\n0,0\n1,\n1,1\n0,1", ":3: expected 2 values"),
        ("a.csv", "x,y\n0,5,0,5\n1,5,0,5\n1,5,1,5", ":2: commas seem to mark both"),
        ("a.csv", "x,y\n0,0\n1,5,0\n1,1\n0,1", ":3: .*has 3 values"),
        ("a.tsv", "0\t0\n1,200\t0\n0\t1,500", ":2: the comma in '1,200' may mark"),
        ("a.csv", "lon,lat\n0,0\n500000,0\n0,1", ":3: .* not a longitude"),
        ("a.csv", "x,y\n#N/A,0\n1,0\n1,1\n0,1", ":2: '#N/A' is not a number"),
        ("a.csv", "n,x,y\na,1,0\nb,1,1\nc,0,1\nTotal,2,2", ":5: this line sums up"),
        ("a.csv", "just words\n", "expected numbers"),
        ("a.png", SQUARE, "use one of"),
    ],
)
def test_faults_name_the_line_and_the_cause(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)


@pytest.mark.parametrize("name", ["a.dat", "a.xyz"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5 -1.25\n1200.5 0\n1300 900.75\n0 1000",
        "Lago, 2019, 4 puntos\n\nx,y\n0.5,-1.25\n1200.5,0\n,\n1300,900.75\n# end\n0,1000\n",
        "sep=;\nX;Y\r\n0,5;-1,25\r\n1.200,5;0\r\n1.300;900,75\r\n0;1 000\r\n\x1a",
        "0,5 −1,25\r1200,5 0\r1300 900,75\r0 1000",
        "5.0D-01\t\t-1.25d0\n1.2005D+03\t0 ! cape\n1300\t900.75\n0\t\t\t1000",
        'name,y (m),x (m)\n"Pta. Gorda, N",-1.25,0.5\nb,0,"1,200.5"\nc,900.75,1300\nd,1000,0',
        "1 0.5 -1.25\n2 1200.5 0\n3 1300 900.75\n4 0 1000",
        "id\tnorte\teste\n7\t-1.25\t0.5\n\t0\t1200.5\n9\t900.75\t1300\n5\t1000\t0",
        '"0,5","-1,25"\n"1200,5","0"\n"1300","900,75"\n"0","1000"',
        "Zone = 14N\nPOINT_Y,POINT_X\n-1.25,0.5\n0,1200.5\n900.75,1300\n1000,0",
        ",0,1\n0,0.5,-1.25\n1,1200.5,0.0\n2,1300.0,900.75\n3,0.0,1000.0",
        "x,y,ring\n-,-,-\n0.5,-1.25,\n1200.5,0,\n1300,900.75,\n0,1000,",
        "# y x\n-1.25 0.5\n0 1200.5\n900.75 1300\n1000 0",
        "0.5, -1.25, 7\n1200.5, 0, 7\n1300, 900.75, 7\n0, 1000, 7",
    ],
)
def test_tables_as_people_save_them(read, name, text):
    assert read(name, text).points.tolist() == KITE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_encodings(read, encoding):
    text = "Bahía de Campeche\n5 0\n" + "".join(f"{x} {y}\r\n" for x, y in KITE + KITE[:1])
    assert read("a.con", text, encoding).points.tolist() == KITE


def test_a_header_declares_degrees_in_either_order(read):
    contour = read("a.csv", "Latitud,Longitud\n19,-101\n19,-100\n20,-100")
    assert contour.geographic
    assert contour.points.tolist() == [[-101, 19], [-100, 19], [-100, 20]]


def test_blank_lines_part_closed_rings_only(read):
    assert len(read("a.txt", SQUARE + "\n.2 .2\n.2 .4\n.4 .2\n.2 .2").holes) == 1
    assert len(read("a.txt", SQUARE.replace("\n", "\n\n")).points) == 4


def test_corner_numbers_count_repeated_points(read):
    contour = read("a.txt", "0 0\n0 0\n1 0\n2 0\n2 1\n0 1").with_corners([0, 3, 4, 5])
    assert [side[0].tolist() for side in contour.sides] == [[0, 0], [2, 0], [2, 1], [0, 1]]


def test_samples(tmp_path):
    (tmp_path / "a.csv").write_text("depth;y;x\n1,5;2;3\n4;5;6")
    points, values = read_samples(tmp_path / "a.csv")
    assert (points.tolist(), values.tolist()) == ([[3, 2], [6, 5]], [1.5, 4])
    (tmp_path / "a.csv").write_text("x,y\n1,2\n3,4")
    with pytest.raises(InputError, match=r"a\.csv:2: expected three columns"):
        read_samples(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "text",
    [
        "x,y,beta\n0,0,1\n2,0,0\n4,0,1\n4,2,1\n2,2,-1\n2,4,1\n0,4,1",
        "Beta;Y;X\n1,0;0;0\n;0;2\n+1;0;4\n1;2;4\n-1;2;2\n1;4;2\n1*;4;0",
        "0 0 1\n2 0 0\n4 0 1\n4 2 1\n2 2 -1\n2 4 1\n0 4 1*\n0 0 1",
        "# gridgen\n0 0 1 *\n2 0\n4 0 1\n4 2 1\n2 2 -1\n2 4 1\n0 4 1",
        "0 0 -1\n0 4 -1\n2 4 -1\n2 2 1\n4 2 -1\n4 0 -1\n2 0 0",
    ],
)
def test_gridgen_beta(read, tmp_path, caplog, text):
    contour = read("a.txt", text)
    assert contour.beta.tolist() == [1, 0, 1, 1, -1, 1, 1]
    assert "took columns" not in caplog.text
    write_contour(tmp_path / "b.csv", contour)
    assert read_contour(tmp_path / "b.csv").beta.tolist() == contour.beta.tolist()
    write_contour(tmp_path / "b.wkt", contour)
    assert "does not record beta" in caplog.text


@pytest.mark.parametrize("heights", ["0000", "1110", "1120"])
def test_heights_are_not_beta(read, heights):
    rows = [f"{x} {y} {z}" for (x, y), z in zip(KITE, heights, strict=True)]
    assert read("a.xyz", "\n".join(rows)).beta is None
