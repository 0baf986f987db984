from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from unamalla.formula import Formula
from unamalla.solvers import METHODS, minimize, named

SCALES = [1e-12, 1, 1e12]


def run(text, start, method="lbfgs", scale=1, **keywords):
    return minimize(Formula(f"{scale}*({text})", len(start)), start, named(method), **keywords)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=8)
@given(st.floats(-12, 12), st.sampled_from([0, 7]))
@example(-12, 0)
@example(12, 7)
def test_the_functions_units_do_not_matter(method, power, least):
    outcome = run(f"{least} + (x-30)^2 + 3*(y-x)^2 + (y-30)^4/1e4", [0, 0], method, 10**power)
    assert outcome.success
    assert outcome.state.x == pytest.approx([30, 30], abs=1e-5)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("text", "start", "answer", "error"),
    [
        ("(x-1000)^2", [600], [1000], 1e-9),
        ("(x-2)^4 + (x-2*y)^2", [0, 3], [2, 1], 1e-5),
        ("x^4 - 8*x^3 + 24*x^2 - 32*x + 16", [0.3], [2], 1e-3),
        ("1e-12*(x-5)^2 + (y-1)^2", [0, 0], [5, 1], 1e-6),
        ("(x/3e-10 - 1)^4", [4e-10], [3e-10], 1e-5),
        ("exp(x) - 2*x", [40], [np.log(2)], 1e-5),
        ("x^4 + y^2", [0, 0], [0, 0], 0),
    ],
)
def test_awkward_minima_are_found(scale, text, start, answer, error):
    outcome = run(text, start, scale=scale)
    assert outcome.success
    assert outcome.state.x == pytest.approx(answer, rel=error, abs=0)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("text", "start", "status"),
    [
        ("1/x", [1], "unbounded"),
        ("tanh(x)", [0], "unbounded"),
        ("1 + exp(-x) + y^2", [0, 1], "unbounded"),
        ("exp(-1000*x)", [0], "unbounded"),  # the first step lands where it underflows
        ("x^2 - y^2", [1, 0], "saddle"),
        ("x^2 - 1e-6*y^2", [1, 0], "saddle"),
        ("x^3", [0], "saddle"),
        ("x*y*z", [0, 0, 0], "saddle"),
        ("1e20 + (x-5)^2", [0], "stalled"),
    ],
)
def test_what_is_no_minimum_is_no_success(scale, text, start, status):
    assert run(text, start, scale=scale).status == status


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    "text", ["(x^2 + y^2 - 9)^2", "x^2 + 2*x*y + y^2 - 2*x - 2*y + 1", "(abs(x) + x)^2"]
)
def test_a_valley_or_a_floor_is_a_minimum(scale, text):
    assert run(text, [1, 0.3], scale=scale).success


def test_a_variable_near_zero_is_not_thereby_in_small_units():
    assert run("1 + (x-1)^2 + y^2", [1, 3e-9]).status == "converged"
    steep = run("(x-1)^2 + cosh(1e9*y-1)", [1, 3e-9], "newton", 1e-18)
    assert steep.state.x == pytest.approx([1, 1e-9], rel=1e-4, abs=0)


def test_the_tolerance_bounds_the_gradient():
    loose, tight = (run("1e6*(x-2)^4", [0], tolerance=each).state for each in (1e-2, 1e-20))
    assert 1e-6 < abs(loose.gradient[0]) <= 1e-2
    assert abs(tight.gradient[0]) <= 1e-20


def test_a_slow_run_that_met_the_tolerance_succeeds_at_the_limit():
    statuses = [run("x^4", [1], "newton", max_iterations=limit).status for limit in (5, 20)]
    assert statuses == ["limit", "settled"]


@pytest.mark.parametrize("size", [2, 200])
def test_an_objective_needs_no_curvature(size):
    weights = 1e-12 * np.arange(1, size + 1)
    bowl = SimpleNamespace(evaluate=lambda x: (weights @ (x - 3) ** 2, 2 * weights * (x - 3)))
    outcome = minimize(bowl, np.zeros(size), named("lbfgs"))
    assert outcome.success
    assert outcome.state.x == pytest.approx(3, abs=1e-5)
