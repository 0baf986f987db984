import numpy as np
import pytest
import scipy.optimize
from hs_problems import PROBLEMS
from hypothesis import given
from hypothesis import strategies as st

from unamalla.formula import Constraints, Formula
from unamalla.solvers import interior_point, scipy_method
from unamalla.solvers.differences import derivative


def run(text, constraints, start, **keywords):
    size = len(start)
    return interior_point(Formula(text, size), start, Constraints(constraints, size), **keywords)


def trust_constr(text, texts, start):
    """With the same exact derivatives, and the bounds as constraints like the rest."""
    formula, rows = Formula(text, len(start)), Constraints(texts, len(start))
    constraint = scipy.optimize.NonlinearConstraint(
        lambda x: rows.evaluate(x)[0],
        np.where(rows.equal, 0, -np.inf),
        0,
        jac=lambda x: rows.evaluate(x)[1],
        hess=rows.hessian,
    )
    return scipy.optimize.minimize(
        formula.evaluate,
        np.array(start, float),
        jac=True,
        hess=lambda x: formula.curvature(x).matrix,
        method="trust-constr",
        constraints=constraint,
    )


@pytest.mark.parametrize("number", PROBLEMS)
def test_the_published_minima_are_reached(number):
    *problem, least = PROBLEMS[number]
    outcome = run(*problem)
    assert outcome.status == "converged"
    assert outcome.state.value == pytest.approx(least, rel=1e-7, abs=1e-8)
    assert outcome.violation < 1e-7


@pytest.mark.filterwarnings("ignore:Singular Jacobian")
def test_evaluations_are_near_those_of_trust_constr():
    ratios = []
    for number, (*problem, least) in PROBLEMS.items():
        ours, theirs = run(*problem).state, trust_constr(*problem)
        errors = [f"{abs(f - least) / max(abs(least), 1):.0e}" for f in (ours.value, theirs.fun)]
        print(number, ours.evaluations, theirs.nfev, *errors)
        ratios.append(ours.evaluations / theirs.nfev)
    assert np.median(ratios) <= 1.2


@given(st.floats(-12, 12), st.floats(-12, 12), st.floats(-12, 12))
def test_no_functions_units_matter(cost, first, second):
    text, (_, _, *bounds), start, _ = PROBLEMS[71]
    scaled = [
        f"{10**first}*(x1*x2*x3*x4 - 25) >= 0",
        f"{10**second}*(sum(i=1..4, x[i]^2) - 40) = 0",
    ]
    outcome = run(f"{10**cost}*({text})", scaled + bounds, start)
    assert outcome.success
    assert outcome.state.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6)


@given(st.integers(0, 10**6))
def test_linear_programs_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    cost, matrix, limits = random.normal(size=4), random.normal(size=(5, 4)), random.normal(size=5)
    theirs = scipy.optimize.linprog(cost, matrix, limits, bounds=(-1, 1))
    ours = scipy.optimize.minimize(
        lambda x: (cost @ x, cost),
        3 * random.normal(size=4),
        jac=True,
        hess=lambda x: np.zeros((4, 4)),
        method=scipy_method("interior-point"),
        bounds=[(-1, 1)] * 4,
        constraints=scipy.optimize.LinearConstraint(matrix, ub=limits),
    )
    assert ours.success == theirs.success
    if theirs.success:
        assert ours.x == pytest.approx(theirs.x, abs=1e-5)
        assert ours.v[0] == pytest.approx(-theirs.ineqlin.marginals, abs=1e-4)
    else:
        assert "no feasible point" in ours.message


AWKWARD = {
    "a maximum at the start": ("-x^2 - y^2", ["x^2 + y^2 <= 1"], [0, 0], -1),
    "a maximum on the constraint": ("x + y", ["x^2 + y^2 = 2"], [1, 1], -2),
    "no normal at the start": ("x^2 + y^2 + z^2", ["x*y*z >= 1"], [0, 0, 0], 3),
    "a repeated constraint": ("x^2 + y^2", ["x + y = 1", "2*x + 2*y = 2"], [0, 0], 0.5),
    "no interior": ("x^2 + y^2", ["1 <= x + y <= 1"], [0, 0], 0.5),
    "no multiplier": ("x", ["x^2 <= 0"], [1], 0),
    "a zero multiplier": ("x^2", ["x >= 0"], [1], 0),
    "an edge of minima": ("x + y", ["x + y >= 1", "x >= 0", "y >= 0"], [3, 1], 1),
    "a domain": ("x*ln(x) + y*ln(y)", ["x + y = 1", "x >= 0", "y >= 0"], [0, -1], -np.log(2)),
    "a jam": ("x", ["x^2 - y = 1", "x - z = 0.5", "y >= 0", "z >= 0"], [-2, 3, 1], 1),
    "unlike scales": ("(x/1e6-1)^2 + (1e6*y-1)^2", ["x/1e6 + 1e6*y <= 1"], [0, 0], 0.5),
    "full steps that diverge": ("sqrt(1 + x^2) + sqrt(1 + y^2)", ["x = y"], [3, 3], 2),
    "no objective": ("0", ["x^2 + y^2 <= 1", "x >= 0.5"], [3, 3], 0),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_problems_are_solved(name):
    *problem, least = AWKWARD[name]
    outcome = run(*problem)
    assert outcome.success
    assert outcome.state.value == pytest.approx(least, abs=1e-6)
    assert outcome.violation < 1e-7


@pytest.mark.parametrize(
    ("text", "constraints", "status"),
    [
        ("x", ["x + y = 1", "x + y = 2"], "infeasible"),
        ("x", ["x^2 + y^2 <= 1", "x + y >= 3"], "infeasible"),
        ("x", ["x + y >= 1.000001", "x + y <= 1"], "infeasible"),
        ("x", ["x + y = 1"], "unbounded"),
        ("1/x", ["x >= 1"], "unbounded"),
        ("(x-1)^3 + (y-1)^2", ["x <= 5"], "saddle"),
        ("ln(x - 2)", ["x^2 <= 9"], "undefined"),
    ],
)
def test_failures_are_reported(text, constraints, status):
    assert run(text, constraints, [1, 1]).status == status


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_pole_on_the_boundary_is_no_minimum(scale):
    assert not run(f"{scale}*ln(x)", ["x >= 0"], [1]).success


def test_a_run_can_be_cut_short():
    def stop(outcome):
        if outcome.state.iteration == 2:
            raise StopIteration

    ends = [run(*PROBLEMS[71][:3], **cut) for cut in ({"max_iterations": 3}, {"callback": stop})]
    assert [(end.status, end.state.iteration) for end in ends] == [("limit", 3), ("stopped", 2)]


def test_the_constraints_derivatives_agree_with_differences():
    rows = Constraints(["x*z^2 >= sin(x)", "2 <= 3*y <= exp(y*z)"], 3)
    x, weights = np.array([0.3, 0.7, 1.1]), np.array([2.0, 3, -5])
    assert rows.bound.tolist() == [False, True, False]
    assert rows.evaluate(x)[1] == pytest.approx(derivative(lambda x: rows.evaluate(x)[0], x))
    second = derivative(lambda x: weights @ rows.evaluate(x)[1], x)
    assert rows.hessian(x, weights) == pytest.approx(second)
