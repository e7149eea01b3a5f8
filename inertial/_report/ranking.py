"""Which method is cheapest, for any table of runs."""

import json
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd

from inertial._contenders import label_of
from inertial._render.document import Figure, Table
from inertial._render.numbers import MISSING, level, milliseconds, number
from inertial._render.plotting import add_legend, draw_lines, panels
from inertial._report.looks import looks_for
from inertial.tables._rows import SOLVED

CASE = ["problem", "variant", "size", "noise", "stop"]
_MOST_NAMED = 3


def with_series(runs: pd.DataFrame) -> pd.DataFrame:
    """Add ``series``: the method's name, with any settings that were changed."""
    names = zip(runs.method, runs.settings, strict=True)
    return runs.assign(series=[f"{m} ({_readable(s)})" if s else m for m, s in names])


def _readable(settings: str) -> str:
    return ", ".join(
        f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in json.loads(settings).items()
    )


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each case and method. A method that failed on any draw has no cost.

    Where a case has times from a quiet machine, its times taken in parallel are left out.
    """
    runs = runs.assign(
        case=runs.groupby(CASE, sort=False, dropna=False).ngroup(),
        solved=runs.status.isin(SOLVED),
        quiet=runs.timing == "quiet",
    ).astype(dict.fromkeys(["iterations", "cg_steps", "products"], float))
    runs["quiet_case"] = runs.groupby("case").quiet.transform("any")
    runs.loc[runs.quiet != runs.quiet_case, ["seconds", "seconds_q25", "seconds_q75"]] = np.nan
    groups = runs.groupby(["case", "series"], sort=False)
    costs = ["iterations", "cg_steps", "products", "error", "seconds"]
    summary = groups[[*CASE, "quiet_case"]].first().join(groups[costs].median())
    summary = summary.assign(
        q25=groups.seconds_q25.quantile(0.25),
        q75=groups.seconds_q75.quantile(0.75),
        draws=groups.size(),
        solved=groups.solved.sum(),
    )
    summary.loc[summary.solved < summary.draws, [*costs, "q25", "q75"]] = np.nan
    return summary.reset_index().sort_values("case", kind="stable")


def case_cells(row: "pd.Series[Any]") -> dict[str, str]:
    details = [_readable(str(row["variant"]))] if row["variant"] else []
    if row["stop"] != "discrepancy":
        details.append(f"{row['stop']} stop")
    name = f"{row['problem']} ({', '.join(details)})" if details else str(row["problem"])
    return {"Problem": name, "Size": str(row["size"]), "Noise": level(row["noise"])}


def case_title(row: "pd.Series[Any]") -> str:
    return "{Problem}, size {Size}, {Noise} noise".format(**case_cells(row))


def _named(rows: pd.DataFrame) -> str:
    names = [label_of(name) for name in rows.series]
    more = f"; {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ("tie: " if len(names) > 1 else "") + "; ".join(names[:_MOST_NAMED]) + more


def cheapest_table(summary: pd.DataFrame, note: str = "") -> Table:
    rows = []
    for _, case in summary.groupby("case"):
        solved = case.dropna(subset=["products"])
        row = case_cells(case.iloc[0]) | {"Fewest products": "no method stopped"}
        row |= dict.fromkeys(["Products", "Its error", "Fastest", "ms", "Fastest's error"], MISSING)
        rows.append(row)
        if solved.empty:
            continue
        fewest = solved[solved.products == solved.products.min()]
        row["Fewest products"] = _named(fewest)
        row["Products"] = number(fewest.products.iloc[0])
        row["Its error"] = number(fewest.error.iloc[0])
        if solved.seconds.isna().any():
            row["Fastest"] = "times are not comparable"
            continue
        by_time = solved.sort_values("seconds", kind="stable")
        best = by_time.iloc[0]
        row["Fastest"] = _named(by_time[by_time.q25 <= best.q75])
        row["ms"] = milliseconds(best.seconds) + ("" if best.quiet_case else " (parallel)")
        row["Fastest's error"] = number(best.error)
    rule = "Methods whose timing quartiles overlap the fastest's are a tie. Errors are relative."
    table = Table("cheapest", "The cheapest way to the stop", rows, f"{rule} {note}".strip())
    return table if summary.error.notna().any() else table.without("Its error", "Fastest's error")


def profile(summary: pd.DataFrame, column: str) -> pd.DataFrame:
    """Dolan and Moré's ratios, cases by methods: each cost over the case's least.

    A failure has an infinite ratio. A case that was not measured for every method is left out.
    """
    is_known = (summary.solved < summary.draws) | summary[column].notna()
    comparable = summary[
        is_known.groupby(summary.case).transform("sum") == summary.series.nunique()
    ]
    costs = comparable.pivot(index="case", columns="series", values=column).clip(lower=1e-300)
    return costs.div(costs.min(axis=1), axis=0).fillna(np.inf)


def profile_figure(summary: pd.DataFrame, shown: list[str]) -> Figure:
    looks = looks_for(shown)
    by_products = profile(summary, "products")

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels()
        for panel, column, name in zip(
            axes, ("products", "seconds"), ("Products", "Time"), strict=True
        ):
            ratios = profile(summary, column).reindex(columns=shown)
            end = 1.2 * ratios.to_numpy()[np.isfinite(ratios.to_numpy())].max(initial=2)
            steps = [
                (series, factor, (ratios[series] <= factor).mean())
                for series in shown
                for factor in sorted({1, end, *ratios[series][ratios[series] < end]})
            ]
            x, y = ("factor", f"{name}, as a multiple of the best"), ("share", "Share of cases")
            frame = pd.DataFrame(steps, columns=["series", "factor", "share"])
            draw_lines(panel, frame, x, y, looks, log="x", stairs=True)
            panel.set_ylim(-0.02, 1.02)
        return add_legend(figure, looks)

    wins = (by_products <= 1).sum()
    return Figure(
        "performance-profile",
        "Performance profile, where higher and further left is better",
        f"{label_of(str(wins.idxmax()))} needs the fewest products in {wins.max()} of "
        f"{len(by_products)} cases, and {np.isinf(by_products.to_numpy()).sum()} of the "
        f"{by_products.size} entries are failures.",
        draw,
    )
