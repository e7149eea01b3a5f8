"""Judging each benchmark of a comparison of two commits, from its stored samples."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from inertial._solver.arrays import Array

SLOWER, FASTER, UNCHANGED, UNDECIDED = "slower", "faster", "unchanged", "undecided"
WORSE, BETTER = "worse", "better"
FAILS, GONE = "fails in head", "gone from head"
NEW, MENDED, BROKEN, ABSENT = "new in head", "fails only in base", "never runs", "in neither"
WAITS = "waiting longer"
REGRESSIONS = (SLOWER, WAITS, WORSE, FAILS, GONE)
COMPARED = (SLOWER, WAITS, FASTER, UNCHANGED, UNDECIDED, WORSE, BETTER)
# What a benchmark measures.
MEASURES = TIME, COUNT, ERROR, MEMORY = "time", "count", "error", "memory"

DEFAULT_THRESHOLD = 0.03
# The chance that any interval of a whole comparison misses its true ratio.
RISK = 0.05
# Two processes differ by under 1 % in peak memory, and allocators round up.
MEMORY_TOLERANCE = 0.05
# Rounding moves a count up or down by as much as 2 % where CG loses orthogonality.
COUNT_TOLERANCE, ERROR_TOLERANCE = 0.03, 0.01
# The significance level for one count. It is small because a comparison has about a hundred.
_COUNT_RISK = 1e-3
# Wall time scatters widely on a busy machine, so it must grow by this much to count as a new wait.
WALL_TOLERANCE = 0.15
# A count or an error has changed if one draw grows tenfold, or if two draws double.
_FACTOR_FOR_DRAWS = {1: 10, 2: 2}
# If no more benchmarks than this look slower, and only slightly, they are measured again.
_MOST_CONFIRMED = 3
CONFIRMING = "confirming"
# The name of the row that judges the timed solves together, and how many it needs.
TYPICAL_SOLVE, _FEWEST_POOLED = "the typical solve", 8
# In stored samples, ``cell`` is a benchmark's full name and ``benchmark`` is its function's name.
LABELS = ["benchmark", "problem", "size", "noise", "method"]
# The names under which the fields of a ``Rule`` are stored.
_STORED_RULE = ("threshold", "looks", "clears_cells_alone", "pools_solves")


@dataclass(frozen=True)
class Rule:
    """How times are judged. It is stored with the samples, so that old ones keep their verdicts."""

    threshold: float
    """The smallest slowdown that matters."""
    looks: int
    """How often a benchmark's rounds may be judged before the comparison ends."""
    clears_each_alone: bool = False
    """Whether "unchanged" is judged without widening the interval for the number of benchmarks.

    A slowdown is missed only if that one benchmark is wrongly cleared, so no widening is needed.
    Only the interval's upper end can do that, so each end gets the whole risk.
    """
    pools_solves: bool = False
    """Whether the timed solves are also judged together."""

    @classmethod
    def of(cls, meta: Mapping[str, Any]) -> "Rule":
        return cls(*(meta[name] for name in _STORED_RULE))

    def as_meta(self) -> dict[str, Any]:
        return dict(zip(_STORED_RULE, astuple(self), strict=True))


class Change(NamedTuple):
    outcome: str
    ratio: float = math.nan
    low: float = math.nan
    high: float = math.nan


COLUMNS = {
    **dict.fromkeys(["name", "benchmark", "problem"], "str"),
    "size": "Int64",
    "noise": "float64",
    **dict.fromkeys(["method", "measure", "outcome"], "str"),
    **dict.fromkeys(["ratio", "low", "high", "base", "head"], "float64"),
    "cause": "str",
    "rounds": "int64",
}


def measure_of(function: str) -> str:
    """What the benchmark function of this name measures."""
    if function.startswith(("time_", "timeraw_")):
        return TIME
    if not function.startswith("track_"):
        return MEMORY
    return ERROR if "error" in function else COUNT


def is_solve(function: str) -> bool:
    return function.startswith("time_solve")


