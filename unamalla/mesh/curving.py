"""Raise the order of a grid's cells, so that they follow its true curves.

In: a grid, and the domain that its boundary nodes lie on. Out: the grid with curved cells. The
nodes of an edge on a curve divide its arc equally. The edges behind it bow with it, less and less,
so that thin layers keep their thickness. Inside a cell the nodes are the transfinite interpolant of
its edges: Gordon and Hall, "Transfinite element methods" (1973).
"""

from dataclasses import replace

import numpy as np

from unamalla.domain.domain import Domain
from unamalla.domain.outline import Outline
from unamalla.errors import counted, notice
from unamalla.limits import check_blocks
from unamalla.mesh.curved import lagrange, sampled, with_curved
from unamalla.mesh.existing import on_outline
from unamalla.mesh.subdivision import Subdivision, arcs_of
from unamalla.mesh.tracing import curves_of
from unamalla.mesh.views import SameKind, grids_of, mesh_of
from unamalla.plane.points import as_pairs

# A curved edge may stand for an arc of this many degrees at most: four go round a circle.
WIDEST_ARC = 100.0
# Of the turn that is allowed between curved edges, that which a circle's may have.
TURN_SHARE = 0.95


def at_order(grid: SameKind, order: int, domain: Domain | None) -> SameKind:
    """Without a domain, straight cells get more nodes and stay straight."""
    if order == 1:
        return with_curved(grid, None)
    shapes = np.array([block.shape for block in grids_of(grid)])
    check_blocks([(m, n) for m, n in (order * (shapes - 1) + 1).tolist()], bytes_per_node=200)
    if domain is None:
        return with_curved(grid, sampled(grid, order))
    plan = on_outline(mesh_of(grid), outline := Outline.of_domain(domain))
    cut = replace(Subdivision.even(plan, outline, order), is_curved=True)
    return with_curved(grid, list(map(as_pairs, cut.nodes())))


def with_order(grid: SameKind, order: int | None) -> SameKind:
    """On the grid's own curves, with a notice of the edges that have none."""
    if order in (None, grid.order):
        return grid
    assert order
    mesh = mesh_of(grid)
    if order > 1 and mesh.domain:
        outline = Outline.of_domain(mesh.domain)
        if count := int(np.isnan(arcs_of(on_outline(mesh, outline), outline)[1]).sum()):
            notice(f"left {counted(count, 'boundary edge')} straight, with an end off the contour")
    elif grid.order == 1:
        notice(
            "the grid has no true curves, so its edges stay straight; give --order to `generate`,"
            " or to `refine --factor 1 --contour FILE`"
        )
    return at_order(grid, order, curves_of(grid))


def widest_arc(order: int, max_turn: float) -> float:
    """In degrees: that whose edges meet on a circle at under this turn."""
    angles = np.linspace(max_turn, WIDEST_ARC, 100)
    nodes = np.exp(1j * np.radians(angles)[:, None] * np.linspace(0, 1, order + 1))
    leaving = (nodes - 1) @ lagrange(order, np.array([1e-7]))[0]
    turns = 2 * np.abs(np.angle(leaving / 1j, deg=True))
    return float(angles[turns <= TURN_SHARE * max_turn].max(initial=max_turn))
