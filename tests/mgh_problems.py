"""Problems of Moré, Garbow and Hillstrom (ACM TOMS 7, 1981): formula, start, published minima."""

import numpy as np

_STEPS = np.arange(1, 11)
_T = _STEPS / 11


def _boundary_value():
    x = ["0", *(f"x{i}" for i in _STEPS), "0"]
    return "+".join(
        f"(2*{x[i]} - {x[i - 1]} - {x[i + 1]} + ({x[i]} + {i}/11 + 1)^3/242)^2" for i in _STEPS
    )


PROBLEMS = {
    "rosenbrock": ("100*(x2-x1^2)^2 + (1-x1)^2", [-1.2, 1], [0]),
    "freudenstein-roth": (
        "(-13+x1+((5-x2)*x2-2)*x2)^2 + (-29+x1+((x2+1)*x2-14)*x2)^2",
        [0.5, -2],
        [0, 48.9842],
    ),
    "brown-badly-scaled": ("(x1-1e6)^2 + (x2-2e-6)^2 + (x1*x2-2)^2", [1, 1], [0]),
    "beale": ("(1.5-x1*(1-x2))^2 + (2.25-x1*(1-x2^2))^2 + (2.625-x1*(1-x2^3))^2", [1, 1], [0]),
    "jennrich-sampson": ("sum(i=1..10, (2+2*i-exp(i*x1)-exp(i*x2))^2)", [0.3, 0.4], [124.362]),
    "box": (
        "sum(i=1..10, (exp(-i*x1/10) - exp(-i*x2/10) - x3*(exp(-i/10)-exp(-i)))^2)",
        [0, 10, 20],
        [0],
    ),
    "powell-singular": (
        "(x1+10*x2)^2 + 5*(x3-x4)^2 + (x2-2*x3)^4 + 10*(x1-x4)^4",
        [3, -1, 0, 1],
        [0],
    ),
    "wood": (
        "100*(x2-x1^2)^2 + (1-x1)^2 + 90*(x4-x3^2)^2 + (1-x3)^2 + 10*(x2+x4-2)^2 + (x2-x4)^2/10",
        [-3, -1, -3, -1],
        [0],
    ),
    "brown-dennis": (
        "sum(i=1..20, ((x1+i/5*x2-exp(i/5))^2 + (x3+x4*sin(i/5)-cos(i/5))^2)^2)",
        [25, 5, -5, -1],
        [85822.2],
    ),
    "watson": (
        "x1^2 + (x2-x1^2-1)^2 + sum(i=1..29,"
        " (sum(j=2..n, (j-1)*x[j]*(i/29)^(j-2)) - sum(j=1..n, x[j]*(i/29)^(j-1))^2 - 1)^2)",
        np.zeros(6),
        [2.28767e-3],
    ),
    "extended-rosenbrock": (
        "sum(i=1..n/2, 100*(x[2*i]-x[2*i-1]^2)^2 + (1-x[2*i-1])^2)",
        [-1.2, 1] * 10,
        [0],
    ),
    "penalty-1": (
        "sum(i=1..n, (x[i]-1)^2)/1e5 + (sum(i=1..n, x[i]^2) - 1/4)^2",
        _STEPS,
        [7.08765e-5],
    ),
    "variably-dimensioned": (
        "sum(i=1..n, (x[i]-1)^2) + sum(i=1..n, i*(x[i]-1))^2 + sum(i=1..n, i*(x[i]-1))^4",
        1 - _STEPS / 10,
        [0],
    ),
    "brown-almost-linear": (
        "sum(i=1..n-1, (x[i] + sum(j=1..n, x[j]) - n - 1)^2) + (pro(j=1..n, x[j]) - 1)^2",
        np.full(10, 0.5),
        [0, 1],
    ),
    "boundary-value": (_boundary_value(), _T * (_T - 1), [0]),
}
