import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unamalla.formula import System
from unamalla.solvers import find_root
from unamalla.solvers.roots import ROOT_METHODS


@pytest.mark.parametrize("method", ROOT_METHODS)
def test_each_method_finds_a_known_root(method):
    root = find_root(System(["3*x + y^3/8 = 4", "x^2 + 4*y = 9"]), [0.5, 1], method)
    assert root.success
    assert root.path[-1] == pytest.approx([1, 2], abs=1e-9)


def test_newton_takes_herons_steps():
    path = find_root(System(["x^2 = 2"]), [1], "newton").path
    assert np.ravel(path[:4]) == pytest.approx([1, 3 / 2, 17 / 12, 577 / 408], rel=1e-14)


@pytest.mark.parametrize(
    ("equations", "start", "answer"),
    [
        (["x1-13+((5-x2)*x2-2)*x2", "x1-29+((x2+1)*x2-14)*x2"], [0.5, -2], [5, 4]),
        (["x^3 - 2*x + 2"], [0], [-1.76929235]),
        (["x^3 - 3*x = 18"], [-1], [3]),
    ],
)
def test_the_homotopy_passes_where_newton_stalls(equations, start, answer):
    assert not find_root(System(equations), start, "newton").success
    root = find_root(System(equations), start)
    assert (root.method, root.success) == ("homotopy", True)
    assert root.path[-1] == pytest.approx(answer)


@pytest.mark.parametrize("method", ["auto", *ROOT_METHODS])
@pytest.mark.parametrize(
    "equations", [["x^2 + 1"], ["ln(x - 5)"], ["sqrt(x) + 1"], ["x + y = 1", "x + y = 2"]]
)
def test_no_root_is_no_success(method, equations):
    assert not find_root(
        System(equations), np.ones(len(equations)), method, max_iterations=40
    ).success


@pytest.mark.parametrize(("equation", "start"), [("tan(x)", np.pi / 2), ("sin(x) + 2", 1e17)])
def test_rounding_excuses_neither_a_pole_nor_a_wave(equation, start):
    assert not find_root(System([equation]), [start], "newton", max_iterations=0).success


@pytest.mark.parametrize(
    ("equations", "answer"),
    [
        (["x^2 = 2e10"], [2e10**0.5]),
        (["x^2 = 2e20"], [2e20**0.5]),
        (["1e9*(x - 2)", "y^2/1e9 = 9e-9"], [2, 3]),
    ],
)
def test_badly_scaled_equations(equations, answer):
    root = find_root(System(equations), np.ones(len(answer)), "newton")
    assert root.success
    assert root.path[-1] == pytest.approx(answer, rel=1e-2)


@pytest.mark.parametrize("method", ROOT_METHODS)
@given(st.floats(-12, 12), st.floats(-12, 12))
def test_each_equations_units_do_not_matter(method, first, second):
    system = System([f"{10**first}*(3*x + y^3/8 - 4)", f"{10**second}*(x^2 + 4*y - 9)"])
    root = find_root(system, [0.5, 1], method)
    assert root.success
    assert root.path[-1] == pytest.approx([1, 2], abs=1e-9)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    ("equation", "answer", "error"),
    [
        ("(x-1)^5", 1, 1e-9),
        ("x^3 - 3*x^2 + 3*x - 1", 1, 1e-4),
        ("x^4 - 4.4*x^3 + 7.26*x^2 - 5.324*x + 1.4641", 1.1, 1e-3),
        ("exp(x) - 1.001", np.log(1.001), 1e-10),
        ("sqrt(x)", 0, 1e-10),
    ],
)
def test_multiple_and_blurred_roots(scale, equation, answer, error):
    root = find_root(System([f"{scale}*({equation})"]), [3.3], "newton")
    assert root.success
    assert root.path[-1] == pytest.approx([answer], abs=error)


@pytest.mark.parametrize("method", ROOT_METHODS)
def test_each_method_finds_a_triple_root(method):
    root = find_root(System(["x^3"]), [1], method, max_iterations=150)
    assert root.success
    assert root.path[-1] == pytest.approx([0], abs=1e-7)


@pytest.mark.parametrize("equation", ["1/x", "exp(-x)", "tanh(x) = 1", "atan(x) = pi/2"])
def test_a_drift_is_no_root(equation):
    assert "drifts" in find_root(System([equation]), [1], max_iterations=100).problem


@pytest.mark.parametrize("equations", [["x^2 + 1e-12"], ["1e-12*(x + y - 1)", "1e-12*(x + y - 2)"]])
def test_a_small_residual_is_no_root(equations):
    assert not find_root(System(equations), np.ones(len(equations)), "newton").success


def test_an_equation_that_has_underflowed_does_not_hold():
    assert not find_root(System(["exp(-x)"]), [800], "newton").success


def test_newton_balances_the_equations_again_after_a_far_start():
    root = find_root(System(["exp(x) = 2", "y^2 = 2"]), [80, 1], "newton")
    assert root.path[-1] == pytest.approx([np.log(2), 2**0.5])
