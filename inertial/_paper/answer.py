"""The first screen: what the whole report comes to, in four sentences and one figure."""

from contextlib import suppress

import matplotlib.figure
import numpy as np
import pandas as pd

from inertial._contenders import label_of
from inertial._paper.evidence import CONSTANT, HIGH_NOISE, LOW_NOISE, Evidence
from inertial._paper.judging import ASSUMED, NOT_REPRODUCED, REPRODUCED, Claim
from inertial._paper.savings import best_tuned
from inertial._render.document import Figure
from inertial._render.numbers import in_words, level, percent
from inertial._render.plotting import panels
from inertial._report.costs import MissingError, cost, median, required, savings
from inertial._report.looks import looks_for
from inertial._report.ranking import error_excess, leaders
from inertial._report.summary import summarise

_LEVELS = (LOW_NOISE, HIGH_NOISE)
# A smaller saving than this is no answer to the title's question.
_WORTHWHILE = 0.05
_GLOSSES = {
    **dict.fromkeys(["CGLS", "LSQR"], " (a form of plain CG)"),
    **dict.fromkeys(["FISTA", "Nesterov"], " (a gradient method)"),
}

Pair = tuple[pd.DataFrame, pd.DataFrame]


def lead(evidence: Evidence, claims: list[Claim], summary: pd.DataFrame) -> str:
    sentences = [_inertia(evidence), _when(evidence), _claims(claims), _advice(evidence, summary)]
    return "\n".join(filter(None, sentences))


def _setups(evidence: Evidence, noise: float) -> dict[str, Pair]:
    """iT's and iniT's runs under each set-up that the tables have."""
    found = {
        "The paper's set-up": (
            evidence.draws("iT-paper", noise),
            evidence.draws(CONSTANT[noise], noise),
        )
    }
    with suppress(MissingError):
        found["Both tuned"] = (
            best_tuned(evidence, noise, "iT-paper"),
            best_tuned(evidence, noise, "iniT-constant"),
        )
        found["Our defaults"] = _default(evidence, noise, "iT"), _default(evidence, noise, "iniT")
    return found


def _default(evidence: Evidence, noise: float, method: str) -> pd.DataFrame:
    runs = evidence.study("ratio")
    return required(runs[(runs.noise == noise) & (runs.method == method)])


def _savings(evidence: Evidence, setup: str, column: str) -> list[float]:
    pairs = [_setups(evidence, noise).get(setup) for noise in _LEVELS]
    return [median(savings(pair[1], pair[0], column)) for pair in pairs if pair]


def _inertia(evidence: Evidence) -> str:
    low, high = _savings(evidence, "The paper's set-up", "cg_steps")
    verdict = (
        "Yes"
        if min(low, high) > _WORTHWHILE
        else "In part"
        if max(low, high) > _WORTHWHILE
        else "No"
    )
    return (
        f"{verdict}, as its paper sets it up: adding inertia (iniT) to iterated Tikhonov (iT) "
        f"saves {percent(low)} of the inner conjugate-gradient (CG) steps at {level(LOW_NOISE)} "
        f"noise, and {percent(high)} at {level(HIGH_NOISE)}."
    )


def _when(evidence: Evidence) -> str:
    tuned, ours = (
        _savings(evidence, "Both tuned", "cg_steps"),
        _savings(evidence, "Our defaults", "products"),
    )
    if not tuned:
        return ""

    def gain(values: list[float]) -> str:
        return "nothing" if max(values) <= 0 else f"at most {percent(max(values))}"

    return (
        f"It saves {gain(tuned)} once each method has its best step sizes, and {gain(ours)} "
        "in our default solver, which reuses its work from step to step."
    )


def _claims(claims: list[Claim]) -> str:
    held, assumed, failed = (
        [c for c in claims if c.verdict == v] for v in (REPRODUCED, ASSUMED, NOT_REPRODUCED)
    )
    topics = in_words(dict.fromkeys(claim.topic for claim in failed))
    return (
        f"Of the paper's {len(claims)} claims, {len(held)} hold, {len(assumed)} need an assumption "
        f"and {len(failed)} fail" + (f": {topics}." if failed else ".")
    )


def _advice(evidence: Evidence, summary: pd.DataFrame) -> str:
    bounded = evidence.study("bounds").query("bounds != ''")
    is_quiet = summary.noise == summary.noise.min()
    kinds = {
        "on a general matrix": (summary[~summary.divided], "products"),
        # Here the winner depends on the noise. The section on methods gives each level's.
        "on a periodic blur with little noise": (summary[summary.divided & is_quiet], "seconds"),
        **({"to keep x ≥ 0": (summarise(bounded), "products")} if len(bounded) else {}),
    }
    parts, excess = [], []
    for where, (cases, column) in kinds.items():
        # A tie is named whole, and in one order, or timing noise would pick the advice.
        if best := sorted(leaders(cases, column)[0]):
            names = [label_of(series).removeprefix("default ") for series in best]
            glossed = [name + _GLOSSES.get(name, "") for name in names]
            parts.append(f"{in_words(glossed, 'or')} {where}")
            excess.append(error_excess(cases, best))
    return (
        f"For the least work, use {in_words(parts)}; each averages within "
        f"{percent(max(excess) - 1)} of the least error."
    )


def answer_figure(evidence: Evidence) -> Figure:
    setups = {noise: _setups(evidence, noise) for noise in _LEVELS}
    colours = [look.colour for look in looks_for(["iT-paper", "iniT-constant", "CGLS"]).values()]

    def draw() -> matplotlib.figure.Figure:
        figure, axes = panels(height=1.35)
        for panel, (noise, pairs) in zip(axes, setups.items(), strict=True):
            bars = {
                "iT": [pair[0] for pair in pairs.values()],
                "iniT": [pair[1] for pair in pairs.values()],
            }
            names = list(pairs)
            places = [np.arange(len(names)) - 0.2, np.arange(len(names)) + 0.2]
            with suppress(MissingError):
                bars["CGLS: plain CG, stopped early"] = [_default(evidence, noise, "CGLS")]
                places.append(np.array([len(names) - 0.2]))
            for (label, runs), place, colour in zip(bars.items(), places, colours, strict=False):
                drawn = panel.barh(
                    place,
                    [median(cost(each, "products")) for each in runs],
                    0.38,
                    color=colour,
                    label=label,
                )
                panel.bar_label(drawn, fmt="%g", padding=2, fontsize=7.5)
            ticks = [*range(len(names)), *[len(names) - 0.2] * (len(bars) > 2)]
            panel.set_yticks(ticks, [*names, "CGLS"][: len(ticks)] if panel is axes[0] else [])
            panel.set(
                title=f"{level(noise)} noise", xticks=[], xlabel="Products with A or its adjoint"
            )
            panel.margins(x=0.16)
            panel.invert_yaxis()
            panel.grid(False)
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        return figure

    errors = [
        [median(cost(runs, "error")) for pair in pairs.values() for runs in pair]
        for pairs in setups.values()
    ]
    spread = max(max(each) / min(each) for each in errors) - 1
    return Figure(
        "answer",
        "Work to reach the stop on the paper's main problem",
        "The gap within a pair is what inertia saves, and the gaps between pairs are what the "
        f"set-up does. In each panel, their errors are within {percent(spread)} of each other.",
        draw,
    )
