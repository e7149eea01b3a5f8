"""How the saving depends on the noise, on the stop, on α and on the truth."""

import json

import matplotlib.figure
import numpy as np
import pandas as pd

from inertial._bench.analysis.cases import Case, at_equal_residual, with_settings
from inertial._bench.analysis.intervals import INTERVAL_NOTE, Estimate, estimate
from inertial._bench.render.document import Block, Figure, Table
from inertial._bench.render.numbers import in_words, level, number, percent, points, span, times
from inertial._bench.render.plotting import DASHED, Look, add_legend, draw_lines, panels
from inertial._bench.report.looks import looks_for
from inertial._bench.report.ratios import written_median, written_ratio
from inertial._experiments.paper.published import (
    CONSTANT,
    PLAIN,
    POTENTIAL,
    SCHEDULED,
    steps_counted,
)
from inertial._experiments.results import Results
from inertial.tables._rows import split_cost

# The figure of other stops covers this much of τ, in these steps.
_TAU_RANGE, _TAU_STEP = 1.41, 0.05
# These variants are the problems of the paper's own tables.
_ORIGINALS = ("corner-disc", "camera")


def saving(case: Case, series: str, measure: str) -> Estimate:
    ratio = case.ratio(series, PLAIN, measure)
    return Estimate(1 - ratio.value, 1 - ratio.high, 1 - ratio.low)


def by_noise(results: Results) -> list[Block]:
    cases = results.cases("convergence")
    steps = [
        case.median(PLAIN, "iterations") - case.median(CONSTANT, "iterations") for case in cases
    ]
    shares = [saving(case, CONSTANT, at_equal_residual("cg_steps")) for case in cases]
    rows = [
        {
            "Noise": level(case.first.noise),
            "iT's outer steps": written_median(case, PLAIN, "iterations"),
            "iniT's outer steps": written_median(case, CONSTANT, "iterations"),
            "CG steps saved": saving(case, CONSTANT, "cg_steps").written(percent),
            "The same at equal residual": share.written(percent),
            "Error, as a multiple of iT's": written_ratio(case, CONSTANT, PLAIN, "error"),
        }
        for case, share in zip(cases, shares, strict=True)
    ]
    outer = [saving(case, CONSTANT, "iterations").value for case in cases]
    ends = in_words(
        dict.fromkeys(f"{percent(outer[i])} at {rows[i]['Noise']} noise" for i in (0, -1))
    )
    equal = f"{span([share.value for share in shares], points)}\xa0% when the residuals are equal"
    text = f"The share of the outer steps that a constant inertia saves is {ends}. That of the CG "
    text += f"steps is {equal}."
    is_shrinking = (outer[0] - outer[-1]) * (cases[0].first.noise - cases[-1].first.noise) > 0
    if is_shrinking and np.ptp(steps) <= 1:
        text = (
            f"A constant inertia saves about {number(np.median(steps))} outer steps, whatever the "
            "noise level. The multipliers grow by a fixed factor in each step, and inertia only "
            "gives them a head start. Cleaner data need more steps, so the saving shrinks as a "
            f"share of them: it is {ends}. The steps that are saved are the last and dearest ones, "
            f"and the share of CG steps is {equal}."
        )
    return [
        text,
        Table(
            "saving-by-noise", "What α = 2/3 saves on the potential problem", rows, INTERVAL_NOTE
        ),
    ]


def cg_steps_until(history: pd.DataFrame, residuals: list[float]) -> list[tuple[float, float]]:
    """The CG steps to reach each residual: in whole outer steps, and with the last one split."""
    own, steps = history.residual.to_numpy(), history.cg_steps.to_numpy()
    # Stored residuals are relative to the noisy y, so a run may end just above its own target.
    targets = np.maximum(residuals, own.min())
    return [(steps[np.argmax(own <= each)], split_cost(own, steps, each)) for each in targets]


def _savings_by_tau(results: Results, case: Case) -> dict[str, pd.DataFrame]:
    """For each inertial method, the median savings at other values of τ."""
    taus = np.round(case.first.tau + np.arange(0, _TAU_RANGE, _TAU_STEP), 2)
    columns = [f"{kind} {tau}" for tau in taus for kind in ("whole", "split")]
    costs = {
        run: np.ravel(cg_steps_until(history, list(taus * case.first.noise)))
        for run, history in results.histories(case.runs).groupby("run")
    }
    others = Case(case.runs.join(pd.DataFrame.from_dict(costs, "index", columns=columns), "run"))
    return {
        series: pd.DataFrame(
            {"tau": tau, "series": kind, "value": saving(others, series, f"{kind} {tau}").value}
            for tau in taus
            for kind in ("whole", "split")
        )
        for series in (CONSTANT, SCHEDULED)
        if series in case.series
    }


