"""What a line search and a trust region ask of the part that knows the function's shape."""

from abc import ABC, abstractmethod

from unamalla.solvers.problem import Array, Curvature, Objective, Point


class Direction(ABC):
    @abstractmethod
    def propose(self, objective: Objective, point: Point) -> Array:
        """A way down, scaled so that the unit step is the best guess."""

    def learn(self, objective: Objective, old: Point, new: Point) -> None:  # noqa: B027
        """Take note of an accepted step."""

    def forget(self) -> bool:
        """Drop what was learnt. True if the next proposal will differ for it."""
        return False


class Model(Direction):
    """A direction that minimises a quadratic model, and so can serve a trust region too."""

    def curvature(self, objective: Objective, point: Point) -> Curvature:
        return objective.curvature(point.x)
