import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen_der, rosen_hess

from unamalla.errors import InputError
from unamalla.formula import Formula
from unamalla.formula.elementary import FUNCTIONS

POINT = np.array([0.3, 0.8, 0.5, 0.6])
ROSENBROCK = "sum(i=1..n-1, 100*(x[i+1]-x[i]^2)^2 + (1-x[i])^2)"


def differences(function, x):
    return np.array([function(x + h) - function(x - h) for h in 1e-6 * np.eye(x.size)]) / 2e-6


def assert_derivatives(text, x=POINT):
    formula = Formula(text, x.size)
    gradient, hessian = formula.evaluate(x)[1], formula.curvature(x).matrix
    close = {"rel": 1e-5, "abs": 1e-6}
    assert gradient == pytest.approx(differences(lambda x: formula.evaluate(x)[0], x), **close)
    assert hessian == pytest.approx(differences(lambda x: formula.evaluate(x)[1], x), **close)
    if not formula.constant:
        total = np.zeros(x.size + 1)
        np.add.at(total, formula.elements, formula.element_gradients(x))
        assert total[:-1] == pytest.approx(gradient)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function(name):
    assert_derivatives(f"x3*{name}(x1*x2)")


@pytest.mark.parametrize(
    "text",
    [
        "7",
        "x1",
        "x1/x2 - 3/x3 + x4/2",
        "x1^x2 + 2^x3 + x4^-1.5",
        "abs(x1 - x2)^3",
        "pro(i=1..n, x[i] - 0.3)",
        "pro(i=1..3, x[i]) + pro(i=1..1, x2^2) + pro(i=1..0, x[i])",
        "x1 + sum(i=1..0, x[i])",
        "sum(i=1..n, pro(j=1..i-1, x[j] + i)^2)",
        "-2*sum(i=1..n, sum(j=1..i, x[i]*x[j])/3) + sum(i=1..n, x[i])^2",
        "sum(i=0..3, (x1 - 0.3)^i)",
    ],
)
def test_operators_and_series(text):
    assert_derivatives(text)


def _compound(parts):
    forms = ["({}+{})", "({}-{})", "{}*{}", "{}/(2+cos({}))", "sen({}*{})", "atn({})^2*{}"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


@given(
    st.recursive(st.sampled_from(["x1", "x2", "x[i]", "0.7"]), _compound, max_leaves=6),
    st.sampled_from(["sum", "pro"]),
)
def test_random_formulas(term, series):
    assert_derivatives(f"{series}(i=2..n, {term})")


def test_derivatives_are_exact_to_rounding():
    x = np.random.default_rng(0).normal(size=50)
    formula = Formula(ROSENBROCK, 50)
    np.testing.assert_allclose(formula.evaluate(x)[1], rosen_der(x), rtol=1e-13)
    np.testing.assert_allclose(formula.curvature(x).matrix, rosen_hess(x), rtol=1e-13)


def test_terms_become_elements():
    rows = sorted(Formula(ROSENBROCK, 3).elements.tolist())
    assert rows == [[0, -1], [0, 1], [1, -1], [1, 2]]


def test_too_wide_a_term_is_refused():
    with pytest.raises(InputError, match="10,000 variables"):
        _ = Formula("sum(i=1..n, x[i])^2", 10_000).elements