def as_verdicts(rows: Sequence[Mapping[Any, Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(COLUMNS)).astype(COLUMNS)


def judge(samples: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """One row for each benchmark: its labels, its ``Change``, both medians and why it failed."""
    timed_count = samples.cell[samples.benchmark.map(measure_of) == TIME].nunique()
    rows = [_verdict(own, rule, timed_count) for _, own in samples.groupby("cell", sort=False)]
    if rule.pools_solves and not is_settled(as_verdicts(rows), rule):
        rows += _typical_solve(samples, rule)
    return as_verdicts(rows)


def _verdict(samples: pd.DataFrame, rule: Rule, timed_count: int) -> dict[str, Any]:
    """Judge the samples of one benchmark."""
    base, head = samples[samples.side == "base"], samples[samples.side == "head"]
    # The risk is shared among the benchmarks and the looks (Bonferroni's bound). A benchmark that
    # was measured again is a new test, and is judged on its new rounds alone.
    confirming = samples[samples.stage == CONFIRMING]
    if len(confirming):
        judged, risk = confirming, RISK / rule.looks
    else:
        judged, risk = samples, RISK / (max(timed_count, 1) * rule.looks)
    change = _gap(_status(base), _status(head)) or _compare(judged, rule, risk)
    failures = [*head.message[head.status == "failed"], *base.message[base.status == "failed"]]
    return {
        "name": samples.cell.iloc[0],
        **{label: samples[label].iloc[0] for label in LABELS},
        "measure": measure_of(samples.benchmark.iloc[0]),
        **change._asdict(),
        "base": base.value.dropna().median(),
        "head": head.value.dropna().median(),
        "cause": failures[0] if failures else "",
        "rounds": samples["round"].nunique(),
    }


def _typical_solve(samples: pd.DataFrame, rule: Rule) -> list[dict[str, Any]]:
    """A row if the median solve is slower, which can be clear while each solve is undecided."""
    solves = samples[samples.benchmark.map(is_solve).astype(bool) & (samples.stage != CONFIRMING)]
    pairs = solves.pivot(index=["round", "cell", "pair"], columns="side", values="value").dropna()
    if pairs.index.get_level_values("cell").nunique() < _FEWEST_POOLED or pairs.shape[1] < 2:
        return []
    logs = pd.Series(np.log(pairs["head"] / pairs["base"]))
    by_round = logs.groupby(["round", "cell"]).median().unstack()
    # Benchmarks that are no longer being timed still count, with their mean so far. Otherwise only
    # the slow ones would be left.
    typical = by_round.fillna(by_round.mean()).median(axis=1).to_numpy()
    change = time_change(typical, rule.threshold, RISK / rule.looks)
    if change.outcome != SLOWER:
        return []
    labels = {"benchmark": "time_solve", "problem": "", "method": TYPICAL_SOLVE, "measure": TIME}
    return [
        {"name": TYPICAL_SOLVE, **labels, **change._asdict(), "cause": "", "rounds": len(by_round)}
    ]


def is_settled(verdicts: pd.DataFrame, rule: Rule) -> bool:
    """Whether there is a regression that needs no confirming."""
    return exit_code(verdicts) == 1 and not needing_confirmation(verdicts, rule)


def needing_confirmation(verdicts: pd.DataFrame, rule: Rule) -> list[str]:
    """The regressions, if they are only a few times whose intervals reach below the threshold."""
    regressed = verdicts[verdicts.outcome.isin(REGRESSIONS)]
    is_slight = (regressed.outcome == SLOWER) & (regressed.low < 1 + rule.threshold)
    is_slight &= regressed["name"] != TYPICAL_SOLVE
    return list(regressed["name"]) if is_slight.all() and len(regressed) <= _MOST_CONFIRMED else []


def changed_results(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The counts and errors that moved, for better or for worse."""
    is_result = verdicts.measure.isin([COUNT, ERROR])
    return verdicts[is_result & verdicts.outcome.isin([BETTER, WORSE])]


def decided_no_time(verdicts: pd.DataFrame) -> bool:
    """Whether there were times to compare, and none of them got a verdict."""
    times = verdicts[(verdicts.measure == TIME) & verdicts.outcome.isin([*COMPARED, BROKEN])]
    return not times.empty and bool(times.outcome.isin([UNDECIDED, BROKEN]).all())


def exit_code(verdicts: pd.DataFrame) -> int:
    """1 for a regression, 2 if the commits could not be compared, and otherwise 0."""
    if verdicts.outcome.isin(REGRESSIONS).any():
        return 1
    compared_nothing = not verdicts.empty and not verdicts.outcome.isin(COMPARED).any()
    return 2 if compared_nothing or decided_no_time(verdicts) else 0


def _status(side: pd.DataFrame) -> str:
    statuses = set(side.status)
    return "failed" if "failed" in statuses else "ok" if "ok" in statuses else "skipped"


def _gap(base: str, head: str) -> Change | None:
    """The outcome of a benchmark with these two statuses, or None if it ran on both sides."""
    if base == "ok":
        return {"failed": Change(FAILS), "skipped": Change(GONE)}.get(head)
    if head == "ok":
        return Change(MENDED if base == "failed" else NEW)
    return Change(BROKEN if "failed" in (base, head) else ABSENT)


def _compare(samples: pd.DataFrame, rule: Rule, risk: float) -> Change:
    pairs = samples.pivot(index=["round", "pair"], columns="side", values="value").dropna()
    measure = measure_of(samples.benchmark.iloc[0])
    base, head = pairs["base"].to_numpy(float), pairs["head"].to_numpy(float)
    if measure == TIME:
        # Pairs of one round share their two processes, so only rounds are independent.
        logs = pd.Series(np.log(head / base), pairs.index).groupby("round").median()
        clearing_risk = 2 * RISK / rule.looks if rule.clears_each_alone else risk
        change = time_change(logs.to_numpy(), rule.threshold, risk, clearing_risk)
        return _with_waiting(change, samples, risk)
    if measure == MEMORY:
        return _beyond(_ratio(base, head), MEMORY_TOLERANCE)
    return count_change(base, head, is_error=measure == ERROR)


def _with_waiting(change: Change, samples: pd.DataFrame, risk: float) -> Change:
    """CPU time cannot see a wait, so wall time may overrule it."""
    # A round's least wall time is the one that other processes disturbed least.
    least = samples.groupby(["round", "side"]).wall.min().unstack().dropna()
    if change.outcome == SLOWER or least.empty:
        return change
    wall = time_change(np.log(least["head"] / least["base"]).to_numpy(), WALL_TOLERANCE, risk)
    if wall.outcome == SLOWER and wall.low > 1 + WALL_TOLERANCE / 2:
        return wall._replace(outcome=WAITS)
    return change._replace(outcome=UNDECIDED) if wall.ratio > 1 + WALL_TOLERANCE else change


def _margin(logs: Array, risk: float) -> float:
    if logs.size < 2:
        return math.inf
    return float(-special.stdtrit(logs.size - 1, risk / 2) * logs.std(ddof=1)) / math.sqrt(
        logs.size
    )


def time_change(
    logs: Array, threshold: float, risk: float, clearing_risk: float | None = None
) -> Change:
    """Judge a time by Student's interval for the mean of the rounds' log ratios, head to base."""
    mean, margin = float(logs.mean()), _margin(logs, risk)
    low, high, matters = mean - margin, mean + margin, math.log1p(threshold)
    outcome, narrow = UNDECIDED, _margin(logs, clearing_risk or risk)
    if low > 0 and mean >= matters:
        outcome = SLOWER
    elif high < 0 and mean <= -matters:
        outcome = FASTER
    elif abs(mean) + narrow < matters:
        outcome, low, high = UNCHANGED, mean - narrow, mean + narrow
    with np.errstate(over="ignore"):
        return Change(outcome, *np.exp([mean, low, high]).tolist())


def count_change(base: Array, head: Array, *, is_error: bool) -> Change:
    """Judge by the draws' counts. Rounding moves a few either way; a regression moves most up."""
    ratio = _ratio(base, head)
    tolerance = ERROR_TOLERANCE if is_error else COUNT_TOLERANCE
    if base.size == 1:  # A benchmark with no seed, or any that the first release stored.
        return _beyond(ratio, tolerance if is_error else 0)
    if _has_far_larger_draws(head, base):
        return Change(WORSE, ratio)
    if _has_far_larger_draws(base, head) and ratio < 1:
        return Change(BETTER, ratio)
    # Test in the direction of the total change, so that gains and losses need the same evidence.
    differences = (head - base) * (1 if ratio >= 1 else -1)
    moved = int(np.count_nonzero(differences))
    is_one_way = stats.binom.sf(np.sum(differences > 0) - 1, moved, 0.5) < _COUNT_RISK
    margin = stats.t.isf(_COUNT_RISK, base.size - 1) * np.std(differences, ddof=1)
    is_clear = is_one_way or differences.mean() > margin / math.sqrt(base.size)
    if is_clear:
        return _beyond(ratio, 0 if is_one_way and not is_error else tolerance)
    return Change(UNDECIDED if ratio > 1 + tolerance else UNCHANGED, ratio)


def _has_far_larger_draws(larger: Array, smaller: Array) -> bool:
    """Whether a few draws are many times larger, and fewer are as many times smaller."""
    positive = (larger > 0) & (smaller > 0)
    for draws, factor in _FACTOR_FOR_DRAWS.items():
        rises = np.sum(positive & (larger > factor * smaller))
        falls = np.sum(positive & (smaller > factor * larger))
        if rises >= draws and rises > 2 * falls:
            return True
    return False


def _ratio(base: Array, head: Array) -> float:
    """Head's total divided by base's, as 1 + change/|base|, which also suits negative values."""
    before, change = float(base.sum()), float(head.sum() - base.sum())
    if before == 0:
        return math.inf if change > 0 else float(change == 0)
    return 1 + change / abs(before)


def _beyond(ratio: float, tolerance: float) -> Change:
    if ratio > 1 + tolerance:
        return Change(WORSE, ratio)
    return Change(BETTER if ratio < 1 - tolerance else UNCHANGED, ratio)
