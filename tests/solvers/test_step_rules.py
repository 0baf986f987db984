import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unamalla.solvers import Armijo, Fletcher, MoreThuente
from unamalla.solvers.line import Line
from unamalla.solvers.problem import Problem


def hump(a):
    return -a / (a * a + 2), (a * a - 2) / (a * a + 2) ** 2


def quintic(a):
    b = a + 0.004
    return b**5 - 2 * b**4, 5 * b**4 - 8 * b**3


def ripples(a, beta=0.01, waves=39 * math.pi / 2):
    if abs(a - 1) >= beta:
        value, slope = abs(a - 1), math.copysign(1, a - 1)
    else:
        value, slope = (a - 1) ** 2 / (2 * beta) + beta / 2, (a - 1) / beta
    return value + (1 - beta) / waves * math.sin(waves * a), slope + (1 - beta) * math.cos(
        waves * a
    )


# Moré and Thuente's tables 1 to 3, as section 2.3.4 of the thesis quotes them.
FIRST_STEPS = (1e-3, 1e-1, 1e1, 1e3)
TABLES = [
    (hump, 0.001, [6, 3, 1, 4], [1.4, 1.4, 10, 37]),
    (quintic, 0.1, [12, 8, 8, 11], [1.6] * 4),
    (ripples, 0.1, [12, 12, 10, 13], [1.0] * 4),
]


def search(rule, function, first):
    """The step found and the evaluations spent on it."""

    def evaluate(x):
        value, slope = function(float(x[0]))
        return value, np.array([slope])

    problem = Problem(SimpleNamespace(evaluate=evaluate))
    line = Line(problem, problem.at(np.zeros(1)), np.ones(1))
    return rule.search(line, first), problem.evaluations - 1


def assert_wolfe(function, step, decrease, flatness):
    (start, first_slope), (value, slope) = function(0.0), function(step)
    assert value <= start + decrease * step * first_slope
    assert abs(slope) <= flatness * abs(first_slope)


@pytest.mark.parametrize(("function", "decrease", "counts", "steps"), TABLES)
def test_more_thuente_reproduces_the_published_tables(function, decrease, counts, steps):
    found = [search(MoreThuente(decrease, 0.1), function, first) for first in FIRST_STEPS]
    assert [count for _, count in found] == counts
    assert [float(f"{step:.2g}") for step, _ in found] == steps


@pytest.mark.parametrize("first", FIRST_STEPS)
@pytest.mark.parametrize(("function", "decrease"), [table[:2] for table in TABLES])
def test_fletcher_meets_the_wolfe_conditions(function, decrease, first):
    step, _ = search(Fletcher(decrease, 0.1), function, first)
    assert_wolfe(function, step, decrease, 0.1)


@pytest.mark.parametrize("rule", [Armijo(), Fletcher(flatness=0.1), MoreThuente(flatness=0.1)])
@pytest.mark.parametrize("outside", [(math.inf, 0), (math.nan, 0), (-math.inf, 0), (-9, math.nan)])
@given(edge=st.floats(1e-6, 1e3), strength=st.floats(1e-4, 0.9))
def test_rules_back_off_from_a_barrier(rule, outside, edge, strength):
    def barrier(a):
        u = a / edge
        return (strength / (1 - u) - u, (strength / (1 - u) ** 2 - 1) / edge) if u < 1 else outside

    step, _ = search(rule, barrier, 1.0)
    assert 0 < step < edge
    assert_wolfe(barrier, step, rule.decrease, getattr(rule, "flatness", math.inf))


def test_armijo_tries_the_unit_step_and_halves_at_a_wall():
    def walled(edge):
        return lambda a: (-a if a < edge else math.inf, -1.0)

    assert search(Armijo(), walled(2), 1.0) == (1, 1)
    assert search(Armijo(), walled(0.3), 1.0) == (0.25, 3)


@pytest.mark.parametrize("rule", [Armijo(), Fletcher(), MoreThuente()])
def test_a_false_slope_gives_no_step(rule):
    assert search(rule, lambda a: (1 + a, -1.0), 1.0)[0] == 0
