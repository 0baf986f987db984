"""A file of two open lines, as the channel between them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unamalla.domain.banks import banks_of
from unamalla.formats.contours.raw import RawOutline, is_closed
from unamalla.plane.rings import norm


def between_banks(outlines: Sequence[RawOutline]) -> Sequence[RawOutline]:
    """With its ends open and any closed rings as its islands; or else the outlines as they are.

    A polygon that lacks its closing edge has its ends nearer to each other than to another's.
    """
    rings = [ring for outline in outlines if not outline.spare for ring in outline.rings]
    lines = [ring for ring in rings if not is_closed(ring)]
    if len(lines) != 2 or min(map(len, lines)) < 2 or not all(np.isfinite(a).all() for a in lines):
        return outlines
    if any(outline.fault for outline in outlines) or (banks := banks_of(*lines)) is None:
        return outlines
    right, left = banks
    ends = np.array([[left[0], right[0]], [right[-1], left[-1]]])
    if norm(ends[:, 1] - ends[:, 0]).max() >= min(norm(bank[-1] - bank[0]) for bank in banks):
        return outlines
    ring = np.concatenate([right, left[::-1], right[:1]])
    channel = replace(
        outlines[0],
        rings=[ring, *filter(is_closed, rings)],
        lines=None,
        beta=None,
        corners=[0, len(right) - 1, len(right), len(ring) - 2],
        open_edges=ends,
        remarks=["took the two lines as the banks of a channel, with both its ends open"],
    )
    return [channel]
