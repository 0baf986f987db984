import runpy
import subprocess
import sys
import weakref
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize
from mgh_problems import PROBLEMS

from unamalla import options, solvers
from unamalla.formula import Formula
from unamalla.solvers import METHODS, iterate, minimize, named
from unamalla.solvers.direction import Model
from unamalla.solvers.methods import STEPS

FORMULAS = {name: Formula(text, len(start)) for name, (text, start, _) in PROBLEMS.items()}
MODELS = [name for name in METHODS if isinstance(named(name, "armijo").direction, Model)]
COMBINATIONS = [(n, step) for n in METHODS for step in (STEPS if n in MODELS else STEPS[:3])]
# DFP corrects an overestimated curvature very slowly unless its searches are accurate.
COMBINATIONS = [(n, step) for n, step in COMBINATIONS if n != "dfp" or step in STEPS[1:3]]


def run(text, start, method, **keywords):
    return minimize(Formula(text, len(start)), start, named(method), **keywords)


def test_newton_follows_the_table_of_hernandez():
    states = iterate(Formula("(x1-2)^4 + (x1-2*x2)^2", 2), [0, 3], named("newton"))
    path = [state.x.round(2).tolist() for state in islice(states, 4)]
    assert path == [[0, 3], [0.67, 0.33], [1.11, 0.56], [1.41, 0.70]]


@pytest.mark.parametrize("method", [name for name in METHODS if name != "steepest-descent"])
def test_methods_reach_the_published_minima(method):
    for name, (_, start, minima) in PROBLEMS.items():
        outcome = minimize(FORMULAS[name], start, named(method))
        assert any(abs(outcome.state.value - low) <= 1e-5 * low + 1e-7 for low in minima), name
        assert outcome.success, name


def scipy_evaluations(formula, start, small, method, settings):
    """Up to the first point with a small gradient, or until SciPy gives up."""
    points = []

    def evaluate(x):
        points.append(x)
        value, gradient = formula.evaluate(x)
        if np.abs(gradient).max() <= small:
            raise StopIteration
        return value, gradient

    second = {} if method == "L-BFGS-B" else {"hess": lambda x: formula.curvature(x).matrix}
    with suppress(StopIteration):
        start = np.array(start, float)
        scipy.optimize.minimize(
            evaluate, start, method=method, jac=True, options=settings, **second
        )
    return len(points)


@pytest.mark.parametrize(
    ("ours", "theirs", "settings"),
    [
        ("lbfgs", "L-BFGS-B", {"gtol": 1e-5, "ftol": 0}),
        ("lbfgs-trust", "L-BFGS-B", {"gtol": 1e-5, "ftol": 0}),
        ("truncated-newton", "Newton-CG", {"xtol": 1e-9, "maxiter": 200}),
        ("truncated-newton-trust", "trust-ncg", {"gtol": 1e-5}),
    ],
)
def test_evaluations_are_near_scipys(ours, theirs, settings):
    ratios = []
    for name, (_, start, minima) in PROBLEMS.items():
        small = 1e-5 * max(minima[0], 1)
        outcome = minimize(FORMULAS[name], start, named(ours), tolerance=small)
        assert outcome.success, name
        count = scipy_evaluations(FORMULAS[name], start, small, theirs, settings)
        ratios.append(outcome.state.evaluations / count)
    median = np.median(ratios)
    print(f"{ours} / {theirs}: {median:.2f}")
    assert median <= 1.5


@pytest.mark.parametrize(("method", "step"), COMBINATIONS)
def test_every_combination_descends_inside_a_barrier(method, step):
    formula = Formula("sum(i=1..n, i*x[i] - ln(x[i]))", 3)
    states = []
    outcome = minimize(formula, [9, 1e-3, 5], named(method, step), callback=states.append)
    assert outcome.success
    assert outcome.state.x == pytest.approx([1, 1 / 2, 1 / 3], abs=1e-5)
    for old, new in pairwise(states):
        assert new.value < old.value
        assert new.iteration == old.iteration + 1
        assert new.step == pytest.approx(np.linalg.norm(new.x - old.x), abs=1e-12)


@pytest.mark.parametrize(
    "direction",
    [
        solvers.FletcherReeves,
        solvers.PolakRibiere,
        solvers.Beale,
        solvers.Shanno,
        solvers.LBFGS,
        solvers.Broyden,
        lambda: solvers.Broyden(0.5),
        lambda: solvers.Broyden(1),
    ],
)
def test_exact_searches_end_a_quadratic_in_n_steps(direction):
    formula = Formula("sum(i=1..n, i^2*(x[i]-1)^2) + x1*x5", 5)
    method = solvers.LineSearch(direction(), solvers.MoreThuente(flatness=1e-9))
    assert minimize(formula, np.zeros(5), method, max_iterations=5).status == "converged"


@pytest.mark.parametrize("method", METHODS)
def test_failures_are_reported(method):
    assert run("x + y", [0, 0], method).status == "unbounded"
    assert run("-x^2 - y^4", [1, 1], method).status == "unbounded"
    assert run("ln(x)", [-1], method).status == "undefined"
    assert run(PROBLEMS["rosenbrock"][0], [-1.2, 1], method, max_iterations=3).status == "limit"
    assert not run("sqrt(x) + y^2", [1, 1], method, max_iterations=100).success


def test_a_wrong_gradient_stalls():
    wrong = SimpleNamespace(evaluate=lambda x: (x @ x, -2 * x))
    for method in ("lbfgs", "lbfgs-trust", "shanno"):
        assert minimize(wrong, [1.0, 2.0], named(method)).status == "stalled"


@pytest.mark.parametrize("method", METHODS)
def test_the_driver_ends_by_itself(method):
    formula = Formula("1 + (x-1)^2 + 2*y^2", 2)
    assert len(list(iterate(formula, [1, 0], named(method)))) == 1
    assert len(list(islice(iterate(formula, [3, 1], named(method)), 99))) < 99


@pytest.mark.parametrize("method", ["truncated-newton", "truncated-newton-trust"])
def test_one_curvature_is_alive_at_a_time(method):
    formula, made = FORMULAS["wood"], []

    def curvature(x):
        assert not any(reference() for reference in made)
        made.append(weakref.ref(new := formula.curvature(x)))
        return new

    objective = SimpleNamespace(evaluate=formula.evaluate, curvature=curvature)
    assert minimize(objective, PROBLEMS["wood"][1], named(method)).success
    assert len(made) > 1


def test_an_exact_inverse_needs_no_product():
    curvature = SimpleNamespace(exact_inverse=True, precondition=lambda r: r / 2)
    objective = SimpleNamespace(evaluate=lambda x: (x @ x, 2 * x), curvature=lambda x: curvature)
    state = minimize(objective, [3.0, 4.0], named("truncated-newton", "armijo")).state
    assert (state.value, state.evaluations) == (0, 2)


def test_partitioned_updates_find_scherks_surface():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/minimal_surface.py"))
    errors = []
    for cells in (20, 40):
        surface = example["MinimalSurface"](cells)
        ours, plain = (
            minimize(surface, 0 * surface.exact, named(name), tolerance=1e-7).state
            for name in ("partitioned", "lbfgs")
        )
        assert ours.evaluations < plain.evaluations
        errors.append(np.abs(ours.x - surface.exact).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)


def test_every_grid_method_exists_here():
    assert set(options.METHODS) - set(METHODS) == {"auto", "pointwise"}


def test_importing_loads_neither_scipy_nor_numba():
    code = "import sys, unamalla.solvers, unamalla.formula; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba"} & set(loaded)
