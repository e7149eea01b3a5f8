"""One planned run of a study, which is one method on one draw of one problem, and running it."""

import json
import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

from inertial._bench.harness.racing import Finish, race
from inertial._bench.studies.methods import MethodSpec
from inertial._bench.studies.problems import ProblemSpec, draw
from inertial._solver.arrays import Array, norm
from inertial._solver.engine.result import REACHED_STOP, Result, quietly
from inertial._solver.noise.rules import RULE_CHOICES
from inertial._solver.penalties import Penalty, Smooth, TotalVariation, drawn_shape, penalty_label
from inertial._solver.solve import solve
from inertial.problems import _CATALOGUE, Problem
from inertial.problems._problem import inputs_of
from inertial.tables._rows import SOLVED, Outcome, bounds_label, failure
from inertial.tables._solutions import sketches

STOPS = ("discrepancy", *RULE_CHOICES, "best")
# An error is still falling if its least value comes after this share of the allowed steps.
_LATE_SHARE, _ROUNDING = 0.95, 1e-6


@dataclass(frozen=True)
class Setting:
    """All that the methods of one case share, apart from the draw of noise."""

    problem: ProblemSpec
    noise: float | None
    """None for a measured problem."""
    stop: str
    penalty: Penalty | None
    bounds: tuple[float, float] | None
    tau: float | None
    """In place of the problem's own."""


@dataclass(frozen=True)
class PlannedRun:
    """Its ``repr`` is its identity in the journal of finished runs."""

    setting: Setting
    seed: int
    method: MethodSpec
    max_iterations: int
    keep_history: bool
    repeats: int | None = None
    """The timed turns after the first run, or None if the study is not timed."""
    rivals: str = ""
    """A hash of the methods that it takes turns with, as its time compares only with theirs."""
    keep_solution: bool = field(default=False, repr=False)
    """A finished run is not done again for its picture."""

    @property
    def draw(self) -> Hashable:
        return self.setting, self.seed

    @property
    def labels(self) -> dict[str, Any]:
        """The columns of ``runs`` that say what was asked for."""
        setting, problem = self.setting, self.setting.problem
        variant = (*problem.options, ("counts", True)) if problem.counts else problem.options
        return {
            "problem": problem.name,
            "variant": _as_json(variant),
            "size": problem.size,
            "noise": problem.own_noise if setting.noise is None else setting.noise,
            "measured": int(setting.noise is None),
            "seed": self.seed,
            "stop": setting.stop,
            "method": self.method.name,
            "settings": _as_json(self.method.settings),
            "label": self.method.label,
            "tuned": " ".join(key for key, _ in self.method.tune),
            "bounds": bounds_label(setting.bounds),
            "penalty": penalty_label(setting.penalty),
            "tau": setting.tau or problem.own_tau,
        }


# Runs on the same draw, which are done together so that they can take turns.
Batch: TypeAlias = tuple[PlannedRun, ...]


def run_batch(batch: Batch) -> list[Outcome]:
    """Whatever goes wrong becomes an outcome with the status ``"error"``."""
    try:
        return _race(batch)
    except (Exception, SystemExit) as error:
        return [failure(error) for _ in batch]


def _race(batch: Batch) -> list[Outcome]:
    first, setting = batch[0], batch[0].setting
    problem = draw(setting.problem, setting.noise, first.seed)
    # No method is always the first to meet a draw, while the caches are cold.
    start = first.seed % len(batch)
    solves = {run: _Solve(run, problem) for run in (*batch[start:], *batch[:start])}
    delta = problem.delta if setting.stop == "discrepancy" else None
    target = (setting.tau or problem.tau) * (delta or math.nan)
    # A run that finds its errors is timed by another clock, so it takes a turn without them.
    turns = max(first.repeats or 0, int(first.keep_history))
    finishes = race(
        solves,
        inputs_of(problem),
        target,
        turns=None if first.repeats is None else lambda _: turns,
        keep_history=first.keep_history,
        timed_statuses=(*REACHED_STOP, *(["max_iterations"] if setting.stop == "best" else [])),
    )
    return [solves[run].outcome(finishes[run]) for run in batch]


