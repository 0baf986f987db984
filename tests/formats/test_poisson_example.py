import runpy
from pathlib import Path

import pytest


def test_the_example_converges_at_second_order(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "poisson.py"), run_name="__main__")
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if "x" in line]
    assert [row[0] for row in rows] == ["21x21", "41x41", "81x81", "161x161"]
    assert float(rows[-1][2]) == pytest.approx(2, abs=0.12)
