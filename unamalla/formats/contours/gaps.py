"""Close the small gaps and overshoots between a drawing's lines, without leaving a spike."""

import numpy as np

from unamalla.plane.points import Points, wedge

# In gaps: an edge this long is a straight line, whose end may move. Shorter ones may be an arc's.
LONG_EDGE = 20
# In gaps: two lines meet at a corner if they cross this near their ends.
NEAR_CORNER = 5


def meeting_point(one: Points, other: Points) -> complex | None:
    """Where two free ends should both go, or None if an edge should join them.

    Each is given with the point before it.
    """
    (a, u), (b, v) = ((edge[1], edge[1] - edge[0]) for edge in (one, other))
    gap = abs(b - a)
    may_move = np.abs([u, v]) > LONG_EDGE * gap
    if may_move.all() and wedge(u, v):
        corner = a + u * wedge(b - a, v) / wedge(u, v)
        if max(abs(corner - a), abs(corner - b)) < NEAR_CORNER * gap:
            return complex(corner)
    return complex(b if abs(u) > abs(v) else a) if may_move.any() else None
