"""Schäfer and Turek's case 2D-1 in OpenFOAM: steady flow past a cylinder in a channel, at Re 20.

    python examples/cylinder_drag.py FOLDER [CELLS]

It makes the grid and the case in a new FOLDER, runs checkMesh and simpleFoam, and prints the drag
coefficient beside the published one.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import unamalla

LENGTH, HEIGHT, CENTRE, DIAMETER = 2.2, 0.41, (0.2, 0.2), 0.1
MEAN_SPEED, VISCOSITY = 0.2, 1e-3
FIRST_LAYER = 3e-4
PUBLISHED_DRAG = 5.58

SETTINGS = {
    "system/controlDict": """
        application simpleFoam;
        startFrom startTime; startTime 0; stopAt endTime; endTime 2000; deltaT 1;
        writeControl timeStep; writeInterval 2000; writePrecision 12;
        functions { forces { type forces; libs ("libforces.so"); patches (cylinder);
            rho rhoInf; rhoInf 1; CofR (0 0 0); log yes; } }
    """,
    "system/fvSchemes": """
        ddtSchemes { default steadyState; }
        gradSchemes { default leastSquares; }
        divSchemes { default Gauss linear; div(phi,U) bounded Gauss linear; }
        laplacianSchemes { default Gauss linear corrected; }
        interpolationSchemes { default linear; }
        snGradSchemes { default corrected; }
    """,
    "system/fvSolution": """
        solvers {
            p { solver GAMG; smoother GaussSeidel; tolerance 1e-10; relTol 0.1; }
            U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-10; relTol 0.1; }
        }
        SIMPLE { consistent yes; residualControl { p 1e-6; U 1e-6; } }
        relaxationFactors { equations { U 0.95; } }
    """,
    "constant/transportProperties": f"transportModel Newtonian; nu {VISCOSITY};",
    "constant/turbulenceProperties": "simulationType laminar;",
}
PRESSURE = """
    dimensions [0 2 -2 0 0 0 0];
    internalField uniform 0;
    boundaryField {
        "(inlet|walls|cylinder)" { type zeroGradient; }
        outlet { type fixedValue; value uniform 0; }
        frontAndBack { type empty; }
    }
"""
VELOCITY = """
    dimensions [0 1 -1 0 0 0 0];
    internalField uniform (0 0 0);
    boundaryField {
        inlet { type fixedValue; value nonuniform List<vector> (%s); }
        outlet { type zeroGradient; }
        "(walls|cylinder)" { type noSlip; }
        frontAndBack { type empty; }
    }
"""


def make_grid(cells):
    turn = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    circle = CENTRE + DIAMETER / 2 * np.column_stack([np.cos(turn), np.sin(turn)])
    channel = [(0, 0), (LENGTH, 0), (LENGTH, HEIGHT), (0, HEIGHT)]
    result = unamalla.generate(
        unamalla.Contour(channel, [circle]),
        layout="blocks",
        cells=cells,
        density=unamalla.density_around([CENTRE], 0.15, 30),
        walls=[unamalla.Wall("cylinder", FIRST_LAYER)],
        boundaries={"walls": "outer", "inlet": "x=min", "outlet": "x=max", "cylinder": "hole1"},
    )
    if result.problem:
        raise SystemExit(result.problem)
    return result.grid


def inlet_speeds(mesh):
    """The parabola's mean over each face of the inlet, in the mesh's order."""
    patch = re.search(
        r"inlet\s[^}]*nFaces (\d+);\s*startFace (\d+)", (mesh / "boundary").read_text()
    )
    count, start = map(int, patch.groups())
    points, faces = (
        np.loadtxt(re.findall(r"\(([^()\n]+)\)", (mesh / name).read_text()), kind)
        for name, kind in (("points", float), ("faces", int))
    )
    heights = points[faces[start : start + count], 1] / HEIGHT
    a, b = heights.min(1), heights.max(1)
    return 6 * MEAN_SPEED * ((a + b) / 2 - (a * a + a * b + b * b) / 3)


def write_case(case, grid):
    unamalla.write_grid(case / "cylinder.foam", grid)
    inflow = " ".join(f"({speed} 0 0)" for speed in inlet_speeds(case / "constant" / "polyMesh"))
    (case / "0").mkdir()
    for name, text in (SETTINGS | {"0/p": PRESSURE, "0/U": VELOCITY % inflow}).items():
        kind = {"0/p": "volScalarField", "0/U": "volVectorField"}.get(name, "dictionary")
        header = f"version 2.0; format ascii; class {kind}; object {Path(name).name};"
        (case / name).write_text(f"FoamFile {{ {header} }}\n{text}\n")


def run(program, case, success):
    """The program's log, which must say `success`. Debian's programs need WM_PROJECT_DIR."""
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | os.environ
    log = case / f"log.{program}"
    with log.open("w") as file:
        subprocess.run([program, "-case", case], stdout=file, stderr=file, env=environment)
    if success not in (text := log.read_text()):
        raise SystemExit(f"{program} did not say {success!r}; see {log}")
    return text


def main(folder, cells=32000):
    if (case := Path(folder)).exists():
        raise SystemExit(f"{case} exists; give a new folder")
    grid = make_grid(int(cells))
    write_case(case, grid)
    run("checkMesh", case, "Mesh OK")
    log = run("simpleFoam", case, "SIMPLE solution converged")
    force = float(re.findall(r"Sum of forces\s+Total\s*: \((\S+)", log)[-1])
    drag = 2 * force / (MEAN_SPEED**2 * DIAMETER)  # the mesh is 1 thick
    cells = len(grid.welded.quads)
    print(f"{cells} cells: drag {drag:.4f}, {drag / PUBLISHED_DRAG - 1:+.2%} from {PUBLISHED_DRAG}")
    return drag


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
