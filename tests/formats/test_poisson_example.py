import runpy
from pathlib import Path

import pytest
import shapes
from sample_blocks import BLOCKS
from sample_grids import GRIDS

from unamalla import generate, write_grid


def table(capsys, *arguments):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "poisson.py"))["main"](*arguments)
    return [line.split() for line in capsys.readouterr().out.splitlines()[-4:]]


def test_the_example_converges_at_second_order(capsys):
    rows = table(capsys)
    assert [row[0] for row in rows] == ["21x21", "41x41", "81x81", "161x161"]
    assert float(rows[-1][-1]) == pytest.approx(2, abs=0.12)


@pytest.mark.parametrize(
    "grid", [BLOCKS["two islands"], BLOCKS["L"], GRIDS["masked lake"], GRIDS["ring 13"]]
)
def test_it_does_so_on_a_file_of_any_layout(tmp_path, capsys, grid):
    write_grid(tmp_path / "a.npz", grid)
    assert float(table(capsys, tmp_path / "a.npz")[-1][-1]) == pytest.approx(2, abs=0.12)


def test_it_does_so_on_generated_blocks_with_islands(tmp_path, capsys):
    write_grid(tmp_path / "a.vtm", generate(shapes.lake(3), layout="blocks", cells=400).grid)
    assert float(table(capsys, tmp_path / "a.vtm")[-1][-1]) == pytest.approx(2, abs=0.12)
