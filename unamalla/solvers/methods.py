"""The combinations of parts that have names."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from unamalla.errors import InputError
from unamalla.options import check_choice
from unamalla.solvers.armijo import Armijo
from unamalla.solvers.conjugate import Beale, FletcherReeves, PolakRibiere, Shanno, SteepestDescent
from unamalla.solvers.direction import Direction, Model
from unamalla.solvers.fletcher import Fletcher
from unamalla.solvers.lbfgs import LBFGS
from unamalla.solvers.line import StepRule
from unamalla.solvers.line_search import LineSearch
from unamalla.solvers.more_sorensen import more_sorensen
from unamalla.solvers.more_thuente import MoreThuente
from unamalla.solvers.newton import Newton, Steihaug, TruncatedNewton
from unamalla.solvers.partitioned import Partitioned
from unamalla.solvers.problem import Method
from unamalla.solvers.quasi_newton import SR1, Broyden
from unamalla.solvers.trust_region import Subproblem, TrustRegion, dogleg


class _Recipe(NamedTuple):
    direction: Callable[[], Direction]
    step: str = "more-thuente"
    flatness: float = 0.9


# Conjugate directions, and DFP, need each search to end near the line's minimum.
_CLOSE = 0.1
_RECIPES = {
    "steepest-descent": _Recipe(SteepestDescent, flatness=_CLOSE),
    "newton": _Recipe(Newton),
    "newton-trust": _Recipe(Newton, "more-sorensen"),
    "bfgs": _Recipe(Broyden),
    "dfp": _Recipe(partial(Broyden, 1.0), flatness=_CLOSE),
    "broyden": _Recipe(partial(Broyden, 0.5)),
    "sr1": _Recipe(SR1),
    "fletcher-reeves": _Recipe(FletcherReeves, flatness=_CLOSE),
    "polak-ribiere": _Recipe(PolakRibiere, flatness=_CLOSE),
    "beale": _Recipe(Beale, flatness=_CLOSE),
    "shanno": _Recipe(Shanno, flatness=_CLOSE),
    "lbfgs": _Recipe(LBFGS),
    "lbfgs-trust": _Recipe(LBFGS, "dogleg"),
    "truncated-newton": _Recipe(TruncatedNewton),
    "truncated-newton-trust": _Recipe(TruncatedNewton, "steihaug"),
    "partitioned": _Recipe(Partitioned),
}
_SEARCHES: dict[str, Callable[[float], StepRule]] = {
    "armijo": lambda _: Armijo(),
    "fletcher": lambda flatness: Fletcher(flatness=flatness),
    "more-thuente": lambda flatness: MoreThuente(flatness=flatness),
}
_REGIONS: dict[str, Callable[[], Subproblem]] = {
    "dogleg": lambda: dogleg,
    "steihaug": Steihaug,
    "more-sorensen": lambda: more_sorensen,
}
STEPS = (*_SEARCHES, *_REGIONS)


def named(name: str, step: str | None = None) -> Method:
    """A fresh method, with its usual step rule or another."""
    check_choice("method", name, _RECIPES)
    recipe = _RECIPES[name]
    direction, step = recipe.direction(), recipe.step if step is None else step
    check_choice("step rule", step, STEPS)
    if step in _SEARCHES:
        return LineSearch(direction, _SEARCHES[step](recipe.flatness))
    if not isinstance(direction, Model):
        raise InputError(f"{name} has no model for a trust region; use {', '.join(_SEARCHES)}")
    return TrustRegion(direction, _REGIONS[step]())


def stores_matrix(method: Method) -> bool:
    """Whether the method needs memory and time that grow with n² and n³."""
    if isinstance(method, LineSearch):
        return isinstance(method.direction, Newton)
    if not isinstance(method, TrustRegion):
        return False
    if isinstance(method.model, Newton) or method.subproblem is more_sorensen:
        return True
    return method.subproblem is dogleg and not isinstance(method.model, LBFGS)


METHODS: dict[str, Callable[[], Method]] = {name: partial(named, name) for name in _RECIPES}
