"""The paper's numerical claims, each with the measurements that decide it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from inertial._paper.evidence import (
    HIGH_NOISE,
    LOW_NOISE,
    PAPER,
    SCHEDULES,
    Evidence,
    Reading,
    paper_saving,
)
from inertial._paper.judging import TOLERANCE, Check, Claim, Finding
from inertial._render.numbers import level, number, percent, times
from inertial._report.costs import MissingError, cost, median, ratios, required, savings
from inertial._solver.result import REACHED_STOP

_LEVELS = (LOW_NOISE, HIGH_NOISE)
_SMALL_ALPHA, _LARGE_ALPHA = 0.05, 0.95
# Times scatter far more than counts do.
_TIME_NUDGE = 0.1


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


def _by_schedule(test: Callable[[Reading], list[Check]]) -> list[Finding]:
    findings = []
    for reading in SCHEDULES:
        with suppress(MissingError):  # The first release did not run every reading everywhere.
            findings.append(Finding(reading.name, test(reading), reading.assumption))
    if not findings:
        raise MissingError
    return findings


def _saves(
    evidence: Evidence, problem: str, noises: tuple[float, ...], least: float, reading: Reading
) -> list[Check]:
    column, unit = ("cg_steps", "CG steps") if problem == "potential" else ("iterations", "steps")
    checks = []
    for noise in noises:
        runs, plain = (
            evidence.read_as(reading, noise, problem),
            evidence.draws("iT-paper", noise, problem),
        )
        what = f"Share of iT's {unit} saved at {level(noise)} noise"
        checks.append(Check(what, median(savings(runs, plain, column)), "at least", least))
    return checks


def _cg_savings(evidence: Evidence) -> Iterator[Claim]:
    for table in PAPER["potential"]:
        saves = partial(_saves, evidence, "potential", (table["noise"],))
        where = f"of iT's CG steps at {level(table['noise'])} noise (Table\xa0{table['table']})"
        constant, scheduled = (paper_saving(table, row) for row in ("constant", "schedule"))
        checks = saves(constant - TOLERANCE, Reading("", table["constant"], {}))
        yield Claim(
            f"Constant α saves {percent(constant)} {where}",
            "its savings with constant inertia",
            [Finding("", checks)],
        )
        findings = _by_schedule(partial(saves, scheduled - TOLERANCE))
        yield Claim(
            f"The schedule saves {percent(scheduled)} {where}",
            "its schedule's tabulated savings",
            findings,
        )


def _overall_saving(evidence: Evidence) -> Claim:
    least, most = (PAPER["conclusion"][key] for key in ("least_cg_saving", "most_cg_saving"))
    plain, read = evidence.draws("iT-paper", LOW_NOISE), evidence.read_as(SCHEDULES[0], LOW_NOISE)
    short = np.count_nonzero(savings(read, plain) < least)
    return Claim(
        f"iniT needs {percent(least)} to {percent(most)} fewer CG steps (conclusion)",
        "its overall saving",
        _by_schedule(partial(_saves, evidence, "potential", _LEVELS, least)),
        f"At {level(LOW_NOISE)} noise, {short} of {len(read)} draws fall short",
    )


def _medians_by(runs: pd.DataFrame, setting: str) -> "pd.Series[float]":
    """Median CG steps for each value, each draw summed over the noise levels that it has."""
    totals = {
        value: median(np.sum([cost(part) for _, part in own.groupby("noise")], axis=0))
        for value, own in required(runs).groupby(setting)
    }
    return pd.Series(totals)


def _alpha(value: float) -> str:
    return "2/3" if value == 2 / 3 else number(value)


def _best_alpha(evidence: Evidence, table: dict[str, Any]) -> Claim:
    runs, claimed = evidence.sweep("inertia", "inertia"), table["best_alpha"]
    costs = _medians_by(runs[runs.noise == table["noise"]], "inertia")
    excess = float(costs[claimed]) / float(costs.min()) - 1
    what = f"Its CG steps beyond the least over {len(costs)} values of α"
    return Claim(
        f"α = {_alpha(claimed)} is the best constant at {level(table['noise'])} noise",
        f"its best α at {level(table['noise'])} noise",
        [Finding("", [Check(what, excess, "at most", TOLERANCE)])],
        f"α = {_alpha(costs.index[int(costs.argmin())])} takes the fewest" if excess > 0 else "",
    )


def _small_alpha(evidence: Evidence) -> Claim:
    def check(noise: float) -> Check:
        small, none = (
            evidence.histories(runs).set_index(["seed", "iteration"]).error
            for runs in (
                evidence.draws("iniT-constant", noise, inertia=_SMALL_ALPHA),
                evidence.draws("iT-paper", noise),
            )
        )
        gaps = (small / none - 1).abs().groupby("seed").max().to_numpy(float)
        what = f"Largest gap from iT's error, for α = {_SMALL_ALPHA} at {level(noise)} noise"
        return Check(what, median(gaps), "at most", TOLERANCE)

    return Claim("α near 0 acts like iT", "small α", [Finding("", list(map(check, _LEVELS)))])


def _large_alpha(evidence: Evidence) -> Claim:
    def check(noise: float) -> Check:
        runs = evidence.draws("iniT-constant", noise, inertia=_LARGE_ALPHA)
        steps = evidence.histories(runs).groupby("seed")[["residual", "error"]]
        rises = steps.apply(lambda history: history.pct_change().max().max()).to_numpy(float)
        what = f"Largest rise of residual or error, for α = {_LARGE_ALPHA} at {level(noise)} noise"
        # A run that fails is as unstable as one that doubles its residual.
        return Check(what, median(np.where(np.isinf(cost(runs)), 1, rises)), "at least", TOLERANCE)

    swept = evidence.sweep("inertia", "inertia")
    largest = swept[swept.inertia == swept.inertia.max()]
    reached = f"{largest.status.isin(REACHED_STOP).sum()} of {len(largest)} runs"
    return Claim(
        "α near 1 is unstable",
        "instability near α = 1",
        [Finding("either level", list(map(check, _LEVELS)), needs=any)],
        f"α = {swept.inertia.max():g} reaches the stop in {reached}",
    )


def _constant_like_schedule(evidence: Evidence) -> Claim:
    def test(reading: Reading) -> list[Check]:
        relative = ratios(
            evidence.draws("iniT-constant", LOW_NOISE), evidence.read_as(reading, LOW_NOISE)
        )
        what = f"Gap between their CG steps at {level(LOW_NOISE)} noise"
        return [Check(what, abs(median(relative) - 1), "at most", TOLERANCE)]

    return Claim(
        "α = 2/3 performs like the schedule",
        "its schedule's match with constant inertia",
        _by_schedule(test),
    )


def _power_near_one(evidence: Evidence) -> Claim:
    runs = evidence.sweep("schedule", "power")

    def test(reading: Reading) -> list[Check]:
        is_read = runs.settings.str.contains("norm") == ("norm" in reading.settings)
        costs = _medians_by(runs[(runs.method == reading.method) & is_read], "power")
        (low, high), (near, far) = costs.index[[0, -1]], costs.iloc[[0, -1]]
        return [
            Check(
                f"CG steps of power {low:g} beyond the least, over both levels",
                near / costs.min() - 1,
                "at most",
                TOLERANCE,
            ),
            Check(
                f"CG steps of power {high:g} beyond those of {low:g}",
                far / near - 1,
                "at least",
                TOLERANCE,
            ),
        ]

    return Claim(
        "The schedule's powers near 1 are best", "its schedule's best power", _by_schedule(test)
    )


def _wall_clock(evidence: Evidence) -> Claim:
    ours = evidence.time("time_iterate", "iniT-constant")

    def checks(way: str) -> list[Check]:
        return [
            Check(
                f"{name}'s lower quartile over iniT's upper",
                rival.q25 / ours.q75,
                "at least",
                1,
                times,
                _TIME_NUDGE,
            )
            for name in ("Nesterov", "FISTA")
            for rival in [
                evidence.time("time_iterate", f"{name}-paper-step").plus(
                    evidence.time("time_norm", way)
                )
            ]
        ]

    findings = [
        Finding("‖A‖ by Lanczos", checks("lanczos")),
        Finding("‖A‖ by a dense solve", checks("dense"), "a dense computation of ‖A‖"),
    ]
    return Claim("iniT is faster than Nesterov and FISTA", "its wall-clock ranking", findings)


def _deblurring(evidence: Evidence, case: dict[str, Any]) -> Claim:
    published = 1 - case["iniT"] / case["iT"]
    return Claim(
        f"iniT deblurs in {percent(published)} fewer steps at {level(case['noise'])} noise",
        "its deblurring savings",
        _by_schedule(
            partial(_saves, evidence, "deblurring", (case["noise"],), published - TOLERANCE)
        ),
    )


def _printed_multipliers(evidence: Evidence) -> Claim:
    reached = required(evidence.study("stalled")).status.isin(REACHED_STOP).mean()
    check = Check("Share of runs that reach the stop", reached, "at least", 1, nudge=0)
    return Claim(
        "The experiments run with λ = (2/3)^k, as printed",
        "its multipliers as printed",
        [Finding("", [check])],
    )
