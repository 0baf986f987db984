import math

import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse import csr_array

from unamalla import solvers
from unamalla.formula import Formula
from unamalla.solvers import METHODS, scipy_method

START = [-1.2, 1.0]


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("jac", [None, lambda x, a: 2 * (x - a) * [1, 5]])
def test_every_method_runs_under_scipy(name, jac):
    def bowl(x, a):
        return (x - a) ** 2 @ [1, 5]

    result = minimize(bowl, START, args=(3,), jac=jac, method=scipy_method(name))
    assert result.success
    assert result.x == pytest.approx([3, 3], abs=1e-5)


@pytest.mark.parametrize("name", ["newton-trust", "truncated-newton"])
@pytest.mark.parametrize(
    "second",
    [
        {"hess": rosen_hess},
        {"hessp": rosen_hess_prod},
        {"hess": lambda x: csr_array(rosen_hess(x))},
    ],
)
def test_second_derivatives_are_used(name, second):
    result = minimize(rosen, START, jac=rosen_der, method=scipy_method(name), **second)
    assert result.x == pytest.approx([1, 1], abs=1e-5)
    assert result.nhev > 0
    assert result.njev == result.nfev


def test_a_composed_method_starts_fresh_each_time():
    method = scipy_method(solvers.LineSearch(solvers.Broyden(0.2), solvers.Fletcher()))
    first, second = (minimize(rosen, START, jac=rosen_der, method=method) for _ in range(2))
    assert first.success
    assert first.nfev == second.nfev


def test_elements_reach_the_partitioned_method():
    formula = Formula("sum(i=1..n-1, (x[i]-i)^2*i^2 + (x[i+1]-x[i])^2)", 60)
    parts = {"elements": formula.elements, "element_gradients": formula.element_gradients}
    whole, split = (
        minimize(
            formula.evaluate,
            np.zeros(60),
            jac=True,
            method=scipy_method("partitioned"),
            options=given,
        )
        for given in ({}, parts)
    )
    assert split.success
    assert split.nit < whole.nit / 2


def test_limits_and_callbacks_follow_scipys_conventions():
    method, seen = scipy_method("bfgs"), []
    result = minimize(rosen, START, method=method, options={"maxiter": 3}, callback=seen.append)
    assert (result.success, result.status, result.nit, len(seen)) == (False, 1, 3, 3)
    assert minimize(rosen, START, method=method, tol=10).nit < 5

    def stop(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    result = minimize(rosen, START, method=method, callback=stop)
    assert not result.success
    assert 0.1 < result.fun < 1


INTERIOR = scipy_method("interior-point")


@pytest.mark.parametrize(
    "constraints",
    [
        [
            {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
            {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x},
        ],
        NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40]),
    ],
)
@pytest.mark.parametrize("bounds", [[(1, 5)] * 4, Bounds(1, 5)])
def test_each_of_scipys_forms_solves_problem_71(constraints, bounds):
    def cost(x):
        return x[0] * x[3] * x[:3].sum() + x[2]

    result = minimize(cost, [1, 5, 5, 1], method=INTERIOR, bounds=bounds, constraints=constraints)
    assert result.success
    assert result.fun == pytest.approx(17.0140173, abs=1e-7)
    assert result.constr_violation < 1e-7


def test_the_multipliers_are_those_of_trust_constr():
    given = {
        "bounds": Bounds([-np.inf, -np.inf, 1], np.inf),
        "constraints": [
            LinearConstraint(csr_array([[1.0, 1, 0]]), 3, 9),
            LinearConstraint(csr_array([[1.0, -1, 0]]), 1, 1),
        ],
        "jac": lambda x: 2 * x,
        "hess": lambda x: 2 * np.eye(3),
    }
    ours, theirs = (
        minimize(lambda x: x @ x, [5, 1, 2], method=method, **given)
        for method in (INTERIOR, "trust-constr")
    )
    assert np.concatenate(ours.v) == pytest.approx(np.concatenate(theirs.v), abs=0.01)


def test_differences_stay_within_the_bounds():
    def cost(x):
        return x[0] + math.sqrt(x[0]) ** 4 + (x[1] - 2) ** 2

    result = minimize(cost, [-3, 0], method=INTERIOR, bounds=[(0, None), (None, None)])
    assert result.success
    assert result.x == pytest.approx([0, 2], abs=1e-6)


def test_another_method_hands_over_and_says_so(caplog):
    result = minimize(rosen, START, method=scipy_method("bfgs"), bounds=[(0, 0.5), (0, 1)])
    assert result.x == pytest.approx([0.5, 0.25])
    assert "interior-point" in caplog.text


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"bounds": [(0, 1)] * 3}, "a pair for each"),
        ({"bounds": [(1, 0)] * 2}, "no greater"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "2 columns"),
        ({"constraints": LinearConstraint([1, 1], 0, 1, keep_feasible=True)}, "keep_feasible"),
    ],
)
def test_bad_constraints_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(rosen, START, method=INTERIOR, **given)
