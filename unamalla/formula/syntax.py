"""The grammar, by recursive descent.

equation = sum ["=" sum]
relation = sum ("<=" | ">=" | "=") sum {("<=" | ">=" | "=") sum}
sum      = product {("+" | "-") product}
product  = signed {("*" | "/") signed}
signed   = ("+" | "-") signed | atom ["^" signed]
atom     = number | name | "x[" sum "]" | function "(" sum ")" | "(" sum ")"
         | ("sum" | "pro") "(" name "=" sum ".." sum "," sum ")"
"""

from collections.abc import Callable
from dataclasses import dataclass

from unamalla.errors import InputError, notice
from unamalla.formula.elementary import FUNCTIONS
from unamalla.formula.tokens import Token, tokenize

MAX_DEPTH = 50
SERIES = ("sum", "pro", "prod")
_CLOSING = {"(": ")", "[": "]"}


@dataclass(frozen=True)
class Leaf:
    token: Token


@dataclass(frozen=True)
class Call:
    """A function, a minus sign, or x with an index."""

    token: Token
    argument: "Tree"


@dataclass(frozen=True)
class Chain:
    """Operators applied from the left. It is flat, so that a long sum is not a deep tree."""

    first: "Tree"
    rest: list[tuple[Token, "Tree"]]


@dataclass(frozen=True)
class Series:
    token: Token
    index: Token
    low: "Tree"
    high: "Tree"
    body: "Tree"


Tree = Leaf | Call | Chain | Series


@dataclass(frozen=True)
class Relation:
    text: str
    excess: Tree  # to be at most zero
    equal: bool


def parse(source: str, *, equation: bool = False) -> Tree:
    """An equation a = b becomes a − b."""
    parser = _Parser(tokenize(source))
    tree = parser.sum()
    if equation and (sign := parser.take("=")):
        tree = _difference(tree, sign, parser.sum())
    parser.finish()
    return tree


def parse_relations(source: str) -> list[Relation]:
    """One for each sign, so that a <= b <= c is two."""
    parser, relations = _Parser(tokenize(source)), []
    column, left = parser.ahead[-1].column, parser.sum()
    while sign := parser.take("<=", ">=", "=", "<", ">"):
        if sign.text in ("<", ">"):
            raise sign.error(f"write {sign.text}=, since a minimum may lie on the boundary")
        next_column, right = parser.ahead[-1].column, parser.sum()
        text = source[column - 1 : parser.ahead[-1].column - 1]
        low, high = (right, left) if sign.text == ">=" else (left, right)
        excess = _difference(low, sign, high)
        relations.append(Relation(" ".join(text.split()), excess, sign.text == "="))
        column, left = next_column, right
    if not relations:
        raise parser.expected("an operator, '<=', '>=' or '='")
    parser.finish()
    return relations


def _difference(left: Tree, sign: Token, right: Tree) -> Tree:
    return Chain(left, [(sign._replace(text="-"), right)])


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.ahead, self.depth = tokens[::-1], 0
        self._has_log = any(token.text == "log" for token in tokens)

    def finish(self) -> None:
        self.close("")
        if self._has_log:
            notice("log is to base 10; write ln for the natural logarithm, or log10")

    def sum(self) -> Tree:
        return self.chain(self.product, "+", "-")

    def product(self) -> Tree:
        return self.chain(self.signed, "*", "/")

    def chain(self, operand: Callable[[], Tree], *signs: str) -> Tree:
        first, rest = operand(), []
        while sign := self.take(*signs):
            rest.append((sign, operand()))
        return Chain(first, rest) if rest else first

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.ahead[-1].error(f"the formula is nested more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            tree = Call(sign, self.signed()) if sign.text == "-" else self.signed()
        else:
            tree = self.atom()
            if sign := self.take("^"):
                tree = Chain(tree, [(sign, self.signed())])
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        if bracket := self.take(*_CLOSING):
            return self.enclosed(bracket)
        if self.ahead[-1].kind not in ("number", "name"):
            raise self.expected("a number, a name or '('")
        token = self.ahead.pop()
        if token.text in SERIES:
            return self.series(token)
        if token.text in (*FUNCTIONS, "x") and (bracket := self.take(*_CLOSING)):
            return Call(token, self.enclosed(bracket))
        if token.text in FUNCTIONS:
            raise self.expected(f"'(' after {token.text}")
        if token.text.isalpha() and len(token.text) > 2 and self.take("("):
            raise token.error(f"unknown function {token.text!r}; there are {', '.join(FUNCTIONS)}")
        return Leaf(token)

    def enclosed(self, bracket: Token) -> Tree:
        tree = self.sum()
        self.close(_CLOSING[bracket.text])
        return tree

    def series(self, token: Token) -> Series:
        form = f"the form {token.text}(i=1..n, term)"

        def after(*signs: str) -> Tree:
            if not self.take(*signs):
                raise self.expected(form)
            return self.sum()

        if not self.take("(") or self.ahead[-1].kind != "name":
            raise self.expected(form)
        series = Series(token, self.ahead.pop(), after("=", ","), after("..", ","), after(","))
        self.close(")")
        return series

    def take(self, *texts: str) -> Token | None:
        return self.ahead.pop() if self.ahead[-1].text in texts else None

    def close(self, text: str) -> None:
        if self.take(text):
            return
        if self.ahead[-1].kind in ("number", "name") or self.ahead[-1].text in _CLOSING:
            raise self.expected("an operator such as '*'")
        raise self.expected(repr(text) if text else "an operator or the end")

    def expected(self, what: str) -> InputError:
        found = self.ahead[-1]
        shown = repr(found.text[:20]) if found.text else "the end"
        return found.error(f"expected {what} but found {shown}")
