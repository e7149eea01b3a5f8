"""What changed between commits."""

import math
from collections.abc import Iterator
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd
from scipy import stats

from inertial._render.document import Block, Document, Figure, Section, Table
from inertial._render.numbers import level, number, span
from inertial._render.plotting import add_legend, draw_lines, panels
from inertial._report.looks import looks_for
from inertial._report.provenance import provenance_section
from inertial.tables import Tables

CELL = ["benchmark", "problem", "size", "noise", "method"]
CONFIDENCE = 0.99
# A slowdown must be this large, and its interval must clear the floor, to count.
SLOWDOWN, FLOOR = 1.15, 1.05
_ERROR_CHANGE, _ERROR_REGRESSION = 1e-6, 0.01


def time_ratio(base: "pd.Series[float]", head: "pd.Series[float]") -> tuple[float, float, float]:
    """Head over base, with its interval, from each round's median time.

    Samples within a round share the machine's mood, so only rounds count as independent.
    Trimming makes a few disturbed rounds harmless (Yuen's interval).
    """
    logs = [np.log(times.to_numpy(float)) for times in (head, base)]
    trim = 0.2
    shift = float(stats.trim_mean(logs[0], trim) - stats.trim_mean(logs[1], trim))
    if min(map(len, logs)) < 2:
        return math.exp(shift), 0.0, math.inf
    interval = stats.ttest_ind(*logs, equal_var=False, trim=trim).confidence_interval(CONFIDENCE)
    return math.exp(shift), math.exp(interval.low), math.exp(interval.high)


def changes(samples: pd.DataFrame) -> pd.DataFrame:
    """One row for each cell, with its ``outcome``. ``regression`` marks those that fail."""
    return pd.DataFrame(_changes(samples))


