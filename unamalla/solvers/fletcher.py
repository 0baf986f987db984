"""Fletcher's search for the strong Wolfe conditions: find a bracket, then section it."""

from dataclasses import dataclass

from unamalla.solvers.line import MAX_TRIALS, Line, Sample, clamp, cubic_minimum


@dataclass(frozen=True)
class Fletcher:
    decrease: float = 1e-4
    flatness: float = 0.9

    def search(self, line: Line, step: float = 1.0) -> float:
        best = previous = line.start
        other: Sample | None = None  # the bracket's far end, once there is one
        for _ in range(MAX_TRIALS):
            trial = line(step)
            if not line.decreases(trial, self.decrease) or trial.value >= best.value:
                other = trial
            elif abs(trial.slope) <= -self.flatness * line.start.slope:
                return step
            else:
                if trial.slope * (step - best.step) > 0:
                    other = best
                previous, best = best, trial
            if other is None:
                step = _interpolate(previous, best, 2, 10)
            elif line.negligible(other.step - best.step):
                break
            else:
                step = _interpolate(best, other, 0.1, 0.5)
        return best.step


def _interpolate(a: Sample, b: Sample, near: float, far: float) -> float:
    """The cubic's minimum, kept between two multiples of the way from a to b."""
    width = b.step - a.step
    step = cubic_minimum(a, b)
    if (step - a.step) * width < 0:  # the cubic turned before a, and falls from there on
        return a.step + far * width
    return clamp(step, a.step + near * width, a.step + far * width)
