"""The paper's numerical claims, each judged from the stored tables by a stated rule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from inertial._arrays import Array
from inertial._paper.evidence import HIGH_NOISE, LOW_NOISE, PAPER, SCHEDULES, Evidence, paper_saving
from inertial._render.numbers import level, number, percent, percent_spread, spread, timing
from inertial._report.costs import cost, median, ratios, savings
from inertial._solver.result import REACHED_STOP

REPRODUCED, ASSUMED, NOT_REPRODUCED = "Reproduced", "Only under an assumption", "Not reproduced"

_SAVING_MARGIN = 0.05
_ALIKE = 0.05
_SMALL_ALPHA, _LARGE_ALPHA = 0.05, 0.95

_SAVING_RULE = (
    f"The median saving against iT on the same draw is at most {100 * _SAVING_MARGIN:g} "
    "percentage points below the paper's."
)

Finding = tuple[bool, str]


@dataclass(frozen=True)
class Claim:
    text: str
    measured: str
    verdict: str
    rule: str
    assumption: str = ""


def judge(evidence: Evidence) -> list[Claim]:
    return [
        *_cg_savings(evidence),
        _overall_saving(evidence),
        *(_best_alpha(evidence, table) for table in PAPER["potential"]),
        _small_alpha(evidence),
        _large_alpha(evidence),
        _constant_like_schedule(evidence),
        _power_near_one(evidence),
        _wall_clock(evidence),
        *(_deblurring(evidence, case) for case in PAPER["deblurring"]),
        _printed_multipliers(evidence),
    ]


def _plain(text: str, rule: str, finding: Finding) -> Claim:
    holds, measured = finding
    return Claim(text, measured, REPRODUCED if holds else NOT_REPRODUCED, rule)


def _with_fallback(text: str, rule: str, findings: dict[str, Finding], assumption: str) -> Claim:
    """The first finding takes the paper at its word, and the second needs ``assumption``."""
    (as_printed, _), (as_assumed, _) = findings.values()
    measured = " ".join(f"{name}: {found}." for name, (_, found) in findings.items())
    if as_assumed and not as_printed:
        return Claim(text, measured, ASSUMED, rule, assumption)
    return Claim(text, measured, REPRODUCED if as_printed else NOT_REPRODUCED, rule)


def _by_schedule(text: str, rule: str, test: Callable[[str], Finding]) -> Claim:
    findings = dict(zip(("Printed", "Rescaled"), map(test, SCHEDULES), strict=True))
    return _with_fallback(text, rule, findings, "the rescaled schedule")


def _saves(
    evidence: Evidence, noise: float, problem: str, published: float, method: str
) -> Finding:
    column = "cg_steps" if problem == "potential" else "iterations"
    runs, baseline = (evidence.draws(name, noise, problem) for name in (method, "iT-paper"))
    saved = savings(runs, baseline, column)
    return median(saved) >= published - _SAVING_MARGIN, percent_spread(saved)


def _cg_savings(evidence: Evidence) -> Iterator[Claim]:
    for table in PAPER["potential"]:
        noise, constant = table["noise"], paper_saving(table, "constant")
        where = f"of iT's CG steps at {level(noise)} noise (Table {table['table']})"
        yield _plain(
            f"Constant α saves {percent(constant)} {where}",
            _SAVING_RULE,
            _saves(evidence, noise, "potential", constant, table["constant"]),
        )
        scheduled = paper_saving(table, "schedule")
        yield _by_schedule(
            f"The schedule saves {percent(scheduled)} {where}",
            _SAVING_RULE,
            partial(_saves, evidence, noise, "potential", scheduled),
        )


def _overall_saving(evidence: Evidence) -> Claim:
    least, most = (PAPER["conclusion"][key] for key in ("least_cg_saving", "most_cg_saving"))

    def test(method: str) -> Finding:
        return _at_both_levels(
            lambda noise: _saves(evidence, noise, "potential", least + _SAVING_MARGIN, method)
        )

    return _by_schedule(
        f"iniT needs {percent(least)} to {percent(most)} fewer CG steps (conclusion)",
        f"The schedule's median saving is at least {percent(least)} at both noise levels.",
        test,
    )


def _at_both_levels(test: Callable[[float], Finding]) -> Finding:
    (low_holds, low), (high_holds, high) = test(LOW_NOISE), test(HIGH_NOISE)
    return low_holds and high_holds, f"{low} and {high}"


def _costs_by(runs: pd.DataFrame, setting: str) -> dict[float, Array]:
    return {value: cost(runs[runs[setting] == value]) for value in sorted(set(runs[setting]))}


def _alpha(value: float) -> str:
    return "2/3" if value == 2 / 3 else number(value)


def _best_alpha(evidence: Evidence, table: dict[str, Any]) -> Claim:
    runs, claimed = evidence.sweep("inertia", "inertia"), table["best_alpha"]
    costs = _costs_by(runs[runs.noise == table["noise"]], "inertia")
    best = min(costs, key=lambda alpha: (median(costs[alpha]), alpha != claimed))
    rival = f"α = {_alpha(best)} takes {spread(costs[best])}"
    holds = median(costs[claimed]) <= (1 + _ALIKE) * median(costs[best]) < np.inf
    return _plain(
        f"α = {_alpha(claimed)} is the best constant at {level(table['noise'])} noise",
        f"Its median CG steps are within {percent(_ALIKE)} of the least over {len(costs)} values.",
        (
            holds,
            f"{spread(costs[claimed])} CG steps; {'none is lower' if best == claimed else rival}",
        ),
    )


def _small_alpha(evidence: Evidence) -> Claim:
    def test(noise: float) -> Finding:
        small, none = (
            evidence.histories(runs).set_index(["seed", "iteration"]).error
            for runs in (
                evidence.draws("iniT-constant", noise, inertia=_SMALL_ALPHA),
                evidence.draws("iT-paper", noise),
            )
        )
        gaps = (small / none - 1).abs().groupby("seed").max().to_numpy(float)
        return median(gaps) <= _ALIKE, percent_spread(gaps)

    holds, measured = _at_both_levels(test)
    return _plain(
        "α near 0 acts like iT",
        f"At α = {_SMALL_ALPHA}, the error stays within {percent(_ALIKE)} of iT's at every step, "
        "in the median draw at both levels. Totals of CG steps are too coarse a test: they jump "
        "by a whole outer step.",
        (holds, f"At α = {_SMALL_ALPHA} the error curve is within {measured} of iT's"),
    )


def _large_alpha(evidence: Evidence) -> Claim:
    def unstable_draws(noise: float) -> Array:
        runs = evidence.draws("iniT-constant", noise, inertia=_LARGE_ALPHA)
        steps = evidence.histories(runs).groupby("seed")[["residual", "error"]]
        rises = steps.apply(lambda history: history.pct_change().max().max()).to_numpy(float)
        return np.asarray((rises > _ALIKE) | np.isinf(cost(runs)))

    low, high = unstable_draws(LOW_NOISE), unstable_draws(HIGH_NOISE)
    return _plain(
        "α near 1 is unstable",
        f"At α = {_LARGE_ALPHA}, most draws at one level or both fail to stop, or have a step at "
        f"which the residual or the error rises by more than {percent(_ALIKE)}.",
        (
            max(low.mean(), high.mean()) > 0.5,
            f"α = {_LARGE_ALPHA} oscillates or fails in {low.sum()} and {high.sum()} "
            f"of {low.size} draws",
        ),
    )


def _constant_like_schedule(evidence: Evidence) -> Claim:
    def test(method: str) -> Finding:
        relative = ratios(
            evidence.draws("iniT-constant", LOW_NOISE), evidence.draws(method, LOW_NOISE)
        )
        return abs(
            median(relative) - 1
        ) <= _ALIKE, f"{spread(relative, '{:.2f}'.format)} times its CG steps"

    return _by_schedule(
        "α = 2/3 performs like the schedule",
        f"Their median CG steps are within {percent(_ALIKE)} at {level(LOW_NOISE)} noise.",
        test,
    )


def _power_near_one(evidence: Evidence) -> Claim:
    runs = evidence.sweep("schedule", "power")
    nearest, farthest = runs.power.min(), runs.power.max()

    def test(method: str) -> Finding:
        own = runs[runs.method == method]
        by_level = [_costs_by(own[own.noise == n], "power") for n in (LOW_NOISE, HIGH_NOISE)]
        totals = {power: sum(costs[power] for costs in by_level) for power in by_level[0]}
        near, far, least = (
            median(np.asarray(total))
            for total in (totals[nearest], totals[farthest], min(totals.values(), key=np.median))
        )
        holds = near <= (1 + _ALIKE) * least < np.inf and far > (1 + _ALIKE) * near
        return holds, f"{spread(totals[nearest])} CG steps against {spread(totals[farthest])}"

    return _by_schedule(
        f"Powers near 1 are best (measured: {nearest:g} against {farthest:g})",
        f"Summed over both levels, power {nearest:g} is within {percent(_ALIKE)} of the cheapest "
        f"power, and power {farthest:g} costs over {percent(_ALIKE)} more.",
        test,
    )


def _wall_clock(evidence: Evidence) -> Claim:
    ours = evidence.time("time_iterate", "iniT-constant")

    def test(way: str) -> Finding:
        rivals = [
            evidence.time("time_iterate", f"{name}-paper-step").plus(
                evidence.time("time_norm", way)
            )
            for name in ("Nesterov", "FISTA")
        ]
        measured = f"{timing(*ours)} ms against {' and '.join(timing(*r) for r in rivals)}"
        return all(ours.q75 < rival.q25 for rival in rivals), measured

    return _with_fallback(
        "iniT is faster than Nesterov and FISTA",
        "With the paper's γ and the time to find it, iniT's upper quartile is below both "
        "methods' lower quartiles.",
        {"‖A‖ by Lanczos": test("lanczos"), "Dense ‖A‖": test("dense")},
        "a dense computation of ‖A‖",
    )


def _deblurring(evidence: Evidence, case: dict[str, Any]) -> Claim:
    published = 1 - case["iniT"] / case["iT"]
    return _by_schedule(
        f"iniT deblurs in {percent(published)} fewer steps at {level(case['noise'])} noise",
        _SAVING_RULE,
        partial(_saves, evidence, case["noise"], "deblurring", published),
    )


def _printed_multipliers(evidence: Evidence) -> Claim:
    reached = evidence.study("stalled").status.isin(REACHED_STOP)
    return _plain(
        "The experiments run with λ = (2/3)^k, as printed",
        "Every run reaches the stopping rule.",
        (bool(reached.all()), f"{reached.sum()} of {reached.size} runs reach the stop"),
    )
