"""Outlines from loose curves, each a `RawOutline` of one path, named by its layer."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely

from unamalla.errors import InputError, notice
from unamalla.formats.contours.gaps import meeting_point
from unamalla.formats.contours.raw import RawOutline, nested
from unamalla.plane.points import Array, as_complex
from unamalla.plane.rings import arc_lengths, closed, describe, norm

# As shares of the drawing's size: ends that are one point, and a gap that is a slip of the hand.
SNAP = 1e-6
GAP = 0.01
OFFER = "--zones meshes all the faces and lines of a drawing"


def drawn(curves: Sequence[RawOutline], part: str) -> list[RawOutline]:
    """The whole drawing's outlines, and then as spares those of each layer, called a `part`."""
    rings, loose = _rings(curves)
    if not rings:  # an outline may be left open, but not where it branches
        if len(loose) > 1 and len(_free_ends(loose)) < 2 * len(loose):
            raise _unclosed(loose)
        return _by_layer([chain for chain in loose if len(chain.rings[0]) > 2], [], part)
    if loose:
        notice(f"{left_out(loose)}; {OFFER}")
    return _by_layer(rings, loose, part)


def joined(curves: Sequence[RawOutline]) -> list[RawOutline]:
    """The curves, with those that meet end to end made one."""
    tolerance = SNAP * _size(curves)
    rings, loose = _sorted(curves, tolerance)
    chains = _merged(_snapped(loose, tolerance))
    return list(curves) if len(chains) == len(loose) else rings + chains


def left_out(loose: Sequence[RawOutline]) -> str:
    path = max((curve.rings[0] for curve in loose), key=lambda path: arc_lengths(path)[-1])
    lines = "1 open line," if len(loose) == 1 else f"{len(loose)} open lines, the longest"
    return f"left out {lines} from {describe(path[0])} to {describe(path[-1])}"


def _by_layer(rings: list[RawOutline], loose: list[RawOutline], part: str) -> list[RawOutline]:
    layers, strays = _layers(rings), _layers(loose)
    copies = {np.unique(ring.rings[0], axis=0).tobytes(): ring for ring in rings}
    whole = _guarded(nested(list(copies.values())), loose)
    if len(layers.keys() | strays.keys()) < 2:
        return whole
    # Holes may have a layer of their own, but so may a frame around the drawing.
    alone = [o for name, own in layers.items() for o in _guarded(nested(own), strays[name])]
    if len(layers) > 1 and any(len(outline.rings) > 1 for outline in whole):
        remark = (
            f"the drawing has outlines in several {part}s; --feature takes one alone by name,"
            " and --zones all"
        )
        whole = [replace(outline, names=(), remarks=[remark]) for outline in whole]
    elif len(copies) == len(rings) and not any(outline.fault for outline in whole):
        return whole
    else:
        whole = [replace(outline, names=()) if outline.fault else outline for outline in whole]
    return whole + [replace(outline, spare=True) for outline in alone]


def _layers(curves: Iterable[RawOutline]) -> dict[str, list[RawOutline]]:
    layers = defaultdict(list)
    for curve in curves:
        layers[curve.names[0].casefold() if curve.names else ""].append(curve)
    return layers


def _guarded(outlines: list[RawOutline], loose: list[RawOutline]) -> list[RawOutline]:
    """A ring that open lines surround is an island whose outer ring failed to close."""
    if not (bent := [curve for curve in loose if len(curve.rings[0]) > 2]):
        return outlines
    hull = shapely.MultiLineString([curve.rings[0] for curve in bent]).convex_hull
    if sum(arc_lengths(curve.rings[0])[-1] for curve in bent) < hull.length / 2:
        return outlines
    fault = _unclosed(bent)
    return [
        replace(o, fault=fault) if shapely.contains_xy(hull, *o.rings[0].T).all() else o
        for o in outlines
    ]


def _unclosed(loose: Sequence[RawOutline]) -> InputError:
    path = max((curve.rings[0] for curve in loose), key=lambda path: arc_lengths(path)[-1])
    free = _free_ends(loose)
    for end in map(tuple, path[[0, -1]].tolist()):
        if end not in free:
            return InputError(
                f"the outline's lines branch at {describe(end)}; {OFFER}", position=end
            )
    x, y = path[-1].tolist()
    others = np.array([end for end in free if end != (x, y)])
    across = others[norm(others - (x, y)).argmin()]
    cause = f"the outline has a gap from {describe((x, y))} to {describe(across)}; close it"
    return InputError(cause, position=(x, y))


def _rings(curves: Sequence[RawOutline]) -> tuple[list[RawOutline], list[RawOutline]]:
    """The rings and the lines that are left, by ever bolder ways to close them."""
    size = _size(curves)
    rings, loose = _sorted(curves, SNAP * size)
    rings = [replace(ring, rings=[closed(ring.rings[0][:-1])]) for ring in rings]
    layers = _layers(_snapped(loose, SNAP * size))
    loose = [chain for layer in layers.values() for chain in _merged(layer)]
    for join in (list, _merged, _pruned, lambda lines: _bridged(lines, GAP * size), _pruned):
        found, loose = _sorted(join(loose), 0)
        rings += found
    return rings, loose


