"""A grid in other units of length."""

from dataclasses import replace

from unamalla.errors import InputError
from unamalla.mesh.views import SameKind, grids_of, mesh_of, with_grids


def scaled(grid: SameKind, factor: float) -> SameKind:
    """With its true curves. Depths stay as they are."""
    if grid.geographic or grid.crs:
        raise InputError(
            "--scale would move this grid on the globe, since it has a reference system"
        )
    if domain := mesh_of(grid).domain:
        curves = (replace(edge.curve, points=factor * edge.curve.points) for edge in domain.edges)
        domain = replace(
            domain,
            edges=tuple(
                edge._replace(curve=curve) for edge, curve in zip(domain.edges, curves, strict=True)
            ),
        )
    return with_grids(
        grid,
        [
            replace(
                block,
                nodes=factor * block.nodes,
                domain=domain,
                curved=None if block.curved is None else factor * block.curved,
            )
            for block in grids_of(grid)
        ],
    )
