"""Between the user's coordinates and the solver's, in which the mean α is 1 at every size."""

from dataclasses import dataclass

import numpy as np

from unamalla.boundary.transfinite import resample
from unamalla.errors import InputError
from unamalla.geometry import Array
from unamalla.geometry.projection import units
from unamalla.geometry.rings import signed_area

Shape = tuple[int, int]


@dataclass(frozen=True)
class Frame:
    """Centres a region and scales it to unit area."""

    centre: Array
    scale: Array
    area: float

    @classmethod
    def around(cls, ring: Array, geographic: bool) -> "Frame":
        centre, stretch = ring.mean(0), units(ring, geographic)
        area = signed_area((ring - centre) * stretch)
        if not area > 1e-200:
            raise InputError("the boundary encloses no area")
        return cls(centre, stretch / np.sqrt(area), area)

    def inward(self, points: Array, shape: Shape = (2, 2)) -> Array:
        return (points - self.centre) * (self.scale * magnification(shape))

    def outward(self, points: Array, shape: Shape = (2, 2)) -> Array:
        world = points / (self.scale * magnification(shape))
        world += self.centre
        return world

    def length(self, distance: float, shape: Shape = (2, 2)) -> float:
        """A distance of the user's, in metres if geographic, as the solver measures it."""
        return distance * magnification(shape) / float(np.sqrt(self.area))

    def working(self, nodes: Array) -> Array:
        """The solver's (2, m, n) array for the user's (m, n, 2) nodes."""
        return np.ascontiguousarray(self.inward(nodes, nodes.shape[:2]).transpose(2, 0, 1))

    def nodes(self, x: Array) -> Array:
        return self.outward(x.transpose(1, 2, 0), shape_of(x))


def shape_of(x: Array) -> Shape:
    return x.shape[1], x.shape[2]


def magnification(shape: Shape) -> float:
    """The factor that gives a unit area one unit for each cell."""
    return float(np.sqrt((shape[0] - 1) * (shape[1] - 1)))


def resized(x: Array, shape: Shape) -> Array:
    """The same map from the square, sampled at another size."""
    scaled = x * (magnification(shape) / magnification(shape_of(x)))
    return resample(resample(scaled, shape[1], 2), shape[0], 1)
