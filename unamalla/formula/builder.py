"""From a syntax tree to a graph. A sum's terms become lanes, so no Python loop runs over them."""

import math
import re
from dataclasses import dataclass

import numpy as np

from unamalla.formula import graph
from unamalla.formula.elementary import FUNCTIONS, POWER
from unamalla.formula.graph import Indices, Node, gather, scatter
from unamalla.formula.syntax import SERIES, Call, Chain, Leaf, Series, Tree
from unamalla.formula.tokens import Token

MAX_WORK = 5_000_000
_OPERATORS = {
    "+": graph.ADD,
    "-": graph.SUBTRACT,
    "*": graph.MULTIPLY,
    "/": graph.DIVIDE,
    "^": POWER,
}
_VARIABLE = re.compile(r"x_?(\d+)|[xyz]")


@dataclass(frozen=True)
class _Scope:
    """The number of lanes, and each index's value in them."""

    lanes: int
    indices: dict[str, Indices]


class Builder:
    """Builds on the input `x` of `size` variables. `work` counts the operations on numbers."""

    def __init__(self, size: int) -> None:
        self.x, self.size, self.work = Node(), size, 0.0
        self.used = np.zeros(size, bool)
        self._constants = {"pi": math.pi, "e": math.e, "n": float(size)}

    def build(self, tree: Tree, scope: _Scope | None = None) -> Node:
        scope = scope or _Scope(1, {})
        match tree:
            case Leaf(token):
                return self._checked(token, self._leaf(token, scope), scope)
            case Call(token, argument):
                return self._checked(token, self._call(token, self.build(argument, scope)), scope)
            case Chain(first, rest):
                node = self.build(first, scope)
                for sign, operand in rest:
                    node = _OPERATORS[sign.text](node, self.build(operand, scope))
                    node = self._checked(sign, node, scope)
                return node
            case Series(token):
                return self._checked(token, self._series(tree, scope), scope)

    def _leaf(self, token: Token, scope: _Scope) -> Node:
        name = token.text
        if token.kind == "number":
            return Node(constant=np.full(scope.lanes, float(name)))
        if name in scope.indices:
            return Node(constant=scope.indices[name].astype(float))
        if name in self._constants:
            return Node(constant=np.full(scope.lanes, self._constants[name]))
        if variable := _VARIABLE.fullmatch(name):
            number = float(variable[1] or "xyz".index(name) + 1)
            return self._variable(token, Node(constant=np.full(scope.lanes, number)))
        raise token.error(f"unknown name {name[:20]!r}; variables are x1, x2, x[i], or x, y, z")

    def _call(self, token: Token, argument: Node) -> Node:
        if token.text == "x":
            return self._variable(token, argument)
        return -argument if token.text == "-" else FUNCTIONS[token.text](argument)

    def _variable(self, token: Token, index: Node) -> Node:
        numbers = _whole(token, index, "a variable's index")
        if (outside := numbers[(numbers < 1) | (numbers > self.size)]).size:
            known = (
                f"the variables are x1 to x{self.size}" if self.size > 1 else "x1 is the only one"
            )
            raise token.error(f"there is no x{outside[0]}: {known}")
        self.used[numbers - 1] = True
        return gather(numbers - 1, self.size)(self.x)

    def _series(self, series: Series, scope: _Scope) -> Node:
        token, name = series.token, series.index.text
        if name in (*self._constants, *scope.indices, *FUNCTIONS, *SERIES) or _VARIABLE.fullmatch(
            name
        ):
            raise series.index.error(f"{name} already has a meaning; call the index i, j or k")
        low, high = (
            _whole(token, self.build(end, scope), "a limit") for end in (series.low, series.high)
        )
        counts = np.maximum(high - low + 1, 0)
        self._spend(token, counts.sum(dtype=float) * (2 + len(scope.indices)))
        parents, offsets = _spread(counts)
        indices = {outer: values[parents] for outer, values in scope.indices.items()}
        body = self.build(
            series.body, _Scope(parents.size, indices | {name: low[parents] + offsets})
        )
        return (
            scatter(parents, scope.lanes)(body) if token.text == "sum" else _product(body, counts)
        )

    def _checked(self, token: Token, node: Node, scope: _Scope) -> Node:
        self._spend(token, scope.lanes)
        if not (node.varies or np.isfinite(node.constant).all()):
            raise token.error("this has no finite value")
        return node

    def _spend(self, token: Token, work: float) -> None:
        self.work += work
        if self.work > MAX_WORK:
            raise token.error(f"written out, the formula has more than {MAX_WORK:,} operations")


def _whole(token: Token, node: Node, what: str) -> Indices:
    if node.varies:
        raise token.error(f"{what} cannot depend on the variables")
    numbers = np.rint(np.clip(node.constant, -1e15, 1e15))
    if (wrong := np.abs(numbers - node.constant) > 1e-9).any():
        found = node.constant[wrong][0]
        raise token.error(f"{what} must be a whole number of up to 15 digits, not {found:g}")
    return numbers.astype(np.intp)


def _spread(counts: Indices) -> tuple[Indices, Indices]:
    """For runs of these lengths laid end to end: each lane's run, and its place in it."""
    runs = np.repeat(np.arange(counts.size), counts)
    return runs, np.arange(runs.size) - (np.cumsum(counts) - counts)[runs]


def _product(factors: Node, counts: Indices) -> Node:
    """Multiply each run's lanes in pairs until one is left. Zero factors need no care."""
    while (counts != 1).any():
        halves = np.maximum((counts + 1) // 2, 1)
        runs, offsets = _spread(halves)
        sides = []
        for place in (2 * offsets, 2 * offsets + 1):
            present = place < counts[runs]
            source = ((np.cumsum(counts) - counts)[runs] + place)[present]
            picked = gather(source, int(counts.sum()))(factors)
            ones = Node(constant=1.0 - present)
            sides.append(scatter(np.flatnonzero(present), runs.size)(picked) + ones)
        factors, counts = sides[0] * sides[1], halves
    return factors
