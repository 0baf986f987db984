"""The outline of a region."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike

from unamalla.domain import repair, turns
from unamalla.domain.curve import Curve
from unamalla.domain.drawn import lying_on
from unamalla.errors import InputError, counted, muted, notice
from unamalla.limits import MAX_VERTICES
from unamalla.plane.points import Array, as_complex
from unamalla.plane.rings import coordinates, describe, frozen, nearest, norm, signed_area
from unamalla.plane.systems import declared


@dataclass(frozen=True, eq=False, init=False)
class Contour:
    """A counter-clockwise ring of `points`, the first not repeated, with clockwise `holes`.

    `corners` are the indices of the points at which sides 1 to 4 start, or None to have them
    chosen. They are given as indices into the points as passed, or as positions, each of which
    picks its nearest point. `geographic` points are longitude and latitude in degrees.
    `crs` names their reference system, like "EPSG:32614"; one in degrees implies `geographic`.
    `beta`, if given, says for each point how the index space turns there: 1 at a convex corner,
    -1 at a re-entrant one, otherwise 0. It adds up to 4.
    `open_edges` (K, 2, 2) are the tails and heads of those parts of the ring that are open sea.
    `curves` are the true arcs, ellipses and splines that runs of its points were taken from.
    Harmless flaws are repaired with a notice; others raise `InputError`.
    """

    points: Array = field(repr=False)
    holes: tuple[Array, ...] = field(repr=False)
    corners: tuple[int, ...] | None
    geographic: bool
    crs: str | None = field(repr=False)
    beta: turns.Turns | None = field(repr=False)
    open_edges: Array = field(repr=False)
    curves: tuple[Curve, ...] = field(repr=False)
    _given: tuple[Array, ...] = field(repr=False)
    _given_corners: np.ndarray | None = field(repr=False)
    _given_beta: turns.Turns | None = field(repr=False)

    def __init__(
        self,
        points: ArrayLike,
        holes: Iterable[ArrayLike] = (),
        *,
        corners: ArrayLike | None = None,
        geographic: bool = False,
        crs: str | None = None,
        beta: ArrayLike | None = None,
        open_edges: ArrayLike = (),
        curves: Sequence[Curve] = (),
    ) -> None:
        given = [coordinates(ring, "(N, 2)", "points") for ring in (points, *holes)]
        if (count := sum(map(len, given))) > MAX_VERTICES:
            raise InputError(f"{count:,} points are past the limit of {MAX_VERTICES:,}")
        if not all(map(len, given)):
            raise InputError("the outline or one of its holes has no points")
        crs, geographic = declared(crs, geographic, given[0])
        if geographic:
            given = _unwrapped(given)
        given_beta = None if beta is None else turns.checked(beta, given[0])
        ring, inner, starts, beta = _cleaned(given[0], given[1:], corners, given_beta)
        vars(self).update(
            points=frozen(ring),
            holes=tuple(frozen(h if signed_area(h) < 0 else h[::-1].copy()) for h in inner),
            corners=starts,
            geographic=geographic,
            crs=crs,
            beta=None if beta is None else frozen(beta),
            open_edges=frozen(np.array(open_edges, float).reshape(-1, 2, 2)),
            curves=lying_on(list(map(as_complex, (ring, *inner))), curves) if curves else (),
            _given=tuple(given),
            _given_corners=None if corners is None else np.array(corners),
            _given_beta=given_beta,
        )

    def with_corners(self, corners: ArrayLike | None) -> "Contour":
        """The same outline with other corners; indices count the points as first given."""
        points, *holes = self._given
        with muted():
            return Contour(
                points,
                holes,
                corners=corners,
                geographic=self.geographic,
                crs=self.crs,
                open_edges=self.open_edges,
                curves=self.curves,
                beta=self._given_beta,
            )

    def with_crs(self, crs: str | None) -> "Contour":
        """The same numbers, declared to be in a reference system. Nothing is projected.

        Parameters
        ----------
        crs : str or None
            A code, WKT or a PROJ string. None forgets the system and keeps `geographic`.

        Returns
        -------
        Contour

        Examples
        --------
        >>> Contour([[4, 52], [5, 52], [5, 53]]).with_crs("EPSG:4326").geographic
        True
        """
        points, *holes = self._given
        geographic = crs is None and self.geographic
        with muted():
            return Contour(
                points,
                holes,
                corners=self._given_corners,
                geographic=geographic,
                crs=crs,
                open_edges=self.open_edges,
                curves=self.curves,
                beta=self._given_beta,
            )

    @property
    def sides(self) -> list[Array]:
        """The four sides, each with both its ends. Needs corners."""
        if self.corners is None:
            raise InputError("the contour has no corners yet")
        return _sides(self.points, self.corners)

    @property
    def cut(self) -> int:
        """13 or 24 if those two sides are one cut to a hole, walked twice; otherwise 0."""
        if self.corners is not None:
            sides = self.sides
            for flag, there, back in ((13, sides[0], sides[2]), (24, sides[1], sides[3])):
                if _retraces(there, back):
                    return flag
        return 0

    @property
    def is_polygon(self) -> bool:
        """Whether it came as bare points, and not as a drawing's lines or curves."""
        return all(curve.name for curve in self.curves)

    @property
    def has_curves(self) -> bool:
        return any(curve.bends is not None for curve in self.curves)

    @property
    def region(self) -> shapely.Polygon:
        """The enclosed region as a valid polygon."""
        region = shapely.Polygon(self.points, self.holes)
        if self.corners is None or region.is_valid:
            return region
        return repair.with_holes(repair.repaired(self.points, self.points), list(self.holes))


