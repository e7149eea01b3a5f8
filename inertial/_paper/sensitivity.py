"""How the savings depend on the method's settings, and on the experiment's."""

import json

import matplotlib.figure
import pandas as pd

from inertial._contenders import label_of
from inertial._paper.evidence import HIGH_NOISE, LOW_NOISE, Evidence
from inertial._render.document import Block, Figure, Section, Table
from inertial._render.numbers import level, number, percent, percent_spread, span, spread
from inertial._render.plotting import DOTTED, Look, add_legend, draw_lines, panels
from inertial._report.costs import cost, median, savings
from inertial._report.looks import looks_for

_LEVELS = (LOW_NOISE, HIGH_NOISE)


def settings_section(evidence: Evidence) -> Section:
    return Section(
        "Cost against the settings",
        [
            "Lines are medians on the potential problem, and bands cover all noise draws.",
            _sweep_figure(evidence, "inertia", "inertia", "Constant α"),
            _sweep_figure(evidence, "schedule", "power", "The schedule's power"),
            _sweep_figure(evidence, "schedule", "scale", "The schedule's scale"),
        ],
    )


def _sweep_figure(evidence: Evidence, study: str, setting: str, name: str) -> Figure:
    runs = evidence.sweep(study, setting)
    runs = runs.assign(cost=runs.cg_steps.astype(float).where(runs.status == "discrepancy"))
    looks = looks_for(runs.series)
    labels = {
        "inertia": ["iniT, constant α"],
        "scale": ["iniT, Euclidean step", "iniT, root-mean-square step"],
    }
    for series, label in zip(looks, labels.get(setting, []), strict=False):
        looks[series] = looks[series]._replace(label=label)

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(height=2.6)
        for panel, noise in zip(axes, _LEVELS, strict=True):
            log, title = "x" if setting == "scale" else "", f"{level(noise)} noise"
            part = runs[runs.noise == noise]
            draw_lines(
                panel,
                part,
                (setting, name),
                ("cost", "CG steps"),
                looks,
                log=log,
                title=title,
                bands=True,
            )
            baseline = median(cost(evidence.draws("iT-paper", noise)))
            panel.axhline(baseline, color="black", dashes=DOTTED, linewidth=1)
        return add_legend(figure, looks, [Look(label_of("iT-paper"), "#000000", "", DOTTED)])

    medians = runs.groupby(["noise", "series", setting]).cost.median()
    ranges = (f"{span(medians[noise])} at {level(noise)} noise" for noise in _LEVELS)
    return Figure(
        f"cost-{setting}",
        f"Cost against {name[0].lower()}{name[1:]}",
        f"Over this range the median CG steps are {' and '.join(ranges)}.",
        draw,
    )


def robustness_section(evidence: Evidence) -> Section:
    return Section("Do the savings survive?", [*_other_problems(evidence), *_retuned(evidence)])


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
            "iT's steps": spread(cost(baseline, column)),
        }
        for method in ("iniT-constant", "iniT-rescaled"):
            saving = savings(runs[runs.method == method], baseline, column)
            row[f"Saved by {label_of(method)}"] = percent_spread(saving)
            saved.append(median(saving))
        rows.append(row)
    return [
        f"Across the cases below, iniT saves steps in {sum(s > 0 for s in saved)} of "
        f"{len(saved)} comparisons; its median saving runs from {percent(min(saved))} to "
        f"{percent(max(saved))}.",
        Table(
            "robustness",
            "Savings against iT",
            rows,
            "Steps are CG steps for the potential problem and outer steps for deblurring. "
            "With data from a finer mesh, δ also covers the discretisation error.",
        ),
    ]


def _retuned(evidence: Evidence) -> list[Block]:
    runs, tuned = evidence.study("ratio"), evidence.sweep("ratio", "ratio")
    contenders: dict[str, pd.DataFrame] = {
        "iniT, α = 2/3, ratio 1.5": runs[runs.method == "iniT-constant"],
        **{f"iT, ratio {ratio:g}": part for ratio, part in tuned.groupby("ratio")},
    }
    rows = [{"Method": name} for name in contenders]
    findings = []
    for noise in _LEVELS:
        parts = {name: part[part.noise == noise] for name, part in contenders.items()}
        for row, part in zip(rows, parts.values(), strict=True):
            row[f"{level(noise)}: CG steps"] = spread(cost(part))
            row[f"{level(noise)}: error"] = number(median(cost(part, "error")))
        inertial, *plain = (median(cost(part)) for part in parts.values())
        verb = "beats" if min(plain) < inertial else "does not beat"
        findings.append(
            f"{verb} iniT at {level(noise)} noise ({number(min(plain))} CG steps against "
            f"{number(inertial)})"
        )
    return [
        f"If iT alone may retune the ratio of its multipliers, it {' and '.join(findings)}.",
        Table("retuned", "iT with λ = ratio^k", rows),
    ]
