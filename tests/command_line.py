"""Ways to run the command in tests, and small inputs for it."""

import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unamalla.cli.app import run

COMMAND = [sys.executable, "-m", "unamalla"]
# Vertices 1, 2, 5 and 9 make good corners; interpolation folds the grid around the notch.
NOTCH = [(0, 0), (6, 0), (6, 2), (6, 3), (6, 4), (4, 4), (3, 1.5), (2, 4), (0, 4)]


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise ValueError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


def unamalla_here(*arguments):
    """Run the command in this process, which is quick."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run([str(argument) for argument in arguments])
    return Ran(status, out.getvalue(), err.getvalue())


def unamalla_process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run([*COMMAND, *arguments], text=True, timeout=300, **options)
    return Ran(done.returncode, done.stdout, done.stderr)


def write_table(name, points=NOTCH):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("".join(",".join(map(str, point)) + "\n" for point in points))


def write_notch(name):
    """The notch as a .CON file, with the notch in side 3."""
    lines = ["10 1 2 4 5 2", *(f"{x} {y}" for x, y in [*NOTCH, NOTCH[0]])]
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join(lines) + "\n")


def write_squares(name, moved=None):
    """Unit squares on 6×5 nodes, with node (3, 2) perhaps moved."""
    x, y = np.meshgrid(np.arange(6.0), np.arange(5.0), indexing="ij")
    if moved:
        x[3, 2], y[3, 2] = moved
    np.savez(name, x=x, y=y)


def folded_corners(name):
    """The number of cell corners in an .npz file that do not turn left."""
    with np.load(name) as file:
        z = file["x"] + 1j * file["y"]
    p = [z[:-1, :-1], z[1:, :-1], z[1:, 1:], z[:-1, 1:]]
    turns = [(np.conj(p[k - 1] - p[k - 2]) * (p[k] - p[k - 1])).imag for k in range(4)]
    return int((np.array(turns) <= 0).sum())


def listing(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())
