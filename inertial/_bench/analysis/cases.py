"""The runs on one problem at one size and noise level, paired draw by draw.

Every ratio between two methods, and so every tie, is taken here.
"""

import json
import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from inertial._bench.analysis.intervals import Estimate, estimate, why_too_few
from inertial._bench.render.numbers import level
from inertial._solver.arrays import Array
from inertial._solver.contenders import label_of
from inertial.tables._rows import CASE, COUNTS, SOLVED

# Each column of ``runs`` that methods are compared by, and its name in a sentence.
MEASURES = {
    "products": "products",
    "iterations": "outer steps",
    "cg_steps": "CG steps",
    "seconds": "time",
    "error": "error",
}
# A median over draws shrugs off this share of disturbed times.
MOST_BUSY_SHARE = 0.2
TOO_BUSY = "The machine was too busy to judge times"


class MissingError(ValueError):
    """The stored tables lack the runs that a part of a page is drawn from."""

    def __init__(self) -> None:
        super().__init__("the stored tables lack runs that the page needs; measure them again")


def required(rows: pd.DataFrame | None) -> pd.DataFrame:
    if rows is None or rows.empty:
        raise MissingError
    return rows


def at_equal_residual(measure: str) -> str:
    """The column with this count when the last step is cut to end at exactly τδ."""
    return f"split_{measure}"


def readable(settings: dict[str, Any]) -> str:
    return ", ".join(
        f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in settings.items()
    )


def series_name(
    method: str, settings: dict[str, Any], label: str = "", tuned: Collection[str] = ()
) -> str:
    """What a page calls a method. Settings that were ``tuned`` differ from case to case."""
    if label:
        return label
    fixed = readable({key: value for key, value in settings.items() if key not in tuned})
    details = [fixed] if fixed else []
    if tuned:
        details.append(f"tuned {' and '.join(tuned)}")
    return f"{method} ({', '.join(details)})" if details else label_of(method)


def with_names(runs: pd.DataFrame) -> pd.DataFrame:
    """Add ``series`` and ``subject``: what a page calls each run's method and problem."""
    methods = list(zip(runs.method, runs.settings, runs.label, runs.tuned, strict=True))
    series = {
        (name, settings, label, tuned): series_name(
            name, json.loads(settings or "{}"), label, tuned.split()
        )
        for name, settings, label, tuned in set(methods)
    }
    taus = runs.groupby(["study", "problem"]).tau.transform("nunique")
    columns = ["problem", "variant", "bounds", "penalty", "stop"]
    problems = list(zip(*(runs[c] for c in columns), runs.tau.where(taus > 1, 0), strict=True))
    subjects = {problem: _subject(*problem) for problem in set(problems)}
    return runs.assign(
        series=[series[method] for method in methods],
        subject=[subjects[problem] for problem in problems],
    )


def with_settings(runs: pd.DataFrame) -> pd.DataFrame:
    """Add a column for each setting of the runs' methods."""
    return runs.join(pd.DataFrame([json.loads(s or "{}") for s in runs.settings], runs.index))


def _subject(problem: str, variant: str, bounds: str, penalty: str, stop: str, tau: float) -> str:
    details = [
        readable(json.loads(variant or "{}")),
        bounds,
        f"{penalty} penalty" if penalty else "",
        f"{stop} stop" if stop != "discrepancy" else "",
        f"τ = {tau:g}" if tau else "",
    ]
    return f"{problem} ({', '.join(filter(None, details))})" if any(details) else problem


