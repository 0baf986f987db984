from pathlib import Path

import numpy as np
import pytest
import shapely
from command_line import NOTCH, unamalla_here, write_squares, write_table

import unamalla


@pytest.fixture(autouse=True)
def grids(in_tmp_path):
    write_squares("squares.npz")
    write_squares("bent.npz", moved=(3.4, 2))
    write_squares("folded.npz", moved=(3.9, 2.9))


def test_quality_of_a_perfect_grid():
    ran = unamalla_here("quality", "squares.npz", "--min-alpha", 1, "--max-skew", 0, "--json")
    assert (ran.status, ran.json["size"], ran.json["problem"]) == (0, [6, 5], None)
    assert ran.json["quality"]["mean_scaled_jacobian"] == 1


def test_quality_names_the_folded_cell():
    status, out, err = unamalla_here("quality", "folded.npz", "--worst", 1)
    assert status == 1
    assert out.endswith("cell (3, 2) at (3.725, 2.725)\n")
    assert "1 folded cell;" in err


@pytest.mark.parametrize(
    ("flag", "value", "step"),
    [
        ("--min-alpha", 0.6, 0.01),
        ("--min-scaled-jacobian", 1 / np.hypot(1, 0.4), 0.01),
        ("--max-skew", np.degrees(np.arctan(0.4)), -0.01),
        ("--max-size-ratio", 1.2 / 0.8, -0.01),
        ("--max-aspect-ratio", np.hypot(1, 0.4) / 0.6, -0.01),
    ],
)
def test_thresholds_pass_and_fail_on_either_side_of_the_value(flag, value, step):
    assert unamalla_here("quality", "bent.npz", flag, value - step, "-q") == (0, "", "")
    ran = unamalla_here("quality", "bent.npz", flag, value + step, "--json")
    assert (ran.status, flag in ran.err) == (1, True)
    worst = ran.json["worst_cells"][flag[6:].replace("-", "_")][0]
    assert worst["value"] == pytest.approx(value)
    assert worst["i"] in (2, 3)
    assert worst["j"] in (1, 2)


def test_json_has_null_for_what_is_infinite():
    write_squares("collapsed.npz", moved=(4, 2))
    record = unamalla_here("quality", "collapsed.npz", "--json").json
    assert record["quality"]["max_aspect_ratio"] is None


def test_convert_a_grid():
    assert unamalla_here("convert", "bent.npz", "a.VTK", "--ascii").status == 0
    assert b"\nASCII\n" in Path("a.VTK").read_bytes()
    assert np.array_equal(unamalla.read_grid("a.VTK").nodes, unamalla.read_grid("bent.npz").nodes)
    assert "1 folded cell" in unamalla_here("convert", "folded.npz", "b.vtk").err


def test_convert_a_grid_to_its_boundary():
    assert unamalla_here("convert", "bent.npz", "a.con").status == 0
    assert Path("a.con").read_text().split()[:6] == ["19", "1", "6", "5", "6", "5"]


def test_convert_a_contour():
    write_table("notch.csv")
    assert unamalla_here("convert", "notch.csv", "a.wkt").status == 0
    assert shapely.from_wkt(Path("a.wkt").read_text()).equals(shapely.Polygon(NOTCH))
    assert unamalla_here("convert", "notch.csv", "given.con", "--corners", "1,2,5,9").status == 0
    assert Path("given.con").read_text().split()[:6] == ["10", "1", "2", "4", "5", "2"]
    assert unamalla_here("convert", "notch.csv", "chosen.con").status == 0
    assert unamalla.read_contour("chosen.con").corners is not None


def test_refine_nests():
    assert unamalla_here("refine", "bent.npz", "--factor", 3).status == 0
    fine = unamalla.read_grid("bent-refined.vtk").nodes
    assert np.array_equal(fine[::3, ::3], unamalla.read_grid("bent.npz").nodes)
    assert unamalla_here("refine", "folded.npz").status == 1


def test_plot():
    assert unamalla_here("plot", "folded.npz", "--view", "grid") == (0, "wrote folded.png\n", "")
    assert Path("folded.png").read_bytes().startswith(b"\x89PNG")
