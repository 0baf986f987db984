"""Minimise any smooth function. A method is a direction with a step rule, run by one driver."""

from unamalla.solvers.armijo import Armijo
from unamalla.solvers.conjugate import Beale, FletcherReeves, PolakRibiere, Shanno, SteepestDescent
from unamalla.solvers.dense import Dense
from unamalla.solvers.driver import Outcome, State, iterate, minimize
from unamalla.solvers.fletcher import Fletcher
from unamalla.solvers.krylov import conjugate_gradients
from unamalla.solvers.lbfgs import LBFGS
from unamalla.solvers.line_search import LineSearch
from unamalla.solvers.methods import METHODS
from unamalla.solvers.more_thuente import MoreThuente
from unamalla.solvers.newton import Newton, Steihaug, TruncatedNewton
from unamalla.solvers.partitioned import Partitioned
from unamalla.solvers.problem import Curvature, Method, Objective, Separable
from unamalla.solvers.trust_region import TrustRegion, dogleg

__all__ = [
    "LBFGS",
    "METHODS",
    "Armijo",
    "Beale",
    "Curvature",
    "Dense",
    "Fletcher",
    "FletcherReeves",
    "LineSearch",
    "Method",
    "MoreThuente",
    "Newton",
    "Objective",
    "Outcome",
    "Partitioned",
    "PolakRibiere",
    "Separable",
    "Shanno",
    "State",
    "SteepestDescent",
    "Steihaug",
    "TruncatedNewton",
    "TrustRegion",
    "conjugate_gradients",
    "dogleg",
    "iterate",
    "minimize",
]