class Case:
    """Runs that share their problem, told apart by ``series`` and paired by ``seed``.

    ``times`` has each turn's time. It pairs the times of a case that has only one draw.
    """

    def __init__(self, runs: pd.DataFrame, times: pd.DataFrame | None = None) -> None:
        self.runs, self._times = required(runs), times
        self.first = runs.iloc[0]
        self._seeds = runs.seed.to_numpy()
        positions = runs.groupby("series", sort=False).indices
        self._rows = {
            name: positions[name][np.argsort(self._seeds[positions[name]])]
            for name in dict.fromkeys(runs.series)
        }
        self._columns: dict[str, Array] = {}

    @property
    def series(self) -> list[str]:
        return list(self._rows)

    @cached_property
    def draws(self) -> int:
        return len(set(self._seeds))

    @property
    def is_divided(self) -> bool:
        """Whether some method took its steps by exact division, which no product compares with."""
        return bool((self.runs.divisions > 0).any())

    @property
    def is_parallel(self) -> bool:
        return bool((self.runs.timing == "parallel").all())

    @cached_property
    def is_busy(self) -> bool:
        """Whether other programs disturbed too many of the times for them to be judged."""
        return bool((self.runs.timing == "busy").mean() > MOST_BUSY_SHARE)

    def shared_draws(self, *series: str) -> int:
        """The number of draws on which all of these methods ran."""
        return len(set.intersection(*(set(self._seeds[self._positions(s)]) for s in series)))

    def doubt(self, measure: str, *series: str) -> str:
        """Why these methods' runs support no verdict on the measure, or an empty string."""
        if measure == "seconds" and self.is_busy:
            return TOO_BUSY
        if not self.first.measured:
            return why_too_few(self.shared_draws(*series))
        if measure != "seconds":
            return ""
        turns = min(int(np.isfinite(self._turns(name)).sum()) for name in series)
        return why_too_few(turns, "undisturbed repeats")

    @property
    def fields(self) -> dict[str, str]:
        """The first columns of a table's row for this case."""
        first = self.first
        return {"Problem": first.subject, "Size": str(first["size"]), "Noise": level(first.noise)}

    @property
    def title(self) -> str:
        return "{Problem}, size {Size}, {Noise} noise".format(**self.fields)

    def runs_of(self, series: str) -> pd.DataFrame:
        return self.runs.iloc[self._positions(series)]

    def failures(self, series: str) -> int:
        return int(np.count_nonzero(~self._is_solved[self._positions(series)]))

    def values(self, series: str, measure: str) -> Array:
        """In order of seed. A failed run's is infinite, and one that does not apply is NaN."""
        return self._column(measure)[self._positions(series)]

    def median(self, series: str, measure: str) -> float:
        """NaN for a method that failed on any draw, as a failure is never a low cost."""
        values = self.values(series, measure)
        values = values[~np.isnan(values)]
        return float(np.median(values)) if values.size and np.isfinite(values).all() else math.nan

    def ratios(self, series: str, against: str, measure: str) -> Array:
        """One method's value over another's, on each draw where both have one.

        It is infinite where the first failed, and NaN where only the second did.
        """
        if measure == "seconds" and self.draws == 1 and self._has_turns(series, against):
            ours, theirs = self._turns(series), self._turns(against)
        else:
            ours, theirs = self.values(series, measure), self.values(against, measure)
            own, other = (self._seeds[self._positions(name)] for name in (series, against))
            _, left, right = np.intersect1d(own, other, return_indices=True)
            ours, theirs = ours[left], theirs[right]
        both_apply = ~np.isnan(ours) & ~np.isnan(theirs)
        ours, theirs = ours[both_apply], theirs[both_apply]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(ours == theirs, 1.0, ours / theirs)
        ratios[np.isinf(theirs)] = np.nan
        ratios[np.isinf(ours)] = np.inf
        return ratios

    def ratio(self, series: str, against: str, measure: str) -> Estimate:
        return estimate(self.ratios(series, against, measure))

    def winners(self, measure: str) -> list[str]:
        """The method with the least median and those that tie with it, the least first.

        There are none if the case cannot be ranked by this measure.
        """
        if measure == "seconds" and self.is_busy:
            return []
        if measure not in ("seconds", "error") and self.is_divided:
            return []
        medians = {name: self.median(name, measure) for name in self.series}
        ranked = sorted((n for n in medians if math.isfinite(medians[n])), key=medians.__getitem__)
        tied = (name for name in ranked[1:] if self.ratio(name, ranked[0], measure).low <= 1)
        return [*ranked[:1], *tied]

    def is_contested(self, measure: str) -> bool:
        """Whether the measure applies to more than one method."""
        return sum(not np.isnan(self.values(name, measure)).all() for name in self.series) > 1

    def _positions(self, series: str) -> Array:
        if series not in self._rows:
            raise MissingError
        return np.asarray(self._rows[series])

    @cached_property
    def _is_solved(self) -> Array:
        return self.runs.status.isin(SOLVED).to_numpy()

    def _column(self, measure: str) -> Array:
        if measure not in self._columns:
            values = self.runs[measure].to_numpy(float, na_value=np.nan, copy=True)
            if measure.endswith("cg_steps"):  # A method with no inner solve has none to count.
                steps = self.runs.iterations.to_numpy(float, na_value=np.nan)
                values[(values == 0) & (steps > 0)] = np.nan
            if measure == "seconds" and not self.is_parallel:
                values[(self.runs.timing == "parallel").to_numpy()] = np.nan
            self._columns[measure] = np.where(self._is_solved, values, np.inf)
        return self._columns[measure]

    def _has_turns(self, *series: str) -> bool:
        counts = {self._turns(name).size for name in series}
        return len(counts) == 1 and counts != {0}

    def _turns(self, series: str) -> Array:
        if self._times is None:
            return np.array([])
        is_own = self._times.run == self.runs_of(series).run.iloc[0]
        return np.asarray(self._times.seconds[is_own], float)


def cases_of(
    runs: pd.DataFrame, times: pd.DataFrame | None = None, by: Sequence[str] = CASE
) -> list[Case]:
    """In the order of ``runs``, which must have a ``series`` column."""
    return [Case(own, times) for _, own in runs.groupby(list(by), sort=False, dropna=False)]


def paired_rows(case: Case, baseline: str) -> list[dict[str, Any]]:
    """This case's rows of the stored table ``paired``."""
    measures = [(name, 0) for name in MEASURES] + [(name, 1) for name in COUNTS]
    rows = []
    for series in case.series:
        run = case.runs_of(series).iloc[0]
        shared = {
            **{column: run[column] for column in ("study", *CASE, "method")},
            "label": run.label or run.method,
            "settings": run.settings,
            "baseline": baseline,
            "draws": case.shared_draws(series, baseline),
            "failures": case.failures(series),
        }
        for measure, is_split in measures:
            column = at_equal_residual(measure) if is_split else measure
            ratio, low, high = case.ratio(series, baseline, column)
            if shared["draws"] == 1 and case.doubt(measure, series, baseline):
                low = high = math.nan
            found = {"ratio": ratio, "low": low, "high": high}
            rows.append({**shared, "measure": measure, "equal_residual": is_split, **found})
    return rows