def across_tau(results: Results) -> list[Block]:
    saved = {
        f"{series}, at {level(case.first.noise)} noise": table
        for case in results.cases("threshold")
        for series, table in _savings_by_tau(results, case).items()
    }
    used = results.case("tables", problem=POTENTIAL).first.tau
    looks = {
        "whole": Look("To the stop, in whole outer steps", "#D55E00"),
        "split": Look("At equal residual", "#0072B2", "", DASHED),
    }

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(2, -(-len(saved) // 2), height=1.6)
        top = 110 * max(0.1, *(table.value.max() for table in saved.values()))
        for panel, (title, table) in zip(axes, saved.items(), strict=False):
            lines = table.assign(value=100 * table.value)
            draw_lines(panel, lines, ("tau", "τ"), ("value", "CG steps saved, %"), looks)
            panel.axvline(used, color="#888888", linewidth=0.8)
            panel.set(title=title, ylim=(-2, top))
        return add_legend(figure, looks)

    title, table = next(iter(saved.items()))
    whole, split = (table.value[table.series == kind] for kind in looks)
    return [
        "The saving in whole steps depends on where the stop happens to fall. For "
        f"“{title}”, it is {percent(whole.min())} at one τ and {percent(whole.max())} at another. "
        f"At equal residual it is {percent(split.min())} to {percent(split.max())}, and averages "
        f"{percent(split.mean())}.",
        Figure(
            "saving-by-tau",
            "The saving in CG steps, for other values of the safety factor τ",
            "The jagged line is the luck of where a step ends. The vertical line is the τ of the "
            "rest of this page.",
            draw,
        ),
    ]


def across_alpha(results: Results) -> list[Block]:
    runs = with_settings(results.study("inertia")).assign(series=CONSTANT)
    runs = runs.assign(cost=runs.cg_steps.astype(float).where(runs.status == "discrepancy"))
    looks = looks_for(runs.series)

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(2, runs.noise.nunique(), height=1.4)
        quantities = ("cost", "CG steps"), ("error", "Relative error")
        shown = ((own, y) for _, own in runs.groupby("noise") for y in quantities)
        for panel, (own, y) in zip(axes, shown, strict=True):
            title = f"{level(own.noise.iloc[0])} noise"
            draw_lines(panel, own, ("inertia", "Constant α"), y, looks, title=title, bands=True)
        return figure

    takeaway = "α = 0 is iT, so a dip below the left end is a saving. The band covers all draws."
    return [Figure("cost-inertia", "Cost and error against constant inertia", takeaway, draw)]


def _variant(case: Case) -> tuple[str, bool]:
    """The case's name, and whether its truth differs from that of the paper's tables."""
    [(key, value)] = json.loads(case.first.variant).items()
    if key == "finer_data":
        return f"{case.first.problem}, data from a {value}× finer mesh", False
    return f"{case.first.problem}, {value}", value not in _ORIGINALS


def other_truths(results: Results) -> list[Block]:
    cases, rows = results.cases("robustness"), []
    inertial = [series for series in cases[0].series if series != PLAIN]
    for case in cases:
        measure = steps_counted(case.first.problem)
        rows.append(
            {"Case": _variant(case)[0], "Noise": level(case.first.noise)}
            | {"iT's steps": written_median(case, PLAIN, measure)}
            | {f"Saved by {s}": saving(case, s, measure).written(percent) for s in inertial}
        )
    new, sentences = [case for case in cases if _variant(case)[1]], []
    for series in inertial:
        ratios = [case.ratio(series, PLAIN, steps_counted(case.first.problem)) for case in new]
        errors = [estimate(case.ratios(series, PLAIN, "error")).value for case in new]
        sentences.append(
            f"“{series}” saves steps in {sum(ratio.high < 1 for ratio in ratios)} of them and ties "
            f"in {sum(ratio.includes(1) for ratio in ratios)}, with {span(errors, times)} times "
            "iT's error."
        )
    note = (
        "Steps are CG steps for the potential problem and outer steps for deblurring. The corner "
        "disc and the camera are the truths of the rest of this page. With data from a finer "
        f"mesh, δ also covers the discretisation error. {INTERVAL_NOTE}"
    )
    return [
        f"We also tried {len(new)} cases with other true sources and pictures. "
        f"{' '.join(sentences)}",
        Table("robustness", "The share of iT's steps that is saved, on other truths", rows, note),
    ]
