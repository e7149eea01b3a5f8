"""What the benchmark classes share."""

import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import inertial
from inertial.problems import Problem

GRID = tomllib.loads(Path(__file__).with_name("grid.toml").read_text(encoding="utf-8"))


class _Timed:
    number = 1
    rounds = 2
    repeat = 3
    warmup_time = 0.02
    timeout = 300


def builder(problem: str) -> Callable[..., Problem]:
    if not hasattr(inertial.problems, problem):
        raise NotImplementedError(f"this commit has no problem {problem}")
    build: Callable[..., Problem] = getattr(inertial.problems, problem)
    return build


def prepare(problem: Problem, contender: str, **options: Any) -> Callable[[], inertial.Result]:
    """A solve that is ready to time, and that fails unless it reaches the stopping rule."""
    try:
        method = inertial.contender(contender, problem.A)
    except ValueError as error:
        # Only an unknown name skips a cell. A contender that cannot be built is a failure.
        if str(error).startswith("name must be one of"):
            raise NotImplementedError(f"this commit has no contender {contender}") from error
        raise

    options = {"delta": problem.delta, "tau": problem.tau, "x0": problem.x0, **options}

    return to_the_stop(partial(inertial.solve, problem.A, problem.y, method, **options))


def to_the_stop(solve: Callable[[], inertial.Result]) -> Callable[[], inertial.Result]:
    def run() -> inertial.Result:
        result = solve()
        if result.status not in ("discrepancy", "heuristic"):
            raise RuntimeError(f"the run did not reach the stopping rule: {result.message}")
        return result

    return run


def tracked(unit: str) -> Callable[[Any], Any]:
    def mark(benchmark: Any) -> Any:
        benchmark.unit = unit
        return benchmark

    return mark
