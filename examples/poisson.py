"""Solve Poisson's equation with scikit-fem on exported grids, and print the order of convergence.

−Δu = f has a known solution. Its flux is given on side2 and side4, its value on side1
and side3.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np
import skfem
from skfem.helpers import dot
from skfem.io import from_meshio
from skfem.models import laplace

import unamalla

CONTOUR = Path(__file__).resolve().parents[1] / "contours" / "cat.con"


def exact(x: np.ndarray) -> np.ndarray:
    return np.sin(x[0] / 2) * np.cos(x[1] / 3)


def exact_gradient(x: np.ndarray) -> np.ndarray:
    a, b = x[0] / 2, x[1] / 3
    return np.array([np.cos(a) * np.cos(b) / 2, -np.sin(a) * np.sin(b) / 3])


source = skfem.LinearForm(lambda v, w: (1 / 4 + 1 / 9) * exact(w.x) * v)
flux = skfem.LinearForm(lambda v, w: dot(exact_gradient(w.x), w.n) * v)
squared_error = skfem.Functional(lambda w: (w.u - exact(w.x)) ** 2)


def error_on(path: Path) -> float:
    """The L² error of bilinear elements on the mesh in this file."""
    mesh = from_meshio(meshio.read(path, "gmsh"))
    basis = skfem.Basis(mesh, skfem.ElementQuad1())
    load = source.assemble(basis) + flux.assemble(basis.boundary({"side2", "side4"}))
    fixed = basis.get_dofs({"side1", "side3"})
    u = skfem.solve(*skfem.condense(laplace.assemble(basis), load, x=exact(mesh.p), D=fixed))
    return float(np.sqrt(squared_error.assemble(basis, u=basis.interpolate(u))))


def main() -> None:
    result = unamalla.generate(unamalla.read_contour(CONTOUR), size=(21, 21))
    if result.problem:
        raise SystemExit(result.problem)
    print("  nodes   L2 error  order")
    errors = []
    with TemporaryDirectory() as folder:
        for factor in (1, 2, 4, 8):
            grid, path = unamalla.refine(result.grid, factor), Path(folder, "cat.msh")
            unamalla.write_grid(path, grid)
            errors.append(error_on(path))
            order = f"{np.log2(errors[-2] / errors[-1]):7.2f}" if factor > 1 else ""
            print(f"{'{}x{}'.format(*grid.shape):>7}  {errors[-1]:9.2e}{order}")


if __name__ == "__main__":
    main()
