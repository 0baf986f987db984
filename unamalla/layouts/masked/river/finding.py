"""Whether a region is a river, and what the user has said of it."""

import numpy as np
import shapely

from unamalla.domain.domain import Kind
from unamalla.domain.outline import Outline
from unamalla.errors import InputError
from unamalla.layouts.job import Job
from unamalla.layouts.masked.river.channels import Channel, main_channel
from unamalla.layouts.masked.river.plan import River
from unamalla.plane.points import Indices, Points, as_pairs

CHANNEL = "channel"
# Wobbles of this share of a cell are no corners, and nor are bends of this angle.
WOBBLE, BEND = 0.1, np.radians(35)
# A river is this many times as long as it is wide. Its ends are square to within this angle;
# the fit rounds them off, which past that loses more water than steps would.
ELONGATION, ASKEW = 3, np.radians(50)
# With no ends to tell it from a lake, its length over its mean width, times its least width over
# the mean, is at least this.
SLENDER = 8
# The channel and its tributaries have this share of the water.
MOST_OF_IT = 0.97


def river_of(job: Job, cell: float) -> River | None:
    region, control = job.region, job.request.control
    if job.guides.banks is not None:
        channel = Channel(
            region.frame.inward(job.guides.banks[0]), region.frame.inward(job.guides.banks[1])
        )
        return River(channel, _across(job, channel), is_drawn=True)
    ring = Outline.of_rings(region.outline.rings[:1])
    opened = _open_ends(job)
    if region.contour.corners is not None:
        plain = _shorter_sides(ring, np.sort(region.at(np.array(region.contour.corners))))
    else:
        plain = _plain_ends(ring, cell)
    length = ring.arc[-1] / 2
    if length**2 / ring.area < (ELONGATION if len(plain) else SLENDER) + 2:
        return None
    # Water that the edge of the domain runs along is a sea.
    if any(ring.distance_along(*run) > length / (ELONGATION + 1) for run in opened):
        return None
    ends = plain if len(plain) and len(opened) < 2 else opened
    found = main_channel(ring.points, [tuple(ring.points[own]) for own in ends])
    if found is None or found.length < ELONGATION * found.width:
        return None
    # A short channel with branches is a bay, even if it opens to the sea in two places.
    is_bay = any(found.tributaries) and found.length < SLENDER * found.width
    is_known = (len(ends) > 1 and not is_bay) or not control.are_default
    if found.all_area < MOST_OF_IT * ring.area or not (is_known or _is_even(found)):
        return None
    return River(found, _across(job, found))


def _open_ends(job: Job) -> list[Indices]:
    """The first and last points of each stretch that the user or the domain has opened."""
    region, count = job.region, job.region.outline.firsts[1]
    is_open = region.kinds == Kind.OPEN
    if not len(region.contour.open_edges):
        is_open &= np.isin(region.names, [*job.request.open])
    names = np.where(is_open, region.names, "")[:count]
    changes = np.flatnonzero(names != np.roll(names, 1))
    return list(np.column_stack([changes, np.roll(changes, -1)])[is_open[changes]])


def _plain_ends(ring: Outline, cell: float) -> list[Indices]:
    """The same for its two ends, if it has four corners and no others."""
    kept = ring.significant(WOBBLE * cell)
    turning = np.zeros(len(kept))
    turning[kept] = ring.subset(kept).turning
    corners = np.flatnonzero(np.abs(turning) > BEND)
    if len(corners) != 4 or np.abs(turning[corners] - np.pi / 2).max() > ASKEW:
        return []
    return _shorter_sides(ring, corners)


def _shorter_sides(ring: Outline, corners: Indices) -> list[Indices]:
    lengths = ring.distance_along(corners, np.roll(corners, -1))
    return list(np.roll(corners, -int(lengths[::2].sum() > lengths[1::2].sum())).reshape(2, 2))


def _is_even(channel: Channel) -> bool:
    right, left = (shapely.LineString(as_pairs(bank)) for bank in (channel.right, channel.left))
    return channel.length * right.distance(left) > SLENDER * channel.width**2


def _across(job: Job, channel: Channel) -> int | None:
    """The cells across it, by --edges or --spacing for the channel or for one of its ends."""
    region, control, counts = job.region, job.request.control, set()
    ends: Points = np.array([channel.right[[0, -1]], channel.left[[0, -1]]]).mean(0)
    names = {CHANNEL, *region.names[region.outline.nearest_segments(ends)[0]]} - {""}
    for name, (value, *_) in (*control.edges, *control.spacings):
        if name not in names:
            raise InputError(
                f"in a mask, --edges and --spacing set the cells across a river: name one of"
                f" {', '.join(sorted(names))}, not {name}"
            )
        is_count = name in dict(control.edges)
        counts.add(
            max(round(value if is_count else channel.width * region.frame.length / value), 1)
        )
    if len(counts) > 1:
        raise InputError("a river has as many cells across it all along; give one count or spacing")
    return counts.pop() if counts else None
