import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unamalla.errors import InputError
from unamalla.formula import Formula, System, plane_function

POINT = np.array([0.5, 2.0, 3.0])


def value(text):
    return Formula(text, 3).evaluate(POINT)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("9-5-2", 2),
        ("9+5*2", 19),
        ("8/4/2", 1),
        ("2^3^2", 512),
        ("-x2^2", -4),
        ("2**-x2", 0.25),
        ("2*-+x3", -6),
        ("(-x2)^3", -8),
        ("1.5E+1 + .5 + 2.", 17.5),
        ("X + y*Z", 6.5),
        ("x_1 + x[2] + x(n)", 5.5),
        ("x2² − 2·π × e", 4 - 2 * math.pi * math.e),
        ("sum(i=1..n, i*x[i])", 13.5),
        ("SUM(i, 1, 3, x(i))", 5.5),
        ("sum(i=1..n, x1)", 1.5),
        ("pro(i=1..n, x[i]) + prod(k=1..5, k)", 123),
        ("sum(i=2..1, x[i]) + pro(i=2..1, x[i])", 1),
        ("sum(i=1..n, pro(j=1..i-1, x[j]))", 2.5),
        ("sum(i=1..3, sum(j=i..3, (-1)^j*x[i]))", -3.5),
        ("+".join(["x1"] * 3000), 1500),
    ],
    ids=lambda case: str(case)[:30],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("names", "function"),
    [
        ("sen Sen sEn sin", math.sin),
        ("cos", math.cos),
        ("tan", math.tan),
        ("asn asin", math.asin),
        ("acs acos", math.acos),
        ("atn atan", math.atan),
        ("hsn senh sinh", math.sinh),
        ("hcs cosh", math.cosh),
        ("htn tanh", math.tanh),
        ("LN", math.log),
        ("log log10", math.log10),
        ("exp", math.exp),
        ("abs", abs),
        ("sqrt raiz", math.sqrt),
    ],
)
def test_functions(names, function):
    for name in names.split():
        assert value(f"{name}(x1)") == pytest.approx(function(0.5))


def test_log_says_its_base(caplog):
    value("ln(x1) + log10(x1)")
    assert not caplog.text
    value("log(x1)")
    assert "base 10" in caplog.text


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("x1 + * x2", 6, "expected a number"),
        ("(x1 + 2", 8, "expected ')'"),
        ("x1 + 2)", 7, "found ')'"),
        ("2x1", 2, "operator"),
        ("2(x1)", 2, "operator"),
        ("x1 $ 2", 4, "unexpected character"),
        ("1 + foo(x1)", 5, "unknown function"),
        ("1 + w", 5, "unknown name"),
        ("sen x1", 5, "'(' after sen"),
        ("x1 = 2", 4, "found '='"),
        ("x1 + x4", 6, "no x4"),
        ("x0", 1, "no x0"),
        ("x" + "9" * 400, 1, "whole number"),
        ("sum(i=1..n, x[i+1])", 13, "no x4"),
        ("x[1.5]", 1, "whole number"),
        ("x[x1]", 1, "cannot depend"),
        ("sum(x1)", 7, "sum(i=1..n, term)"),
        ("sum(n=1..2, x1)", 5, "already has a meaning"),
        ("sum(i=1..2, i) + i", 18, "unknown name"),
        ("x1 + 1/0", 7, "no finite value"),
        ("9^9^9^9", 4, "no finite value"),
        ("sum(i=1..1e12, x1)", 1, "operations"),
        ("sum(i=1..9999, sum(j=1..9999, x1))", 16, "operations"),
        ("(" * 2000 + "x1" + ")" * 2000, 51, "nested"),
        ("-" * 2000 + "x1", 51, "nested"),
        ("x^" * 2000 + "x", 101, "nested"),
        ("__import__('os')", 1, "unexpected character"),
        ("x1.real", 3, "unexpected character"),
    ],
    ids=lambda case: str(case)[:30],
)
def test_errors_point_at_their_column(text, column, cause):
    with pytest.raises(InputError) as caught:
        value(text)
    message, excerpt, caret = str(caught.value).split("\n")
    assert message.startswith(f"column {column}: ")
    assert cause in message
    assert excerpt[len(caret) - 1 :][:1] == text[column - 1 : column]


@pytest.mark.parametrize(
    ("text", "cause"), [(" ", "empty"), ("x+" * 5000 + "x", "10,000")], ids=["empty", "long"]
)
def test_length_is_limited(text, cause):
    with pytest.raises(InputError, match=cause):
        value(text)


PIECES = [
    "x1",
    "y",
    "x[",
    "]",
    "sen(",
    "sum(i=1..n,",
    "pro(j=2..",
    "i",
    "0",
    "2",
    "ſ",
    *"()+-*/^,=²",
]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=9))
def test_any_text_is_a_formula_or_an_input_error(text):
    with suppress(InputError):
        formula = Formula(text, 3)
        assert formula.evaluate(POINT)[1].shape == formula.curvature(POINT).product(POINT).shape


def test_a_system_names_the_equation_at_fault():
    with pytest.raises(InputError, match="equation 2 of 2: column 5: there is no x3"):
        System(["x = y", "x + z"])


def test_plane_functions_take_arrays():
    x, y = np.random.default_rng(0).normal(size=(2, 700, 300))
    bumps = plane_function("1 + sum(i=1..3, exp(-(x-i)^2 - y^2))")
    np.testing.assert_allclose(
        bumps(x, y), 1 + sum(np.exp(-((x - i) ** 2) - y**2) for i in (1, 2, 3))
    )
    assert plane_function("2")(x, 0).shape == x.shape
    assert np.isnan(plane_function("ln(x)")(-1, 0))
