"""The combinations of parts that have names."""

from collections.abc import Callable

from unamalla.solvers.conjugate import Beale, FletcherReeves, PolakRibiere, Shanno
from unamalla.solvers.lbfgs import LBFGS
from unamalla.solvers.line_search import LineSearch
from unamalla.solvers.more_thuente import MoreThuente
from unamalla.solvers.newton import Newton, Steihaug, TruncatedNewton
from unamalla.solvers.partitioned import Partitioned
from unamalla.solvers.problem import Method
from unamalla.solvers.trust_region import TrustRegion, dogleg

# Conjugacy holds only if each search ends near the line's minimum.
_CLOSE = MoreThuente(flatness=0.1)

METHODS: dict[str, Callable[[], Method]] = {
    "fletcher-reeves": lambda: LineSearch(FletcherReeves(), _CLOSE),
    "polak-ribiere": lambda: LineSearch(PolakRibiere(), _CLOSE),
    "beale": lambda: LineSearch(Beale(), _CLOSE),
    "shanno": lambda: LineSearch(Shanno(), _CLOSE),
    "lbfgs": lambda: LineSearch(LBFGS(), MoreThuente()),
    "lbfgs-trust": lambda: TrustRegion(LBFGS(), dogleg),
    "truncated-newton": lambda: LineSearch(TruncatedNewton(), MoreThuente()),
    "truncated-newton-trust": lambda: TrustRegion(Newton(), Steihaug()),
    "partitioned": lambda: LineSearch(Partitioned(), MoreThuente()),
}
