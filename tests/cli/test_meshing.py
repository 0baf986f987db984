from pathlib import Path

import numpy as np
import pytest
from command_line import (
    NOTCH,
    folded_corners,
    listing,
    unamalla_here,
    write_notch,
    write_squares,
    write_table,
)
from PIL import Image

import unamalla
from unamalla.cli import report

GENERATE = ("generate", "notch.con", "--size", "13x9")


@pytest.fixture(autouse=True)
def notch(in_tmp_path):
    write_notch("notch.con")


def test_the_main_job():
    outputs = ["-o", "a.npz", "-o", "a.vtk", "--plot", "a.png", "--animate", "a.gif"]
    status, out, _ = unamalla_here(*GENERATE, *outputs)
    assert status == 0
    assert out.startswith("13x9 grid, convex")
    assert out.endswith("wrote a.npz, a.vtk, a.png, a.gif\n")
    assert folded_corners("a.npz") == 0
    assert np.array_equal(unamalla.read_grid("a.vtk").nodes, unamalla.read_grid("a.npz").nodes)
    with Image.open("a.png") as plot, Image.open("a.gif") as animation:
        assert (plot.format, animation.n_frames > 1) == ("PNG", True)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("-w 0.2 --guard 0.05 --method lbfgs", {"weight": 0.2, "guard": 0.05, "method": "lbfgs"}),
        (
            "--functional karea-length --presmooth",
            {"functional": "karea-length", "presmooth": True},
        ),
        ("--method pointwise --componentwise", {"method": "pointwise", "componentwise": True}),
        (
            "--orthogonality 1 --boundary-orthogonality 3",
            {"orthogonality": 1, "boundary_orthogonality": 3},
        ),
        ("--density 1+x", {"density": lambda x, y: 1 + x}),
        ("--wall 1:0.05:1.5", {"walls": [unamalla.Wall(1, 0.05, 1.5)]}),
        ("--corners 2,5,9,1", {"corners": [1, 4, 8, 0]}),
    ],
)
def test_flags_mean_what_the_keywords_do(flags, keywords):
    assert unamalla_here(*GENERATE, "-o", "a.npz", *flags.split()).status == 0
    expected = unamalla.generate(unamalla.read_contour("notch.con"), (13, 9), **keywords)
    assert unamalla.read_grid("a.npz").nodes == pytest.approx(expected.grid.nodes)


OCEAN_ROWS = ["cosine of mid-lines", "cosine of flow links", "edge (over mean side)"]


def ocean_rows(*arguments):
    out = unamalla_here(*arguments).out
    assert "scaled Jacobian" in out and "aspect ratio" in out
    return [row for row in OCEAN_ROWS if row in out]


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ("", []),
        ("--layout masked --max-skew 60 -o a.msh", []),
        ("--layout blocks", []),
        ("--max-cosine 0.9", OCEAN_ROWS[:1]),
        ("--min-edge 1", OCEAN_ROWS[2:]),
        ("--preset delft3d", OCEAN_ROWS),
        ("-o a.vtk -o a.grd", OCEAN_ROWS),
        ("-o a_net.nc", OCEAN_ROWS),
        ("--open sea=x=0", OCEAN_ROWS),
        ("--depth bed.csv", OCEAN_ROWS),
    ],
)
def test_the_summary_has_ocean_measures_only_where_they_suit(flags, rows):
    write_table("bed.csv", [(x, y, 5) for x, y in NOTCH])
    assert ocean_rows("generate", "notch.con", "--cells", 100, *flags.split()) == rows


def test_a_recorded_bound_stays_in_the_summary_and_quality_and_json_have_every_measure():
    record = unamalla_here(*GENERATE, "--max-cosine", 0.9, "-o", "a.npz", "--json").json
    assert {"max_cosine", "max_link_cosine", "min_edge"} <= record["quality"].keys()
    assert ocean_rows("optimize", "a.npz") == OCEAN_ROWS[:1]
    assert ocean_rows("quality", "a.npz") == OCEAN_ROWS


