"""The stress concentration at a shaft's fillet as its radius grows, by CalculiX.

One grid is morphed onto each shape, and the factor falls smoothly. With a new grid for each shape,
it jumps wherever the cells change. Needs ezdxf, and `ccx` on the path.
"""

import logging
from pathlib import Path
from tempfile import TemporaryDirectory

import ezdxf
import numpy as np
from peak_stress import stresses

import unamalla

DECK = """*INCLUDE, INPUT=mesh.inp
*MATERIAL, NAME=steel
*ELASTIC
210000, 0.3
*SOLID SECTION, ELSET=region, MATERIAL=steel
*STEP
*STATIC
*BOUNDARY
base, 2, 2
*DSLOAD
end, P, -1
*EL FILE
S
*END STEP
"""
NAMES = {"base": "y=min", "end": "y=max"}


def shaft(path: Path, radius: float) -> Path:
    """Half the section of a shaft along y, whose radius steps from 15 to 10."""
    drawing = ezdxf.new()
    quarter = -np.tan(np.pi / 8)
    points = [(0, 0, 0), (15, 0, 0), (15, 40, 0), (10 + radius, 40, quarter), (10, 40 + radius, 0)]
    drawing.modelspace().add_lwpolyline([*points, (10, 80, 0), (0, 80, 0)], "xyb", close=True)
    drawing.saveas(path)
    return path


def concentration(grid: unamalla.Result, folder: Path) -> float:
    """The greatest principal stress, under a pull of 1 on the thin end."""
    unamalla.write_grid(folder / "mesh.inp", grid, element="CAX8")
    (deck := folder / "shaft.inp").write_text(DECK)
    _, xx, yy, _, xy, *_ = stresses(deck).T
    return float(((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)).max())


def study(radii: np.ndarray, folder: Path, anew: bool = False) -> list[float]:
    def meshed(radius: float) -> unamalla.Result:
        contour = shaft(folder / "shaft.dxf", radius)
        return unamalla.generate(contour, cells=1500, order=2, boundaries=NAMES)

    first = meshed(radii[0])
    grids = (
        meshed(radius) if anew else unamalla.morph(first, shaft(folder / "shaft.dxf", radius))
        for radius in radii
    )
    return [concentration(grid, folder) for grid in grids]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    radii = np.linspace(2, 2.1, 6)
    with TemporaryDirectory() as scratch:
        columns = [study(radii, Path(scratch), anew) for anew in (False, True)]
    print("radius  morphed  meshed anew")
    for row in zip(radii, *columns, strict=True):
        print("{:6.2f}  {:7.4f}  {:7.4f}".format(*row))
