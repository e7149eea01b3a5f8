"""How the saving depends on the stop, on the tuning and on the experiment."""

import json

import matplotlib.figure
import numpy as np
import pandas as pd

from inertial._arrays import Array
from inertial._contenders import label_of
from inertial._paper.evidence import CONSTANT, HIGH_NOISE, LEAST_TAU, LOW_NOISE, PAPER_TAU, Evidence
from inertial._render.document import Block, Figure, Fold, Section, Table
from inertial._render.numbers import level, number, percent, typical
from inertial._render.plotting import DASHED, Look, add_legend, draw_lines, panels
from inertial._report.costs import cost, if_stored, median, required, savings
from inertial._report.looks import looks_for

_LEVELS = (LOW_NOISE, HIGH_NOISE)
_TAUS = np.round(np.arange(LEAST_TAU, 2.51, 0.05), 2)
_RIVALS = {"iT-paper": "iT", "iniT-constant": "iniT"}


def savings_section(evidence: Evidence) -> Section:
    return Section(
        "How much does inertia save?",
        [
            *if_stored("the saving across τ", lambda: _across_tau(evidence)),
            *if_stored("both methods tuned alike", lambda: _tuned_alike(evidence)),
            Fold(
                "Other values of α, and other truths",
                [_alpha_figure(evidence), *_other_problems(evidence)],
            ),
        ],
    )


def cg_steps_until(history: pd.DataFrame, residuals: Array) -> tuple[Array, Array]:
    """The CG steps to reach each residual: in whole outer steps, and if steps could be split."""
    reached = np.minimum.accumulate(history.residual.to_numpy(float))
    steps = history.cg_steps.to_numpy(float)
    first = np.searchsorted(-reached, -residuals).clip(max=len(steps) - 1)
    return steps[first], np.interp(-np.log(residuals), -np.log(reached), steps)


def savings_by_tau(evidence: Evidence, noise: float) -> pd.DataFrame:
    runs = evidence.study("threshold")
    plain, inertial = (
        np.array(
            [
                cg_steps_until(own, _TAUS * noise)
                for _, own in evidence.histories(required(part)).groupby("seed")
            ]
        )
        for method in ("iT-paper", CONSTANT[noise])
        for part in [runs[(runs.noise == noise) & (runs.method == method)]]
    )
    whole, split = np.median(1 - inertial / plain, axis=0)
    return pd.DataFrame({"tau": _TAUS, "whole": whole, "split": split})


def _across_tau(evidence: Evidence) -> list[Block]:
    saved = {noise: savings_by_tau(evidence, noise) for noise in _LEVELS}
    looks = {
        "whole": Look("To the stop, in whole outer steps", "#D55E00"),
        "split": Look("At equal residual", "#0072B2", "", DASHED),
    }

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(height=1.8)
        for panel, (noise, table) in zip(axes, saved.items(), strict=True):
            lines = table.melt("tau", var_name="series").assign(value=lambda f: 100 * f.value)
            draw_lines(
                panel,
                lines,
                ("tau", "τ"),
                ("value", "CG steps saved, %"),
                looks,
                title=f"{level(noise)} noise",
            )
            panel.axvline(PAPER_TAU, color="#888888", linewidth=0.8)
            panel.set_ylim(min(0, lines.value.min()), max(1, 1.15 * lines.value.max()))
        return add_legend(figure, looks)

    facts = (
        f"At {level(noise)} noise it runs from {percent(table.whole.min())} to "
        f"{percent(table.whole.max())}, and at equal residual it averages "
        f"{percent(table.split.mean())}."
        for noise, table in saved.items()
    )
    return [
        "Totals jump by whole outer steps, so the saving depends on where τ falls. "
        + " ".join(facts),
        Figure(
            "saving-by-tau",
            "The saving of constant inertia, for other stops",
            "The jagged line is the luck of where a step ends, and the dashed one is the steadier "
            "measure. The vertical line is the paper's τ.",
            draw,
        ),
    ]


