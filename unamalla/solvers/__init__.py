"""Minimise any smooth function. A method is a direction with a step rule, run by one driver."""

from unamalla.solvers.armijo import Armijo
from unamalla.solvers.conjugate import Beale, FletcherReeves, PolakRibiere, Shanno, SteepestDescent
from unamalla.solvers.constrained import interior_point
from unamalla.solvers.dense import Dense
from unamalla.solvers.driver import iterate, minimize
from unamalla.solvers.fletcher import Fletcher
from unamalla.solvers.krylov import conjugate_gradients
from unamalla.solvers.lbfgs import LBFGS
from unamalla.solvers.line_search import LineSearch
from unamalla.solvers.methods import METHODS, named
from unamalla.solvers.more_sorensen import more_sorensen
from unamalla.solvers.more_thuente import MoreThuente
from unamalla.solvers.newton import Newton, Steihaug, TruncatedNewton
from unamalla.solvers.outcome import Outcome, State
from unamalla.solvers.partitioned import Partitioned
from unamalla.solvers.problem import Curvature, Method, Objective, Separable
from unamalla.solvers.quasi_newton import SR1, Broyden
from unamalla.solvers.roots import Root, find_root
from unamalla.solvers.scipy_adapter import scipy_method
from unamalla.solvers.trust_region import TrustRegion, dogleg

__all__ = [
    "LBFGS",
    "METHODS",
    "SR1",
    "Armijo",
    "Beale",
    "Broyden",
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
    "Root",
    "Separable",
    "Shanno",
    "State",
    "SteepestDescent",
    "Steihaug",
    "TruncatedNewton",
    "TrustRegion",
    "conjugate_gradients",
    "dogleg",
    "find_root",
    "interior_point",
    "iterate",
    "minimize",
    "more_sorensen",
    "named",
    "scipy_method",
]
