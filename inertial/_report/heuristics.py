"""What it costs not to know the noise level."""

import numpy as np
import pandas as pd

from inertial._arrays import Array
from inertial._render.document import Section, Table
from inertial._render.numbers import MISSING
from inertial._report.costs import ratios
from inertial._solver.heuristics import DEFAULT_RULE, RULES

_STOPS = ("discrepancy", *RULES)


def _relative_errors(runs: pd.DataFrame, stop: str, baseline: str) -> Array:
    cases = [case for _, case in runs.groupby(["problem", "noise"]) if (case.stop == stop).any()]
    parts = [ratios(c[c.stop == stop], c[c.stop == baseline], "error") for c in cases]
    return np.concatenate(parts) if parts else np.array([])


def _typical(values: Array) -> float:
    return float(np.exp(np.mean(np.log(values))))


def heuristics_section(runs: pd.DataFrame) -> Section:
    def row(name: str, part: pd.DataFrame, baseline: str) -> dict[str, str]:
        errors = {stop: _relative_errors(part, stop, baseline) for stop in _STOPS}
        return {"Problem": name} | {
            stop: f"{_typical(values):.2f} ({values.max():.1f})" if values.size else MISSING
            for stop, values in errors.items()
        }

    rows = [row(str(name), part, "best") for name, part in runs.groupby("problem", sort=False)]
    rows += [
        row("All", runs, "best"),
        row("All, against the discrepancy stop", runs, "discrepancy"),
    ]
    general = {stop: _typical(_relative_errors(runs, stop, "best")) for stop in _STOPS[1:3]}
    better, worse = sorted(general, key=general.__getitem__)
    return Section(
        "Unknown noise",
        [
            f"Of the two rules for any problem, {better} does better: its error is typically "
            f"{general[better]:.2f} times the best iterate's, against {general[worse]:.2f} for "
            f"{worse}. Without δ, solve uses {DEFAULT_RULE}.",
            Table(
                "heuristics",
                "iniT's error at each stop, over the error of its best iterate",
                rows,
                f"Geometric mean, and in brackets the worst case, over {runs.noise.nunique()} "
                f"noise levels and {runs.seed.nunique()} draws. Only the discrepancy stop knows δ. "
                "The noise estimate is for images only.",
            ),
        ],
    )
