"""One cell of a study: one method on one draw of one problem."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from inertial._arrays import Array, norm
from inertial._methods.protocol import Method
from inertial._solver.driver import solve
from inertial._solver.heuristics import RULES
from inertial._solver.result import Result, quietly
from inertial._studies.methods import MethodSpec
from inertial._studies.problems import ProblemSpec, draw
from inertial.problems import Problem
from inertial.tables._rows import Outcome, failure, outcome_of, time_once

STOPS = ("discrepancy", *RULES, "best")


@dataclass(frozen=True)
class Cell:
    problem: ProblemSpec
    noise: float | None
    """None for a measured problem."""
    seed: int
    stop: str
    method: MethodSpec
    repeats: int
    max_iterations: int
    keep_history: bool

    def labelled(self, outcome: Outcome, timing: str) -> Outcome:
        labels = {
            "problem": self.problem.name,
            "variant": _as_json(self.problem.options),
            "size": self.problem.size,
            "noise": self.problem.own_noise if self.noise is None else self.noise,
            "seed": self.seed,
            "stop": self.stop,
            "method": self.method.name,
            "settings": _as_json(self.method.settings),
            "timing": timing,
        }
        return Outcome({**labels, **outcome.row}, outcome.history)


def run_cell(cell: Cell) -> Outcome:
    """Measure the cell. Whatever goes wrong becomes a row with the status ``"error"``."""
    try:
        return _measure(cell)
    except (Exception, SystemExit) as error:
        return failure(error)


def _measure(cell: Cell) -> Outcome:
    problem = draw(cell.problem, cell.noise, cell.seed)
    method = cell.method.build(problem.A)
    options: dict[str, Any] = {"delta": problem.delta, "max_iterations": cell.max_iterations}
    if cell.stop == "best":
        options = {"delta": 0, "max_iterations": _best_step(problem, method, cell.max_iterations)}
    elif cell.stop != "discrepancy":
        options.update(delta=None, rule=cell.stop)
    run = partial(solve, problem.A, problem.y, method, tau=problem.tau, x0=problem.x0, **options)
    result: Result = quietly(partial(run, truth=problem.truth))
    seconds = [time_once(partial(quietly, run)) for _ in range(cell.repeats)]
    outcome = outcome_of(result, norm(problem.y), seconds, cell.keep_history)
    if cell.stop == "best" and result.status == "max_iterations":
        outcome.row.update(status="best", message="")
    return outcome


class _PastTheBestError(Exception):
    pass


def _best_step(problem: Problem, method: Method, max_iterations: int) -> int:
    """The step with the least error, looking on until the error has risen by half."""
    truth = problem.truth.ravel()
    errors = [norm(truth if problem.x0 is None else problem.x0.ravel() - truth)]
    least = math.inf

    def watch(x: Array) -> None:
        nonlocal least
        errors.append(norm(x.ravel() - truth))
        least = min(least, errors[-1])
        if errors[-1] > 1.5 * least and len(errors) > 2 * errors.index(least) + 5:
            raise _PastTheBestError

    options: dict[str, Any] = {"x0": problem.x0, "max_iterations": max_iterations}
    with suppress(_PastTheBestError):
        quietly(partial(solve, problem.A, problem.y, method, delta=0, callback=watch, **options))
    return errors.index(min(errors))


def _as_json(pairs: tuple[tuple[str, Any], ...]) -> str:
    return json.dumps(dict(pairs), ensure_ascii=False, default=str) if pairs else ""
