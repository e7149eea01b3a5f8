"""The report for a user's own study or problem."""

from functools import partial

import numpy as np
import pandas as pd

from inertial._contenders import label_of
from inertial._render.document import Block, Document, Figure, Section, Table
from inertial._render.numbers import level, number, span, timing
from inertial._report import scaling
from inertial._report.curves import PRODUCTS, history_figure
from inertial._report.looks import looks_for
from inertial._report.provenance import provenance_section
from inertial._report.ranking import (
    CASE,
    case_cells,
    case_title,
    cheapest_table,
    profile,
    profile_figure,
    summarise,
    with_series,
)
from inertial.tables import Tables

# The page stays readable however large the study. runs.csv has everything.
_MOST_ROWS, _MOST_CASES, _MOST_LINES, _MOST_PANEL_ROWS = 200, 50, 12, 3


def comparison_document(tables: Tables) -> Document:
    runs = with_series(tables["runs"])
    summary = summarise(runs)
    failed, cases = int((summary.draws - summary.solved).sum()), summary.case.nunique()
    lead = (
        f"Runs: {len(runs)}. Methods: {summary.series.nunique()}. Cases: {cases}. "
        f"Runs that missed the stopping rule: {failed}."
    )
    if (runs.timing == "parallel").any():
        lead += " Times taken in parallel are marked, and never pooled with quiet ones."
    if (~runs.stop.isin(["discrepancy", "best"])).any():
        lead += " Some runs stop by a heuristic, without the noise level and with no guarantee."
    cut = f"Only the first {_MOST_CASES} cases are shown." if cases > _MOST_CASES else ""
    sections = [
        Section(
            "Which method is cheapest?", [cheapest_table(summary[summary.case < _MOST_CASES], cut)]
        ),
        Section("Results", [results_table(summary)]),
        Section("Failures", _failures(runs)),
        Section("Figures", _figures(runs, summary, tables["histories"])),
        provenance_section(tables.meta),
    ]
    return Document(tables.meta["title"], lead, [s for s in sections if s.blocks])


def results_table(summary: pd.DataFrame) -> Table:
    rows = [
        (case_cells(row) if summary.case.nunique() > 1 else {})
        | {
            "Method": label_of(row.series),
            "Stopped": f"{row.solved} of {row.draws}",
            "Steps": number(row.iterations),
            "CG steps": number(row.cg_steps),
            "Products": number(row.products),
            "Error": number(row.error),
            "Time, ms": timing(row.seconds, row.q25, row.q75)
            + ("" if row.quiet_case or pd.isna(row.seconds) else " (parallel)"),
        }
        for _, row in summary.head(_MOST_ROWS).iterrows()
    ]
    note = "Medians over draws, with quartiles for times. A method that failed a draw has no cost."
    if len(summary) > _MOST_ROWS:
        note += f" These are the first {_MOST_ROWS} of {len(summary)} rows; see data/runs.csv."
    table = Table("results", "Cost of reaching the stop", rows, note)
    return table if summary.error.notna().any() else table.without("Error")


def _failures(runs: pd.DataFrame) -> list[Block]:
    groups = runs[runs.message != ""].groupby(["series", "status"], sort=False).message
    rows = [
        {"Method": label_of(r.series), "Status": r.status, "Runs": str(r["size"])}
        | {"First message": r["first"]}
        for _, r in groups.agg(["size", "first"]).reset_index().head(_MOST_ROWS).iterrows()
    ]
    return [Table("failures", "Runs that missed the stop", rows)] if rows else []


def _figures(runs: pd.DataFrame, summary: pd.DataFrame, histories: pd.DataFrame) -> list[Block]:
    shown = list(dict.fromkeys(summary.series))
    blocks: list[Block] = []
    if len(shown) > _MOST_LINES:
        excess = summary.products / summary.groupby("case").products.transform("min")
        shown = list(excess.groupby(summary.series).median().sort_values().index[:_MOST_LINES])
        blocks.append(f"The figures show the {_MOST_LINES} methods that need the fewest products.")
    if np.isfinite(profile(summary, "products").to_numpy(float)).any(axis=1).sum() > 1:
        blocks.append(profile_figure(summary, shown))
    # A line or a fit across cases must not join quiet times to parallel ones.
    one_kind = summary.seconds.where(summary.quiet_case == summary.quiet_case.any())
    drawn = summary.assign(seconds=one_kind)[summary.series.isin(shown)]
    for x, varied, fixed in ((scaling.SIZE, "size", "noise"), (scaling.NOISE, "noise", "size")):
        slices: dict[str, pd.DataFrame] = {}
        for _, family in drawn[drawn.noise > 0].groupby(["problem", "variant", "stop"], sort=False):
            first = family.iloc[0]
            part = family[family[fixed] == first[fixed]]
            at = f"size {first['size']}" if fixed == "size" else f"{level(first.noise)} noise"
            if part[varied].nunique() > 1 and len(slices) < _MOST_PANEL_ROWS:
                slices[f"{case_cells(first)['Problem']}, {at}"] = part
        if slices:
            title = f"Cost against {varied}"
            blocks.append(scaling.cost_figure(f"cost-{varied}", title, slices, x, shown))
            blocks += [scaling.exponent_table(slices, shown)] if varied == "size" else []
    return blocks + _histories(runs[runs.series.isin(shown)], histories, shown)


def _histories(runs: pd.DataFrame, histories: pd.DataFrame, shown: list[str]) -> list[Block]:
    figures: list[Block] = []
    for _, case in runs[runs.run.isin(histories.run)].groupby(CASE, sort=False, dropna=False):
        first = case[case.seed == case.seed.min()]
        curves = histories.merge(first[["run", "series"]], on="run")
        looks = {name: look for name, look in looks_for(shown).items() if name in set(first.series)}
        figures.append(
            Figure(
                f"histories-{len(figures) + 1}",
                f"Histories for {case_title(case.iloc[0])}",
                f"The runs end after {span(first.products.astype(float))} products.",
                partial(history_figure, {"": curves}, looks, PRODUCTS),
            )
        )
        if len(figures) == _MOST_PANEL_ROWS:
            break
    return figures