def _cleaned(
    given: Array, holes: list[Array], corners: ArrayLike | None, beta: turns.Turns | None
) -> tuple[Array, list[Array], tuple[int, ...] | None, turns.Turns | None]:
    keep = repair.distinct(given)
    ring = given[keep]
    repair.check_area(ring)
    if repeats := int((~keep[:-1]).sum()):
        notice(f"dropped {counted(repeats, 'repeated point')}")
    # The corners and then the turns are followed through each change to the ring.
    chosen = np.empty(0, np.intp) if corners is None else _corner_indices(given, corners)
    marked = np.concatenate([chosen, np.flatnonzero(0 if beta is None else beta)], dtype=np.intp)
    places = (np.cumsum(keep) - 1)[marked]
    # A dropped point repeats the one before it, unless it closes the ring.
    places[norm(given[marked] - ring[0]) < norm(given[marked] - ring[places])] = 0

    region = shapely.Polygon(ring)
    if not region.is_valid:
        region = repair.repaired(ring, given)
    # A cut is part of the outline only when the sides are laid along it.
    if corners is None or not (region.interiors or _across_a_cut(ring, places[:4])):
        if holes:
            region = repair.with_holes(region, [hole[repair.distinct(hole)] for hole in holes])
        outer, *holes = (shapely.get_coordinates(r)[:-1] for r in shapely.get_rings(region))
        if not np.array_equal(outer, ring):
            outer = _walked_like(outer, ring)
            places = np.array([nearest(outer, ring[place]) for place in places], np.intp)
            ring = outer

    if signed_area(ring) < 0:
        notice("the outline runs clockwise; reversed it")
        ring = np.roll(ring[::-1], 1, axis=0)
        places = -places % len(ring)
    return (
        ring,
        holes,
        None if corners is None else _in_order(ring, places[:4]),
        None if beta is None else turns.carried(beta, given, ring, places[len(chosen) :]),
    )


def _across_a_cut(ring: Array, starts: np.ndarray) -> bool:
    """Whether two corners are one place, passed twice, as at the end of a wake."""
    return len(np.unique(ring[starts], axis=0)) < len(np.unique(starts))


def _corner_indices(given: Array, corners: ArrayLike) -> np.ndarray:
    try:
        chosen = np.asarray(corners)
    except ValueError:
        chosen = np.empty(0)
    if chosen.shape == (4, 2):
        return np.array([nearest(given, at) for at in coordinates(chosen, "(4, 2)", "corners")])
    if chosen.shape != (4,) or chosen.dtype.kind not in "iu":
        raise InputError("corners must be four point indices or four positions (x, y)")
    if chosen.min() < 0 or chosen.max() >= len(given):
        raise InputError(f"a corner is not among the outline's {len(given)} points")
    return chosen


def _walked_like(repaired: Array, ring: Array) -> Array:
    """The repaired ring with the start and direction of the ring it came from."""
    if signed_area(repaired) * signed_area(ring) < 0:
        repaired = repaired[::-1]
    repaired = np.roll(repaired, -nearest(repaired, ring[0]), axis=0)
    if not np.array_equal(repaired, ring):
        notice("repaired the outline where it touched, retraced or slightly crossed itself")
    return repaired


def _in_order(ring: Array, starts: np.ndarray) -> tuple[int, ...]:
    """Counter-clockwise from the first corner."""
    ordered = sorted(map(int, starts), key=lambda start: (start - starts[0]) % len(ring))
    for before, start in pairwise(ordered):
        if before == start:
            raise InputError(
                f"two corners fall on the point {describe(ring[start])}; the four must differ"
                " (a triangle needs a fourth point on one edge)",
                position=tuple(ring[start]),
            )
    return tuple(ordered)


def _sides(ring: Array, corners: Sequence[int]) -> list[Array]:
    ends = [*corners[1:], corners[0]]
    return [
        ring.take(np.arange(start, start + (end - start) % len(ring) + 1), axis=0, mode="wrap")
        for start, end in zip(corners, ends, strict=True)
    ]


def _retraces(there: Array, back: Array) -> bool:
    if not np.array_equal(there[[0, -1]], back[[-1, 0]]):
        return False
    line = shapely.LineString(there)
    return bool(line.hausdorff_distance(shapely.LineString(back)) <= 1e-6 * line.length)


def circles_a_pole(ring: Array) -> bool:
    """Whether a ring in degrees passes every longitude, with each edge going the short way."""
    steps = np.diff(ring[:, 0], append=ring[:1, 0])
    return bool(np.round(steps / 360).sum())


def _unwrapped(rings: list[Array]) -> list[Array]:
    """Longitudes that run on past 180° instead of jumping."""
    for ring in rings:
        if (wrong := (np.abs(ring) > (720, 90)).any(1)).any():
            vertex = int(wrong.argmax())
            raise InputError(
                f"{describe(ring[vertex])} is not a longitude and latitude in degrees",
                vertex=vertex if ring is rings[0] else None,
            )
        if circles_a_pole(ring):
            raise InputError(
                "the outline goes round a pole, where cells have no shape in degrees;"
                " project it to EPSG:3413 or EPSG:3031, as `read_contour` does"
            )
        ring[1:, 0] -= 360 * np.cumsum(np.round(np.diff(ring[:, 0]) / 360))
        middle = (rings[0][:, 0].min() + rings[0][:, 0].max()) / 2
        ring[:, 0] -= 360 * np.round((ring[:, 0].mean() - middle) / 360)
    return rings
