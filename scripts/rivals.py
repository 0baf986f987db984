"""What the benchmark compares with: SciPy's L-BFGS-B on a plain kernel, and Gmsh."""

from functools import cache
from itertools import pairwise

import numba
import numpy as np
import shapely
from scipy.optimize import minimize

import unamalla
from unamalla.domain.domain import Domain
from unamalla.domain.outline import Outline
from unamalla.mesh.quality import folded
from unamalla.plane.points import Array, as_pairs
from unamalla.plane.rings import signed_area


@numba.njit(fastmath=True, error_model="numpy")
def plain_kernel(z: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
    """Smoothness-area, w = 0.5, summed one triangle at a time over complex nodes."""
    total, slope = 0.0, np.zeros_like(z)
    for i in range(z.shape[0] - 1):
        for j in range(z.shape[1] - 1):
            ring = (i, j + 1), (i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1), (i, j)
            for k in range(1, 5):
                u, v = z[ring[k + 1]] - z[ring[k]], z[ring[k - 1]] - z[ring[k]]
                alpha = u.real * v.imag - u.imag * v.real
                length = u.real**2 + u.imag**2 + v.real**2 + v.imag**2
                root = np.sqrt(alpha**2 + softness**2)
                inverse = 1 / (alpha + root) if alpha > 0 else (root - alpha) / softness**2
                shape = (length + softness) * inverse
                total += shape + alpha**2 / 2 - 1
                by_alpha = alpha - shape / root
                by_u, by_v = (
                    2 * inverse * u - 1j * by_alpha * v,
                    2 * inverse * v + 1j * by_alpha * u,
                )
                slope[ring[k + 1]] += by_u
                slope[ring[k - 1]] += by_v
                slope[ring[k]] -= by_u + by_v
    return total, slope


def normalised(grid: unamalla.Grid) -> np.ndarray:
    """Complex nodes with a mean α of 1."""
    m, n = grid.shape
    return grid.nodes @ [1, 1j] * np.sqrt((m - 1) * (n - 1) / signed_area(grid.boundary))


def with_scipy(grid: unamalla.Grid) -> unamalla.Grid:
    """Minimise with a barrier that is made a third as soft each time, until it no longer shows."""
    z = normalised(grid)
    inner = z[1:-1, 1:-1]

    def objective(x: Array, softness: float) -> tuple[float, Array]:
        inner[:] = x.view(complex).reshape(inner.shape)
        value, slope = plain_kernel(z, softness)
        return value, slope[1:-1, 1:-1].flatten().view(float)

    for softness in 3.0 ** -np.arange(12):
        start, options = inner.flatten().view(float), {"ftol": 1e-6, "maxiter": 5000}
        objective(
            minimize(objective, start, softness, "L-BFGS-B", True, options=options).x, softness
        )
        grid = unamalla.Grid(np.stack([z.real, z.imag], -1))
        if softness < 0.01 and not folded(grid).any():
            break
    return grid


def with_gmsh(grid: unamalla.Grid, steps: int = 2000) -> int:
    """The folded cells that Gmsh's transfinite surface has after its smoothing steps."""
    import gmsh

    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.Smoothing", steps)
        geo = gmsh.model.geo
        points, lines, loop = _loop(grid.boundary)
        surface = geo.addPlaneSurface([loop])
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
        starts = np.cumsum([0, *(len(side) - 1 for side in grid.sides[:3])])
        geo.mesh.setTransfiniteSurface(surface, cornerTags=[points[k] for k in starts])
        geo.mesh.setRecombine(2, surface)
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        z = np.zeros(int(tags.max()) + 1, complex)
        z[tags] = coordinates[::3] + 1j * coordinates[1::3]
        quads = z[gmsh.model.mesh.getElementsByType(3)[1].reshape(-1, 4)]
    finally:
        gmsh.finalize()
    alpha = ((np.roll(quads, -1, 1) - quads).conj() * (np.roll(quads, 1, 1) - quads)).imag
    return int((alpha * np.sign(alpha.sum()) <= 0).any(1).sum())


def gmsh_quadrilaterals(region: shapely.Polygon, cells: int) -> int:
    """How many unstructured quadrilaterals Gmsh makes when it is asked for about these `cells`."""
    import gmsh

    side = np.sqrt(region.area / cells)
    settings = _subdivided(side)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in settings.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        rings = shapely.get_rings(region.simplify(0.15 * side))
        gmsh.model.geo.addPlaneSurface([_loop(ring.coords[:-1])[2] for ring in rings])
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(2)
        return len(gmsh.model.mesh.getElementsByType(3)[0])
    finally:
        gmsh.finalize()


def gmsh_on_zones(domain: Domain, cells: int, quasi_structured: bool = False) -> int:
    """The same for faces that share their edges; or by its quasi-structured method."""
    import gmsh

    side = np.sqrt(Outline.of_domain(domain).area / cells)
    settings = {"Algorithm": 11, "MeshSizeMax": side} if quasi_structured else _subdivided(side)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in settings.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        geo = gmsh.model.geo
        point, lines = cache(lambda x, y: geo.addPoint(x, y, 0)), []
        for edge in domain.edges:
            path = shapely.LineString(as_pairs(edge.curve.points))
            corners = path.simplify(min(0.15 * side, path.length / 50)).coords
            lines.append([geo.addLine(point(*a), point(*b)) for a, b in pairwise(corners)])
        for face in domain.faces:
            loops = ([k for k in loop if ~k not in loop] for loop in face.loops)
            walked = (
                [
                    tag
                    for k in loop
                    for tag in (lines[k] if k >= 0 else [-t for t in lines[~k][::-1]])
                ]
                for loop in loops
            )
            geo.addPlaneSurface([geo.addCurveLoop(tags) for tags in walked if tags])
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        return len(gmsh.model.mesh.getElementsByType(3)[0])
    finally:
        gmsh.finalize()


def _subdivided(side: float) -> dict[str, float]:
    """Frontal triangles of twice the side are paired by Blossom, and cut into quadrilaterals."""
    settings = {"Algorithm": 8, "MeshSizeMax": 2 * side, "Smoothing": 10}
    return settings | dict.fromkeys(
        ("RecombineAll", "RecombinationAlgorithm", "SubdivisionAlgorithm"), 1
    )


def _loop(ring: Array) -> tuple[list[int], list[int], int]:
    """Gmsh's tags for a ring's points, its lines and itself."""
    from gmsh import model

    points = [model.geo.addPoint(x, y, 0) for x, y in ring]
    lines = [model.geo.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
    return points, lines, model.geo.addCurveLoop(lines)
