"""Blocks with every kind of join."""

import numpy as np
from sample_grids import ring

from unamalla import Blocks, Grid


def box(x0, x1, y0, y1, turns=0, cells=1):
    """The nodes of a rectangle with `cells` to the unit, its indices turned by right angles."""
    x, y = (np.arange(a * cells, b * cells + 1) / cells for a, b in ((x0, x1), (y0, y1)))
    return np.rot90(np.stack(np.meshgrid(x, y, indexing="ij"), -1), turns)


def straight(*blocks):
    return Blocks([Grid(nodes) for nodes in blocks])


def bent(*blocks, origin=(5e5, 2e6), geographic=False):
    """Curved, and with no number that is short in decimal."""
    moved = [(nodes + np.sin(nodes[..., ::-1] / 2) / 3) / 7 + origin for nodes in blocks]
    return Blocks([Grid(nodes, geographic=geographic) for nodes in moved])


L = [box(0, 6, 0, 2), box(0, 3, 2, 5, turns=1)]
T = [box(0, 7, 4, 6, turns=2), box(2, 5, 0, 4, turns=3)]
FRAME = [box(0, 5, 0, 2), box(5, 7, 0, 5, 1), box(2, 7, 5, 7, 2), box(0, 2, 2, 7, 3)]
TWO_ISLANDS = [*FRAME, box(7, 10, 0, 1), box(7, 10, 3, 7, 1), box(8, 10, 1, 3, 2)]

BLOCKS = {
    "L": bent(*L),
    "T": bent(*T),
    "frame": bent(*FRAME),
    "two islands": bent(*TWO_ISLANDS),
    "one block": bent(box(0, 3, 0, 2)),
    "single cells": bent(box(0, 1, 0, 1), box(1, 2, 0, 1, 1), box(1, 2, 1, 2, 2)),
    "joined to itself": straight(ring()),
    "apart": bent(box(0, 2, 0, 2), box(2, 4, 2, 5), box(6, 8, 0, 1)),
    "geographic": bent(*L, origin=(-101, 19), geographic=True),
}


def assert_same(found, expected):
    assert isinstance(found, Blocks)
    for block, original in zip(found.grids, expected.grids, strict=True):
        np.testing.assert_array_equal(block.nodes, original.nodes)
    assert found.joins == expected.joins
    assert found.geographic == expected.geographic
