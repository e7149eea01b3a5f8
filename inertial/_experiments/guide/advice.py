"""The table that opens the guide: if your problem is like this, use this method."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from inertial._bench.analysis.cases import Case, MissingError
from inertial._bench.analysis.intervals import geometric_mean
from inertial._bench.render.document import Block, Table
from inertial._bench.render.numbers import has_a_gap, in_words, level, percent, times
from inertial._bench.report.ranking import TIE, error_bought, excess, leaders, named
from inertial._experiments.guide import counts, heuristics, penalties, racing
from inertial._experiments.results import Results

Advice = Iterator[tuple[str, str, str]]
_KINDS_OF_X = {
    "sparse": ("x is zero apart from a few entries", "Sparse"),
    "smooth": ("x is smooth", "Smooth"),
    "tv": ("x is flat, with sharp edges", "TotalVariation"),
}


def advice(results: Results) -> list[Block]:
    rows = []
    givers: list[Callable[[Results], Advice]] = [
        *(_general, _periodic_blur, _photograph, _nonnegative, _penalties, _counts, _unknown_noise)
    ]
    for giver in givers:
        with suppress(MissingError):
            rows += [
                {"If your problem is like this": problem, "Use": use, "Because": reason}
                for problem, use, reason in giver(results)
                if not has_a_gap(reason)
            ]
    if not rows:
        raise MissingError
    note = (
        f"A case is one test problem at one size and noise level. {TIE} The manual's page on "
        "contenders gives the name by which to ask for each method."
    )
    return [Table("advice", "Which method to use", rows, note)]


def _best(cases: Sequence[Case], measure: str) -> tuple[str, str]:
    """The methods that win most often, and a reason that gives their error too."""
    best, won, ranked = leaders(cases, measure)
    if not best:
        raise MissingError
    if len(best) == len(cases[0].series):
        return "any method", f"They all tie for the least time in {won} of {ranked} cases."
    feat = "takes the fewest products" if measure == "products" else "is the fastest"
    who = "It" if len(best) == 1 else "Each"
    reason = f"{who} {feat}, alone or in a tie, in {won} of {ranked} cases."
    return named(best, "or"), f"{reason} {error_bought(cases, best)}"


def _general(results: Results) -> Advice:
    cases = racing.general(results)
    use, reason = _best(cases, "products")
    with suppress(MissingError):
        fastest = _best(cases, "seconds")[0]
        if fastest != use:
            reason += f" In time, {fastest} wins most often."
    yield "A is any matrix or operator, and you know nothing special about x", use, reason


def _by_noise(cases: Sequence[Case], problem: str) -> Advice:
    """Noise levels that call for the same methods share a row."""
    levels: dict[str, list[float]] = {}
    for noise in dict.fromkeys(case.first.noise for case in cases):
        use, _ = _best([case for case in cases if case.first.noise == noise], "seconds")
        levels.setdefault(use, []).append(noise)
    for own in levels.values():
        chosen = [case for case in cases if case.first.noise in own]
        use, reason = _best(chosen, "seconds")
        slowest = np.nanmax([excess(chosen, series, "seconds") for series in chosen[0].series])
        reason += f" The slowest to stop takes {times(slowest)} times as long as the fastest."
        yield f"{problem}, at {in_words(map(level, own), 'or')} noise", use, reason


def _periodic_blur(results: Results) -> Advice:
    return _by_noise(racing.periodic_blurs(results), "A is a blur that wraps around the edges")


def _photograph(results: Results) -> Advice:
    return _by_noise(results.cases("preconditioned"), "y is a real blurred photograph")


def _nonnegative(results: Results) -> Advice:
    cases = results.cases("nonnegative")
    use, reason = _best(cases, "seconds")
    steadiest = min(cases[0].series, key=lambda series: excess(cases, series, "seconds"))
    if steadiest != use:
        reason += f" The safer choice is {steadiest}, which on average is nearest to the fastest."
    yield "x cannot be negative", f"{use}, with bounds=(0, None)", reason


def _penalties(results: Results) -> Advice:
    ratios = penalties.error_ratios(results)
    for penalty, (kind, name) in _KINDS_OF_X.items():
        cases = [case for case in penalties.races(results) if case.first.penalty == penalty]
        suited = {case.first.problem: ratios[case.first.problem][penalty].value for case in cases}
        gains = " ".join(
            f"On the problem “{problem}” it {penalties.change(ratio)}."
            for problem, ratio in suited.items()
        )
        worst = max(own[penalty].value for own in ratios.values())
        harm = f" Where it does not suit x, the error can be {times(worst)} times as large."
        yield kind, f"penalty={name}()", gains + (harm if worst > 1 else "")


def _counts(results: Results) -> Advice:
    runs = counts.paired_runs(results).query("failed == 0")
    ratios = runs.groupby(["family", "mean_count"]).error_ratio.median()
    typical = geometric_mean(runs.error_ratio)
    yield (
        "y holds counts",
        "counts=True" if typical < 1 else "error bars of √y",
        f"With counts=True the error is on average {times(typical)} times that with error bars of "
        f"√y, and in the worst case {times(ratios.max())} times.",
    )


def _unknown_noise(results: Results) -> Advice:
    ratios = heuristics.relative_errors(results.study("heuristics"), "gcv", "discrepancy")
    if not ratios.size:
        raise MissingError
    typical = geometric_mean(ratios) - 1
    yield (
        "You do not know the noise level",
        "delta=None, and heed any warning",
        f"The level is then inferred from the data. With white noise the error is on average "
        f"{percent(abs(typical))} {'larger' if typical > 0 else 'smaller'} than with the true "
        f"level, whose stop is cautious, and at worst it is {times(max(ratios))} times as large.",
    )
