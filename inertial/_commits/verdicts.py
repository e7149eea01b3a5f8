"""Judging each cell of a comparison of two commits, from its stored samples."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from inertial._arrays import Array

SLOWER, FASTER, UNCHANGED, UNDECIDED = "slower", "faster", "unchanged", "undecided"
WORSE, BETTER = "worse", "better"
FAILS, GONE = "fails in head", "gone from head"
NEW, MENDED, BROKEN, ABSENT = "new in head", "fails only in base", "never runs", "in neither"
REGRESSIONS = (SLOWER, WORSE, FAILS, GONE)
COMPARED = (SLOWER, FASTER, UNCHANGED, UNDECIDED, WORSE, BETTER)

DEFAULT_THRESHOLD = 0.03
# The chance that any interval of a whole comparison misses its true ratio.
RISK = 0.05
# Two processes differ by under 1 % in peak memory, and allocators round up.
MEMORY_TOLERANCE = 0.05
# Rounding moves a count by up to 2 % where CG loses orthogonality, but either way.
COUNT_TOLERANCE, ERROR_TOLERANCE = 0.03, 0.01
# The significance level for one count. It is small because a comparison has about a hundred.
_COUNT_RISK = 1e-3
LABELS = ["benchmark", "problem", "size", "noise", "method"]


@dataclass(frozen=True)
class Rule:
    threshold: float
    """The slowdown that matters."""
    looks: int
    """How often a cell's rounds may be judged before the comparison ends."""

    @classmethod
    def of(cls, meta: Mapping[str, Any]) -> "Rule":
        # The first release stored no rule: it looked once, for 15 %.
        return cls(meta.get("threshold", 0.15), meta.get("looks", 1))


class Change(NamedTuple):
    outcome: str
    ratio: float = math.nan
    low: float = math.nan
    high: float = math.nan


def is_time(benchmark: str) -> bool:
    return benchmark.startswith("time_")


def judge(samples: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """One row for each cell: its labels, both medians, its ``Change`` and any failure's cause."""
    if "cell" not in samples:  # The first release kept one value a round, and no messages.
        names = [" ".join(map(str, row)) for row in samples[LABELS].to_numpy()]
        samples = samples.assign(cell=names, pair=0, message="")
    timed = samples.cell[samples.benchmark.map(is_time)].nunique()
    risk = RISK / (max(timed, 1) * rule.looks)  # Bonferroni's bound, over cells and looks.
    rows: list[dict[Any, Any]] = []
    for name, cell in samples.groupby("cell", sort=False):
        base, head = cell[cell.side == "base"], cell[cell.side == "head"]
        change = _gap(_status(base), _status(head)) or _compare(cell, rule.threshold, risk)
        failures = [*head.message[head.status == "failed"], *base.message[base.status == "failed"]]
        rows.append(
            {"cell": name, **{key: cell[key].iloc[0] for key in LABELS}, **change._asdict()}
            | {"base": base.value.dropna().median(), "head": head.value.dropna().median()}
            | {"cause": failures[0] if failures else "", "rounds": cell["round"].nunique()}
        )
    return pd.DataFrame(rows)


def exit_code(verdicts: pd.DataFrame) -> int:
    """1 for a regression, 2 if nothing could be compared, and otherwise 0."""
    if verdicts.outcome.isin(REGRESSIONS).any():
        return 1
    return 0 if verdicts.outcome.isin(COMPARED).any() else 2


def _status(side: pd.DataFrame) -> str:
    statuses = set(side.status)
    return "failed" if "failed" in statuses else "ok" if "ok" in statuses else "skipped"


def _gap(base: str, head: str) -> Change | None:
    if base == "ok":
        return {"failed": Change(FAILS), "skipped": Change(GONE)}.get(head)
    if head == "ok":
        return Change(MENDED if base == "failed" else NEW)
    return Change(BROKEN if "failed" in (base, head) else ABSENT)


def _compare(cell: pd.DataFrame, threshold: float, risk: float) -> Change:
    pairs = cell.pivot(index=["round", "pair"], columns="side", values="value").dropna()
    benchmark = cell.benchmark.iloc[0]
    base, head = pairs["base"].to_numpy(float), pairs["head"].to_numpy(float)
    if is_time(benchmark):
        # Pairs of one round share their two processes, so only rounds are independent.
        logs = pd.Series(np.log(head / base), pairs.index).groupby("round").median()
        return time_change(logs.to_numpy(), threshold, risk)
    if not benchmark.startswith("track_"):
        return _beyond(_ratio(base, head), MEMORY_TOLERANCE)
    return count_change(base, head, is_error=benchmark == "track_error")


def time_change(logs: Array, threshold: float, risk: float) -> Change:
    """From each round's log ratio of head to base, by Student's interval."""
    mean, margin = float(logs.mean()), math.inf
    if logs.size > 1:
        margin = float(stats.t.isf(risk / 2, logs.size - 1) * stats.sem(logs))
    low, high, matters = mean - margin, mean + margin, math.log1p(threshold)
    outcome = UNDECIDED
    if low > 0 and mean >= matters:
        outcome = SLOWER
    elif high < 0 and mean <= -matters:
        outcome = FASTER
    elif -matters < low and high < matters:
        outcome = UNCHANGED
    with np.errstate(over="ignore"):
        return Change(outcome, *np.exp([mean, low, high]).tolist())


def count_change(base: Array, head: Array, *, is_error: bool) -> Change:
    """Judge by the draws' counts. Rounding moves a few either way; a regression moves most up."""
    ratio = _ratio(base, head)
    tolerance = ERROR_TOLERANCE if is_error else COUNT_TOLERANCE
    if base.size == 1:  # As the first release stored it.
        return _beyond(ratio, tolerance * is_error)
    # Test in the direction of the total change, so that gains and losses need the same evidence.
    differences = (head - base) * (1 if ratio >= 1 else -1)
    moved = int(np.count_nonzero(differences))
    is_one_way = stats.binom.sf(np.sum(differences > 0) - 1, moved, 0.5) < _COUNT_RISK
    margin = stats.t.isf(_COUNT_RISK, base.size - 1) * np.std(differences, ddof=1)
    is_clear = is_one_way or differences.mean() > margin / math.sqrt(base.size)
    if is_clear:
        return _beyond(ratio, 0 if is_one_way and not is_error else tolerance)
    return Change(UNDECIDED if ratio > 1 + tolerance else UNCHANGED, ratio)


def _ratio(base: Array, head: Array) -> float:
    """Head's total over base's, as 1 + change/|base|, which also suits negative values."""
    before, change = float(base.sum()), float(head.sum() - base.sum())
    if before == 0:
        return math.inf if change > 0 else float(change == 0)
    return 1 + change / abs(before)


def _beyond(ratio: float, tolerance: float) -> Change:
    if ratio > 1 + tolerance:
        return Change(WORSE, ratio)
    return Change(BETTER if ratio < 1 - tolerance else UNCHANGED, ratio)