def _by_ratio(evidence: Evidence, noise: float, method: str) -> dict[float, pd.DataFrame]:
    runs = evidence.sweep("ratio", "ratio")
    own = required(runs[(runs.noise == noise) & (runs.method == method)])
    return {ratio: own[own.ratio == ratio] for ratio in sorted(set(own.ratio))}


def best_tuned(evidence: Evidence, noise: float, method: str) -> pd.DataFrame:
    return min(_by_ratio(evidence, noise, method).values(), key=lambda runs: median(cost(runs)))


def _tuned_alike(evidence: Evidence) -> list[Block]:
    rows, findings, ahead = [], [], []
    for noise in _LEVELS:
        swept = {name: _by_ratio(evidence, noise, method) for method, name in _RIVALS.items()}
        for ratio, plain in swept["iT"].items():
            ahead.append(median(savings(swept["iniT"][ratio], plain)))
            rows.append(
                {"Noise": level(noise), "Ratio": f"{ratio:g}"}
                | {f"{name}: CG steps": typical(cost(runs[ratio])) for name, runs in swept.items()}
                | {"Saved": percent(ahead[-1])}
                | {
                    f"{name}: error": typical(cost(runs[ratio], "error"))
                    for name, runs in swept.items()
                }
            )
        plain_best, best = (number(median(cost(best_tuned(evidence, noise, m)))) for m in _RIVALS)
        findings.append(f"iT takes {plain_best} CG steps and iniT {best} at {level(noise)} noise")
    return [
        "The step sizes are the multipliers λ = ratio^k, and the paper's ratio is 1.5. With the "
        f"same ratio for both, iniT is ahead in {sum(saved > 0 for saved in ahead)} of "
        f"{len(ahead)} cases. With the best ratio for each, {'; '.join(findings)}.",
        Table(
            "retuned",
            "The ratio, swept for both methods",
            rows,
            "iniT has α = 2/3. Values are medians over the draws.",
        ),
    ]


def _alpha_figure(evidence: Evidence) -> Figure:
    runs = evidence.sweep("inertia", "inertia")
    runs = runs.assign(cost=runs.cg_steps.astype(float).where(runs.status == "discrepancy"))
    looks = looks_for(runs.series)

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(height=1.6)
        for panel, noise in zip(axes, _LEVELS, strict=True):
            x, y, title = ("inertia", "Constant α"), ("cost", "CG steps"), f"{level(noise)} noise"
            draw_lines(panel, runs[runs.noise == noise], x, y, looks, title=title, bands=True)
        return figure

    takeaway = "α = 0 is iT, so a dip below the left end is a saving. The band covers all draws."
    return Figure("cost-inertia", "Cost against constant inertia", takeaway, draw)


def _variant_name(problem: str, variant: str) -> str:
    [(key, value)] = json.loads(variant).items()
    return f"{problem}, " + (f"data from a {value}× finer mesh" if key == "finer_data" else value)


def _other_problems(evidence: Evidence) -> list[Block]:
    rows, saved = [], []
    cases = evidence.study("robustness").groupby(["problem", "variant", "noise"], sort=False)
    for _, runs in cases:
        first = runs.iloc[0]
        column = "cg_steps" if first.problem == "potential" else "iterations"
        baseline = runs[runs.method == "iT-paper"]
        row = {
            "Case": _variant_name(first.problem, first.variant),
            "Noise": level(first.noise),
            "iT's steps": typical(cost(baseline, column)),
        }
        for method in ("iniT-constant", "iniT-rescaled"):
            saved.append(median(savings(runs[runs.method == method], baseline, column)))
            row[f"Saved by {label_of(method)}"] = percent(saved[-1])
        rows.append(row)
    note = (
        "Steps are CG steps for the potential problem and outer steps for deblurring. "
        "With data from a finer mesh, δ also covers the discretisation error."
    )
    return [
        f"On other truths, iniT saves steps in {sum(s > 0 for s in saved)} of {len(saved)} "
        f"comparisons. Its median saving runs from {percent(min(saved))} to {percent(max(saved))}.",
        Table("robustness", "Savings against iT", rows, note),
    ]