def test_json_holds_the_result_and_its_history():
    write_table("notch.csv")
    ran = unamalla_here(
        "generate", "notch.csv", "--cell-size", 0.5, "--corners", "0,0 6,0 6,4 0,4", "--json"
    )
    record = ran.json
    assert (ran.status, record["convex"], record["problem"]) == (0, True, None)
    assert record["corners"] == [list(NOTCH[k]) for k in (0, 1, 4, 8)]
    assert record["files"] == ["notch.vtk"]
    assert record["size"] == list(unamalla.read_grid("notch.vtk").shape)
    assert record["history"][-1]["folded_cells"] == 0
    assert "wrote notch.vtk" in ran.err


def test_default_output_replaces_nothing_and_is_told_even_when_quiet():
    Path("notch.vtk").write_text("mine")
    assert unamalla_here(*GENERATE, "--quiet") == (0, "", "wrote notch-2.vtk\n")
    assert Path("notch.vtk").read_text() == "mine"
    assert unamalla_here("optimize", "notch-2.vtk").out.endswith("wrote notch-2-optimized.vtk\n")


def test_notices_go_to_standard_error_unless_quiet():
    write_table("clockwise.csv", NOTCH[::-1])
    line = ["generate", "clockwise.csv", "--size", "9x9", "--corners", "1,5,8,9", "-o", "a.npz"]
    assert "note: the outline runs clockwise" in unamalla_here(*line).err
    assert unamalla_here(*line, "-q") == (0, "", "")


def test_a_folded_grid_is_written_with_status_1_and_the_reason():
    ran = unamalla_here(*GENERATE, "--functional", "length", "--guard", 0, "-o", "a.npz", "--json")
    assert (ran.status, ran.json["convex"]) == (1, False)
    assert folded_corners("a.npz") > 0
    assert f"failed: {ran.json['problem']}" in ran.err


def test_too_much_mismatch_is_a_failure():
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    write_table("disc.csv", zip(np.cos(angles), np.sin(angles), strict=True))
    line = ["generate", "disc.csv", "--size", "3x3", "--corners", "1,11,21,31", "--max-mismatch"]
    assert [unamalla_here(*line, limit).status for limit in ("1%", "50%")] == [1, 0]


def test_optimize_untangles_in_place():
    write_squares("a.npz", moved=(4.5, 3.5))
    assert unamalla_here("optimize", "a.npz", "-o", "a.npz").status == 0
    assert unamalla.read_grid("a.npz").nodes[3, 2] == pytest.approx((3, 2), abs=0.02)


def test_errors_name_the_file():
    Path("bad.con").write_text("5 0\n0 0\n1 0\n1 one\n0 1\n0 0\n")
    assert unamalla_here("generate", "bad.con").err.startswith("error: bad.con:4: ")
    status, _, err = unamalla_here(*GENERATE, "--corners", "1,2,3,99")
    assert (status, err.startswith("error: notch.con: ")) == (2, True)
    assert listing() == ["bad.con", "notch.con"]


def test_an_interrupt_saves_beside_files_that_exist(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(report.LiveLine, "__call__", interrupt)
    Path("old.npz").write_text("mine")
    ran = unamalla_here(*GENERATE, "-o", "old.npz", "-o", "new.npz", "--plot", "a.png", "--json")
    assert (ran.status, ran.json["stopped"]) == (130, True)
    assert listing() == ["new.npz", "notch.con", "old-interrupted.npz", "old.npz"]
    assert Path("old.npz").read_text() == "mine"
    assert unamalla.read_grid("old-interrupted.npz").shape == (13, 9)


def test_the_live_line_keeps_every_readout_in_80_columns():
    step = unamalla.Step("untangle", (161, 161), 12.345, 1, -11.234, 1234, 1234.5, 123.4, 99, 0, 12)
    assert len(min(report.readouts(step), key=len)) < 80