def _changes(samples: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for _, cell in samples.groupby(CELL, sort=False, dropna=False):
        sides = {side: cell[cell.side == side] for side in ("base", "head")}
        row: dict[str, Any] = {key: cell.iloc[0][key] for key in CELL}
        row |= {"ratio": math.nan, "low": math.nan, "high": math.nan}
        row |= {side: part.value.dropna().median() for side, part in sides.items()}
        is_time = row["benchmark"].startswith("time_")
        if broken := [side for side, part in sides.items() if (part.status == "failed").any()]:
            row["outcome"] = f"fails in {' and '.join(broken)}"
        elif absent := [side for side, part in sides.items() if not (part.status == "ok").any()]:
            row["outcome"] = f"missing from {' and '.join(absent)}"
        elif is_time:
            ratio, low, high = time_ratio(sides["base"].value, sides["head"].value)
            row |= {"ratio": ratio, "low": low, "high": high, "outcome": "no clear change"}
            if low > FLOOR:
                row["outcome"] = "slower" if ratio >= SLOWDOWN else "slightly slower"
            elif high < 1 / FLOOR:
                row["outcome"] = "faster" if ratio <= 1 / SLOWDOWN else "slightly faster"
        else:
            row["outcome"] = _exact_change(row["benchmark"], row["base"], row["head"])
        yield row | {"regression": row["outcome"] in ("slower", "worse") or "head" in broken}


def _exact_change(benchmark: str, base: float, head: float) -> str:
    is_error = benchmark == "track_error"
    if math.isclose(base, head, rel_tol=_ERROR_CHANGE if is_error else 0):
        return "same"
    if is_error and math.isclose(base, head, rel_tol=_ERROR_REGRESSION):
        return "slightly changed"
    return "worse" if head > base else "better"


def _cell_name(row: dict[Any, Any]) -> dict[str, str]:
    case = [row["problem"], "" if pd.isna(row["size"]) else str(row["size"])]
    case.append("" if pd.isna(row["noise"]) else level(row["noise"]))
    return {
        "Benchmark": row["benchmark"].partition("_")[2],
        "Case": ", ".join(filter(None, case)),
        "Method": row["method"],
    }


def commits_document(tables: Tables) -> Document:
    found = changes(tables["samples"])
    is_time = found.benchmark.str.startswith("time_")
    is_gap = found.outcome.str.startswith(("fails", "missing"))
    times = [
        _cell_name(row)
        | {"Ratio": f"{row['ratio']:.2f}", "Interval": f"{row['low']:.2f}–{row['high']:.2f}"}
        | {"Outcome": row["outcome"]}
        for row in found[is_time & ~is_gap].to_dict("records")
    ]
    exact = [
        _cell_name(row)
        | {
            "Base": number(row["base"], 6),
            "Head": number(row["head"], 6),
            "Outcome": row["outcome"],
        }
        for row in found[~is_time & ~is_gap & (found.outcome != "same")].to_dict("records")
    ]
    gaps = [_cell_name(r) | {"Outcome": r["outcome"]} for r in found[is_gap].to_dict("records")]
    time_rule = (
        f"Head over base, with a {100 * CONFIDENCE:g}\xa0% confidence interval over "
        f"{tables.meta['rounds']} interleaved rounds, corrected for the machine's changing speed. "
        f"Slower means a ratio of at least {SLOWDOWN} "
        f"whose interval lies above {FLOOR}."
    )
    exact_rule = (
        f"These do not depend on timing. Any higher count is worse, and so is an error more than "
        f"{100 * _ERROR_REGRESSION:g}\xa0% higher."
    )
    gap_rule = (
        "The benchmarks come from the work tree. One is missing where a commit lacks a name "
        "that it needs; that is no regression, but a failure in head is."
    )
    unchanged = f"No count or error changed, of {(~is_time & ~is_gap).sum()} compared."
    parts: dict[str, Block | None] = {
        "Steps, products and error": Table("counts", "Changes", exact, exact_rule)
        if exact
        else unchanged,
        "Time": Table("times", "Time ratios", times, time_rule) if times else None,
        "Not compared": Table("gaps", "Gaps", gaps, gap_rule) if gaps else None,
    }
    regressions = int(found.regression.sum())
    return Document(
        f"{tables.meta['head'][:10]} against {tables.meta['base'][:10]}",
        f"Regression in {regressions} of {len(found)} benchmark cells."
        if regressions
        else f"No regression in {(~is_gap).sum()} benchmark cells.",
        [
            *(Section(title, [block]) for title, block in parts.items() if block),
            provenance_section(tables.meta),
        ],
    )


def history_section(history: pd.DataFrame) -> Section:
    """``history`` has asv's times and products for one cell of each problem, oldest first."""
    commits = list(dict.fromkeys(history.commit))
    history = history.assign(series=history.method, position=history.commit.map(commits.index))
    times = history[history.benchmark == "time_solve"]
    parts = {"Time, ms": times.assign(value=1e3 * times.value)}
    parts["Products"] = history[history.benchmark == "track_products"]
    problems, looks = list(dict.fromkeys(history.problem)), looks_for(history.series)

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(2, len(problems), height=2.8)
        cells = ((problem, name) for problem in problems for name in parts)
        for panel, (problem, name) in zip(axes, cells, strict=True):
            part, x = parts[name][parts[name].problem == problem], ("position", "Commit")
            draw_lines(panel, part, x, ("value", name), looks, log="y", title=problem)
            shown = range(0, len(commits), -(-len(commits) // 8))
            panel.set_xticks(shown, [commits[i][:7] for i in shown], rotation=30, ha="right")
        return add_legend(figure, looks)

    ends = times.groupby(["problem", "method"]).value
    drift = span(ends.last() / ends.first(), lambda ratio: number(ratio, 2)) if len(times) else "–"
    takeaway = (
        f"Over {len(commits)} commits, times changed by factors of {drift}, "
        "which includes the machine's own drift."
    )
    title = "The paper's sizes at 0.1\xa0% noise, commit by commit"
    return Section("History", [Figure("commit-history", title, takeaway, draw)])
