"""Runs of the toolbox's methods, as plain records."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unamalla import solvers
from unamalla.cli import terminal
from unamalla.errors import InputError, notice
from unamalla.formula import Formula, System
from unamalla.solvers.driver import checked_for_saddle
from unamalla.solvers.methods import stores_matrix

MAX_DENSE = 1000  # variables, for a method that factorises a full matrix
MAX_RECORDED = 100  # variables, for each iterate to be kept


@dataclass(frozen=True)
class Run:
    """`history` has a row of read-outs for the start and for each iteration."""

    method: str
    success: bool
    message: str
    x: list[float]
    history: list[dict[str, Any]]

    @property
    def path(self) -> np.ndarray:
        return np.array([row["x"] for row in self.history])


def minima(
    formula: Formula,
    x0: list[float],
    names: list[str],
    step: str | None,
    tolerance: float,
    max_iterations: int,
) -> list[Run]:
    if formula.constant:
        raise InputError("the formula has no variable")
    if (unused := formula.unused).size:
        notice(f"x{unused[0] + 1} is not in the formula, so it stays at its start")
    methods, refusals = {}, []
    for name in names:
        try:
            methods[name] = _method(name, step, formula)
        except InputError as error:
            refusals.append(error)
    if not methods:
        raise refusals[0]
    for refusal in refusals:
        notice(f"skipped: {refusal}")
    return [_minimum(formula, x0, *pair, tolerance, max_iterations) for pair in methods.items()]


def roots(
    system: System, x0: list[float], names: list[str], tolerance: float, max_iterations: int
) -> list[Run]:
    runs = []
    for name in names:
        terminal.live(f"solving by {name}")
        root = solvers.find_root(
            system, x0, name, tolerance=tolerance, max_iterations=max_iterations
        )
        history = [
            _row(x, iteration=iteration, residual=residual)
            for iteration, (x, residual) in enumerate(zip(root.path, root.residuals, strict=True))
        ]
        message = "the residuals are within the tolerance, or as small as rounding allows"
        if root.problem:
            other = "" if name in ("auto", "homotopy") else " or --method homotopy"
            message = f"{root.problem}; try another start{other}"
        runs.append(Run(root.method, root.success, message, root.path[-1].tolist(), history))
    return runs


def _method(name: str, step: str | None, formula: Formula) -> solvers.Method:
    method = solvers.named(name, step)
    if formula.size > MAX_DENSE and stores_matrix(method):
        raise InputError(
            f"{name} needs a full matrix here, for up to {MAX_DENSE:,} variables;"
            " use lbfgs or truncated-newton"
        )
    if name == "partitioned":
        _ = formula.elements  # refuses terms that are too wide
    return method


def _minimum(
    formula: Formula,
    x0: list[float],
    name: str,
    method: solvers.Method,
    tolerance: float,
    max_iterations: int,
) -> Run:
    history = []

    def record(state: solvers.State) -> None:
        terminal.live(f"{name}: iteration {state.iteration}, value {state.value:.8g}")
        history.append(
            _row(
                state.x,
                iteration=state.iteration,
                evaluations=state.evaluations,
                value=state.value,
                gradient=float(np.abs(state.gradient).max()),
                step=state.step,
            )
        )

    outcome = solvers.minimize(
        formula, x0, method, tolerance=tolerance, max_iterations=max_iterations, callback=record
    )
    if formula.size <= MAX_DENSE:
        outcome = checked_for_saddle(formula, outcome)
    return Run(name, outcome.success, outcome.message, outcome.state.x.tolist(), history)


def _row(x: np.ndarray, **readings: float) -> dict[str, Any]:
    return {**readings, "x": x.tolist()} if x.size <= MAX_RECORDED else readings