def _size(curves: Sequence[RawOutline]) -> float:
    points = np.concatenate([np.zeros((0, 2)), *(curve.rings[0] for curve in curves)])
    return float(np.ptp(points, axis=0).max()) if len(points) else 0.0


def _sorted(
    curves: Iterable[RawOutline], tolerance: float
) -> tuple[list[RawOutline], list[RawOutline]]:
    """The closed curves and the open ones."""
    rings: list[RawOutline] = []
    loose: list[RawOutline] = []
    for curve in curves:
        path = curve.rings[0]
        closes = len(path) > 3 and norm(path[-1] - path[0]) <= tolerance
        (rings if closes else loose).append(curve)
    return rings, loose


def _ends(curves: Sequence[RawOutline]) -> Array:
    return np.array([curve.rings[0][[0, -1]] for curve in curves]).reshape(-1, 2)


def _free_ends(curves: Sequence[RawOutline]) -> dict[tuple[float, float], int]:
    """The ends that meet no other, each with the number of its curve."""
    ends, first, counts = np.unique(_ends(curves), axis=0, return_index=True, return_counts=True)
    free = counts == 1
    return dict(zip(map(tuple, ends[free].tolist()), (first[free] // 2).tolist(), strict=True))


def _snapped(curves: Sequence[RawOutline], tolerance: float) -> list[RawOutline]:
    ends = _ends(curves)
    dots = shapely.points(ends)
    end, near = shapely.STRtree(dots).query(dots, "dwithin", tolerance)
    first = np.arange(len(ends))
    np.minimum.at(first, end, near)
    return [
        replace(curve, rings=[np.vstack([start, curve.rings[0][1:-1], stop])])
        for curve, (start, stop) in zip(curves, ends[first].reshape(-1, 2, 2), strict=True)
    ]


def _key(path: Array) -> bytes:
    return min(path.tobytes(), path[::-1].tobytes())


def _merged(curves: Sequence[RawOutline]) -> list[RawOutline]:
    """Joined wherever just two ends meet. A curve that is drawn twice counts once."""
    if not curves:
        return []
    paths = {_key(curve.rings[0]): curve.rings[0] for curve in curves}
    at = {tuple(p): curve for curve in curves for p in curve.rings[0][[0, 1, -2, -1]].tolist()}
    chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(paths.values()))))
    return [
        replace(at.get(tuple(path[1]), at[tuple(path[0])]), rings=[path], lines=None)
        for path in map(shapely.get_coordinates, chains)
    ]


def _pruned(curves: Sequence[RawOutline]) -> list[RawOutline]:
    """Merged without the lines that lead nowhere, or from one ring to another."""
    _, cuts, dangles, _ = shapely.polygonize_full([shapely.LineString(c.rings[0]) for c in curves])
    idle = {_key(shapely.get_coordinates(line)) for line in shapely.get_parts([cuts, dangles])}
    return _merged([curve for curve in curves if _key(curve.rings[0]) not in idle]) + [
        curve for curve in curves if _key(curve.rings[0]) in idle
    ]


def _bridged(curves: Sequence[RawOutline], reach: float) -> list[RawOutline]:
    """Merged across the small gaps between free ends that are each other's nearest."""
    free = _free_ends(curves)
    if len(free) < 2:
        return list(curves)
    ends, owners = np.array(list(free)), [curves[number] for number in free.values()]
    dots = shapely.points(ends)
    pairs = shapely.STRtree(dots).query_nearest(dots, reach, exclusive=True, all_matches=False)
    nearest = dict(pairs.T.tolist())
    gaps = [
        (end, other)
        for end, other in nearest.items()
        if end < other
        and nearest.get(other) == end
        # Not the two ends of a tick mark.
        and 5 * norm(ends[end] - ends[other])
        < max(arc_lengths(owners[side].rings[0])[-1] for side in (end, other))
    ]
    paths, bridges, numbers = [curve.rings[0].copy() for curve in curves], [], [*free.values()]
    for gap in gaps:
        own = [paths[numbers[k]] for k in gap]
        edges = [
            p[-2:] if (p[-1] == ends[k]).all() else p[1::-1] for p, k in zip(own, gap, strict=True)
        ]
        if (point := meeting_point(as_complex(edges[0]), as_complex(edges[1]))) is None:
            bridges.append(replace(owners[gap[0]], rings=[ends[[*gap]]]))
        else:
            edges[0][1] = edges[1][1] = point.real, point.imag
    if gaps:
        a, b = max((ends[[*gap]] for gap in gaps), key=lambda pair: norm(pair[1] - pair[0]))
        said = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps, the widest"
        notice(f"closed {said} of {norm(b - a):.3g} at {describe(a)}")
    moved = [replace(curve, rings=[path]) for curve, path in zip(curves, paths, strict=True)]
    return _merged([*moved, *bridges])
