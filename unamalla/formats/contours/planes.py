"""The plane that a drawing in three dimensions lies in, and its own x and y."""

from typing import NamedTuple

import numpy as np

from unamalla.plane.points import Array, Points, as_complex


class Plane(NamedTuple):
    """`axes` are its x, its y and its normal, as rows; `height` is along that, to `tolerance`."""

    axes: Array
    height: float
    tolerance: float

    @property
    def is_level(self) -> bool:
        return bool(self.axes[2, 2] == 1)

    @property
    def remark(self) -> str:
        x, y = ("({:.3g}, {:.3g}, {:.3g})".format(*axis.round(9) + 0.0) for axis in self.axes[:2])
        return "" if self.is_level else f"the plane is not level; took x along {x} and y along {y}"

    def flat(self, points: Array) -> Points:
        return as_complex(points @ self.axes[:2].T)

    def is_like(self, other: "Plane") -> bool:
        is_parallel = np.allclose(self.axes, other.axes, atol=1e-6)
        return is_parallel and abs(self.height - other.height) <= self.tolerance


def plane_through(points: Array, tolerance: float) -> Plane | None:
    """None if they are in none. It is seen from above or, if upright, from the front or the
    right.
    """
    if np.ptp(points[:, 2]) <= tolerance:
        return Plane(np.eye(3), float(points[0, 2]), tolerance)
    offsets = points - points.mean(0)
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    if np.ptp(offsets @ normal) > tolerance:
        return None
    normal = np.where(np.abs(normal) < 1e-9, 0, normal)
    normal *= np.sign(normal[2] or -normal[1] or normal[0])
    x = np.cross((0, 0, 1), normal)
    x /= np.linalg.norm(x)
    return Plane(np.array([x, np.cross(normal, x), normal]), float(points[0] @ normal), tolerance)
