"""Typed constraints, as the interior-point method takes them."""

from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from unamalla.errors import InputError
from unamalla.formula.function import Formula
from unamalla.formula.syntax import parse_relations
from unamalla.solvers.constrained import check_size
from unamalla.solvers.problem import Array


class Constraints:
    """Relations between formulas in `size` variables.

    Parameters
    ----------
    texts
        Each is `a <= b`, `a >= b` or `a = b`, or a chain like `0 <= x <= 1`, which is two.
        They become a − b, or b − a for `>=`, which is to be at most zero, or zero.
    size
        The number of variables.

    Examples
    --------
    >>> constraints = Constraints(["0 <= x <= 1", "x*y = 2"], 2)
    >>> constraints.names
    ['0 <= x', 'x <= 1', 'x*y = 2']
    >>> constraints.evaluate(np.array([3.0, 4.0]))[0]
    array([-3.,  2., 10.])
    """

    def __init__(self, texts: Sequence[str], size: int) -> None:
        self.names: list[str] = []
        self._formulas: list[Formula] = []
        equal = []
        if texts:
            check_size(size, len(texts))
        for number, text in enumerate(texts, 1):
            try:
                for relation in parse_relations(text):
                    self._formulas.append(Formula(relation.excess, size))
                    self.names.append(relation.text)
                    equal.append(relation.equal)
                    if self._formulas[-1].constant:
                        raise InputError(f"{relation.text} has no variable")
            except InputError as error:
                raise InputError(f"constraint {number} of {len(texts)}: {error}") from None
        self.equal = np.array(equal, bool)
        single = [each.linear and each.unused.size == size - 1 for each in self._formulas]
        self.bound = np.array(single, bool) & ~self.equal

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """The values and their Jacobian."""
        values, jacobian = np.empty(self.equal.size), np.empty((self.equal.size, x.size))
        for row, formula in enumerate(self._formulas):
            values[row], jacobian[row] = formula.evaluate(x)
        return values, jacobian

    def uses(self, variable: int) -> bool:
        """Whether the variable, counted from 0, is in any constraint."""
        return any(variable not in formula.unused for formula in self._formulas)

    def mask(self, values: Callable[[Array], Array], points: Array) -> Array:
        """The values at each row of `points`, or nan where it breaks an inequality."""
        result = values(points)
        for formula in compress(self._formulas, ~self.equal):
            result[~(formula.values(points) <= 0)] = np.nan
        return result

    def hessian(self, x: Array, weights: Array) -> Array:
        """That of the weighted sum."""
        total = np.zeros((x.size, x.size))
        for weight, formula in zip(weights, self._formulas, strict=True):
            if weight and not formula.linear:
                used = np.delete(np.arange(x.size), formula.unused)
                total[used] += weight * formula.hessian_products(x, np.eye(x.size)[used])
        return total
