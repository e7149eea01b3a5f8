"""Which method to use, in words that a second run's timing noise does not change."""

import pandas as pd

from inertial._contenders import label_of
from inertial._render.numbers import in_words, level, percent
from inertial._report.costs import geometric_mean, required
from inertial._report.ranking import error_excess, leaders, wins
from inertial._report.summary import summarise

# A ratio of two times repeats within a tenth, so a method must be clear of that to be left out.
NEARLY_AS_FAST = 1.25


def advice(summary: pd.DataFrame, bounded_runs: pd.DataFrame) -> str:
    general = summary[~summary.divided]
    blurs = summary[summary.divided & (summary.noise == summary.noise.min())]
    choices = {
        "on a general matrix": (general, leaders(general, "products")[0]),
        f"on a periodic blur at {level(summary.noise.min())} noise": (blurs, fastest(blurs)),
    }
    parts = [f"{_either(best)} {where}" for where, (_, best) in choices.items() if best]
    excess = max(error_excess(cases, best) for cases, best in choices.values() if best)
    text = (
        f"For the least work, use {', and '.join(parts)}; each averages within "
        f"{percent(excess - 1)} of the least error."
    )
    return f"{text} {bounded_advice(bounded_runs)}" if len(bounded_runs) else text


def fastest(summary: pd.DataFrame) -> list[str]:
    """The methods whose time, in the geometric mean over the cases, is near the least."""
    typical = summary.groupby("series").seconds.agg(lambda own: geometric_mean(own.to_numpy()))
    return list(typical.index[typical <= NEARLY_AS_FAST * typical.min()])


def bounded_advice(runs: pd.DataFrame) -> str:
    counts, cases = wins(summarise(required(runs)), "products")
    (first, most), *others = sorted(
        ((name, counts[name]) for name in runs.series.unique()), key=lambda pair: -pair[1]
    )
    shares = [f"{_either([first])} in {most} of {cases} cases"]
    shares += [f"{_either([name])} in {count}" for name, count in others]
    verdict = f"use {_either([first])}" if most == cases else "no method wins throughout"
    return f"To keep x ≥ 0, {verdict}: the cheapest, ties included, is {in_words(shares)}."


def _either(series: list[str]) -> str:
    return in_words((label_of(name).removeprefix("default ") for name in sorted(series)), "or")