class _Solve:
    """A run's call to ``solve``, with all that must not be timed done beforehand."""

    def __init__(self, run: PlannedRun, problem: Problem) -> None:
        self._run, self._problem, self._is_falling = run, problem, False
        self._kind = _CATALOGUE.get(run.setting.problem.name)
        self._drawing = self._kind.drawing if self._kind else "curve"
        self._penalty = run.setting.penalty
        if self._drawing != "curve":
            self._penalty = _on_a_square(self._penalty, problem)
        self._error: BaseException | None = None
        try:
            self._solve = self._prepared()
        except (Exception, SystemExit) as error:
            self._error = error

    def __call__(self, **options: Any) -> Result:
        if self._error is not None:
            raise self._error
        return self._solve(**options)

    def _prepared(self) -> Callable[..., Result]:
        problem, setting, limit = self._problem, self._run.setting, self._run.max_iterations
        call = partial(
            solve,
            problem.A,
            problem.y,
            self._run.method.build(problem.A),
            tau=setting.tau or problem.tau,
            x0=problem.x0,
            bounds=setting.bounds,
            sigma=problem.sigma,
            counts=problem.counts,
            real=problem.real,
            penalty=self._penalty,
            max_iterations=limit,
        )
        if setting.stop == "discrepancy":
            return partial(call, delta=problem.delta)
        if setting.stop != "best":
            rule: Any = setting.stop
            return partial(call, delta=None, rule=rule)
        errors = _errors(problem, partial(call, delta=0))
        self._is_falling = is_still_falling(errors, limit)
        return partial(call, delta=0, max_iterations=errors.index(min(errors)))

    def outcome(self, finish: Finish) -> Outcome:
        (outcome, result), problem = finish, self._problem
        if result is None:
            return outcome
        if self._is_falling:
            outcome.row["message"] = (
                f"the error was still falling after {self._run.max_iterations} steps; "
                "raise max_iterations"
            )
        elif self._run.setting.stop == "best" and result.status == "max_iterations":
            if result.iterations:
                outcome.row.update(status="best", message="")
            else:  # Otherwise a method that only diverges would be the cheapest.
                outcome.row["message"] = "no step came nearer to the truth than the start"
        if self._run.keep_solution and outcome.row["status"] in SOLVED:
            shape = drawn_shape(None if self._kind else self._penalty, result.x.shape)
            truth = None if problem.truth is None else problem.truth.reshape(shape)
            outcome.solution = sketches(result.x.reshape(shape), problem.y, truth, self._drawing)
        return outcome


def _on_a_square(penalty: Penalty | None, problem: Problem) -> Penalty | None:
    """Our fields and pictures are square, though x may be flat."""
    if not isinstance(penalty, Smooth | TotalVariation) or penalty.shape:
        return penalty
    return replace(penalty, shape=(math.isqrt(problem.truth.size),) * 2)


class _PastTheBestError(Exception):
    pass


def _errors(problem: Problem, run: Callable[..., Result]) -> list[float]:
    """Each iterate's error, looking on until it has risen by half, and for as many steps again."""
    truth = problem.truth.ravel()
    errors = [norm(run(max_iterations=0).x.ravel() - truth)]
    least = math.inf

    def watch(x: Array) -> None:
        nonlocal least
        errors.append(norm(x.ravel() - truth))
        least = min(least, errors[-1])
        if errors[-1] > 1.5 * least and len(errors) > 2 * errors.index(least) + 5:
            raise _PastTheBestError

    with suppress(_PastTheBestError):
        quietly(partial(run, callback=watch))
    return errors


def is_still_falling(errors: list[float], limit: int) -> bool:
    """Whether the least error came at the step limit, give or take a ripple of the momentum."""
    is_late = errors.index(min(errors)) >= _LATE_SHARE * limit
    return is_late and min(errors) < (1 - _ROUNDING) * min(errors[: limit // 2 + 1])


def _as_json(pairs: tuple[tuple[str, Any], ...]) -> str:
    return json.dumps(dict(pairs), ensure_ascii=False, default=str) if pairs else ""
