#!/usr/bin/env python3
"""Write the example grids in meshes/."""

from pathlib import Path

import unamalla

ROOT = Path(__file__).resolve().parents[1]
GRIDS = {
    "cat.red": ("cat.con", (21, 21)),
    "figure_b1.vtk": ("figure_b1.con", (8, 33)),
    "great_britain.npz": ("great_britain.con", (30, 20)),
}

if __name__ == "__main__":
    for target, (contour, size) in GRIDS.items():
        result = unamalla.generate(ROOT / "contours" / contour, size)
        if result.problem:
            raise SystemExit(f"{contour}: {result.problem}")
        unamalla.write_grid(ROOT / "meshes" / target, result.grid)
