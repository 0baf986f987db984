import json
import re
import shlex
from pathlib import Path

import pytest
from matplotlib.image import imread

from unamalla import solvers
from unamalla.cli import toolbox
from unamalla.cli.app import run
from unamalla.solvers.methods import STEPS
from unamalla.solvers.roots import ROOT_METHODS

QUARTIC = 'minimize "(x1-2)^4 + (x1-2*x2)^2" --start 0,3'
MANUAL = (Path(__file__).parents[2] / "docs/toolbox.md").read_text(encoding="utf-8")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (run(shlex.split(line)), *capsys.readouterr())


def test_the_table_shows_each_iteration(command):
    status, out, err = command(f"{QUARTIC} --method newton")
    assert (status, err) == (0, "")
    header, *rows = (line.split() for line in out.splitlines()[:3])
    assert header == ["iteration", "evaluations", "value", "gradient", "step", "x1", "x2"]
    assert rows[0][2] == "52"
    assert rows[1][-2:] == ["0.666667", "0.333333"]
    assert "newton converged in" in out


def test_methods_are_compared_and_drawn(command):
    status, out, _ = command(f"{QUARTIC} --method bfgs,SR1 --method beale --plot path.png --json")
    runs = json.loads(out)["runs"]
    assert status == 0
    assert [each["method"] for each in runs] == ["bfgs", "sr1", "beale"]
    assert all(each["x"] == pytest.approx([2, 1], abs=0.01) for each in runs)
    picture = imread("path.png")
    assert (picture[..., 2] - picture[..., 0] > 0.5).sum() > 500  # the first path is blue


@pytest.mark.parametrize("formula", ["x + y", "ln(x - 5) + y", "x*y*0"])
def test_awkward_paths_are_drawn_too(command, formula):
    assert command(f'minimize "{formula}" --start 1,0 --plot path.svg')[0] in (0, 1)
    assert Path("path.svg").stat().st_size > 0


def test_methods_that_cannot_run_are_skipped(command):
    line = 'minimize "sum(i=1..n, (x[i]-1)^2)" --start 0 --variables 2000 --method bfgs,lbfgs'
    status, out, err = command(line)
    assert status == 0
    assert "lbfgs converged" in out
    assert "skipped: bfgs" in err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{QUARTIC} --max-iterations 2", "iteration limit"),
        (f"{QUARTIC} --max-iterations 2 --method all", "no method converged"),
        ('minimize "x^2 - y^2" --start 1,0', "saddle"),
        ('minimize "x^3" --start -1 --json', "no minimum"),
        ('solve "x^2 + 1"', "no closer"),
        ('solve "1/x=0"', "drifts to infinity"),
        ('minimize "(-exp(-x^2))" --start 100', "constant around the start"),
        ('minimize "sum(i=1..n, (x[i]^2-1)^2)" --start 0 --variables 101', "saddle"),
        ('minimize x --start 0 --subject-to "x>=2" --subject-to "x<=1"', "no feasible point"),
    ],
)
def test_a_failure_says_so(command, line, cause):
    status, _, err = command(line)
    assert status == 1
    assert cause in err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('minimize "x1 + * 2" --start 0', "column 6"),
        ('minimize "x1 + x2" --start 0', "no x2"),
        ("minimize 3 --start 0", "no variable"),
        ("minimize x --start nan", "--start"),
        ("minimize x --start 1 --plot a.png", "two variables"),
        ("minimize x --start 1 --variables 999999999999", "--variables"),
        (f"{QUARTIC} --method simplex", "choose from"),
        (f"{QUARTIC} --method beale --step dogleg", "no model"),
        (f"{QUARTIC} --tolerance 0", "positive"),
        (f"{QUARTIC} --plot a.txt", ".png"),
        (f"{QUARTIC} --subject-to x+y", "'<=', '>=' or '='"),
        (f"{QUARTIC} --subject-to x<1", "write <="),
        (f"{QUARTIC} --subject-to x=1 --subject-to z=1", "constraint 2 of 2"),
        (f"{QUARTIC} --subject-to 1<=2", "no variable"),
        (f"{QUARTIC} --subject-to x=1 --method bfgs", "takes no constraints"),
        (f"{QUARTIC} --subject-to x=1 --step armijo", "no --step"),
        (f"{QUARTIC} --subject-to x=1 --variables 501", "up to 500"),
        ("solve x y --start 1,2,3", "each equation"),
        ('solve "x + y"', "no x2"),
    ],
)
def test_bad_input_gets_status_2(command, line, cause):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert cause in err


def test_solve_reports_the_root(command):
    status, out, _ = command('solve "x*y = 6" "x - y = 1" --json')
    assert status == 0
    assert json.loads(out)["runs"][0]["x"] == pytest.approx([3, 2])


def test_constraints_come_with_their_multipliers(command):
    line = 'minimize "x^2 + 2*y^2" --start 0,0 --subject-to "3 ≤ x + y <= 9"'
    status, out, err = command(f"{line} --plot path.png")
    assert (status, err) == (0, "")
    assert re.search(r"^3 ≤ x \+ y +4 +0\S+\nx \+ y <= 9 +0 ", out, re.M)
    (found,) = json.loads(command(f"{line} --json")[1])["runs"]
    assert found["x"] == pytest.approx([2, 1])
    assert found["multipliers"] == pytest.approx([4, 0])
    assert found["violation"] == 0
    assert [row["iteration"] for row in found["history"]] == list(range(found["iteration"] + 1))


def test_help_names_what_exists():
    assert tuple(solvers.METHODS) == toolbox.MINIMIZERS
    assert STEPS == toolbox.STEPS
    assert tuple(ROOT_METHODS) == toolbox.ROOT_FINDERS


@pytest.mark.parametrize("line", re.findall(r"^unamalla ((?:minimize|solve) .*)", MANUAL, re.M))
def test_the_manuals_commands_succeed(command, line):
    assert command(line)[0] == 0


def test_the_manuals_python_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], names)
    assert names["result"].success
    assert names["outcome"].success
    assert names["bounded"].success
