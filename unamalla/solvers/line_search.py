"""A method made of a direction and a step rule."""

import math
from dataclasses import dataclass

from unamalla.solvers.direction import Direction
from unamalla.solvers.line import Line, StepRule
from unamalla.solvers.problem import Point, Problem, norm


@dataclass(frozen=True)
class LineSearch:
    direction: Direction
    rule: StepRule

    def advance(self, problem: Problem, point: Point) -> tuple[Point, float] | None:
        if norm(point.gradient) == 0:
            return None
        while True:
            line = Line(problem, point, self.direction.propose(problem.objective, point))
            if -math.inf < line.start.slope < 0 and (step := self.rule.search(line)):
                new = line.point(step)
                self.direction.learn(problem.objective, point, new)
                return new, step * norm(line.direction)
            if not self.direction.forget():
                return None
