"""The benchmark grid: which method is cheapest on which kind of problem."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inertial._harness.grid import GRID
from inertial._render.document import Block, Fold, Section
from inertial._render.numbers import level, number, span, times
from inertial._report import scaling
from inertial._report.costs import geometric_mean, if_stored, ratios, required
from inertial._report.profiles import profile_figure
from inertial._report.ranking import PRODUCT, answer, cheapest_table, leaders, named, with_excess
from inertial._report.summary import summarise, with_series
from inertial.tables import Tables


def grid_summary(tables: Tables) -> pd.DataFrame:
    """The counts of the benchmark grid with its times, and the problems that asv does not time."""
    keys = ["problem", "size", "noise", "method"]
    names = {"value": "seconds", "q25": "seconds_q25", "q75": "seconds_q75"}
    runs, timings = with_series(tables["runs"]), tables["timings"]
    timings = timings[(timings.benchmark == "time_solve") & (timings.status == "ok")]
    counted = runs[runs.study == "grid"].drop(columns=list(names.values()))
    timed = counted.merge(timings[[*keys, *names]].rename(columns=names), "left", keys)
    runs = pd.concat([timed, runs[runs.study == "classical"]], ignore_index=True)
    # Only methods that ran on every problem are ranked.
    is_everywhere = runs.groupby("method").problem.transform("nunique") == runs.problem.nunique()
    return summarise(
        runs[is_everywhere & ~runs.method.isin(GRID["paper_methods"])], tables["histories"]
    )


def which_method_section(tables: Tables, summary: pd.DataFrame) -> Section:
    shown, general = list(dict.fromkeys(summary.series)), summary[~summary.divided]
    is_largest = summary["size"] == summary.groupby("problem")["size"].transform("max")
    is_quiet = summary.noise == summary.noise.min()
    grown = summary[summary.groupby("problem")["size"].transform("nunique") > 1]
    by_size = {
        str(k): part for k, part in grown[is_quiet[grown.index]].groupby("problem", sort=False)
    }
    lowest = level(summary.noise.min())
    return Section(
        "Which method for which problem?",
        [
            f"Each method runs with its defaults on {summary.problem.nunique()} problems, across "
            f"sizes and noise levels, with one draw of noise for each case. {PRODUCT} Nesterov's "
            "and FISTA's costs include finding ‖A‖.",
            "CGLS and LSQR are two forms of CG for least squares. " + answer(general),
            "Those cases leave out the periodic blur. There every method works in Fourier "
            "coordinates, where a Tikhonov step is one exact division, so only times compare. "
            + " ".join(_by_noise(summary[summary.divided])),
            *if_stored("iniT beside LSQR", lambda: _credit(general)),
            *if_stored("iniT beside the exact iteration", lambda: _accuracy(tables["runs"])),
            profile_figure(summary, shown),
            cheapest_table(summary[is_largest & is_quiet], "These are the largest sizes."),
            Fold(
                "Every case, and cost against size",
                [
                    scaling.cost_figure(
                        "cost-size",
                        f"Cost against size, at {lowest} noise",
                        by_size,
                        scaling.SIZE,
                        shown,
                    ),
                    replace(cheapest_table(summary), name="every-case", caption="Every case"),
                ],
            ),
        ],
    )


def _by_noise(summary: pd.DataFrame) -> Iterator[str]:
    for noise, cases in summary.groupby("noise"):
        if best := leaders(cases, "seconds")[0]:
            fastest = named(best, "or") + with_excess(cases, best)
            yield f"At {level(noise)} noise the fastest is {fastest}."


def _credit(summary: pd.DataFrame) -> list[Block]:
    required(summary[summary.series == "LSQR"])
    products = summary.pivot(index="case", columns="series", values="products").dropna()
    wins = products[products.iniT < products.CGLS]
    own = (wins.iniT < wins[["LSQR", "iT"]].min(axis=1)).sum()
    credit = (
        f" In {own} of those it beats LSQR and iT as well."
        if own
        else " There CGLS loses orthogonality, and the gain is the basis's, not inertia's."
    )
    return [
        "The default iniT and iT take all their steps in one orthogonal Krylov basis. LSQR on the "
        "same basis has the least residual for each product, so it is the limit: iniT takes "
        f"{span(products.iniT - products.LSQR)} products more than it, and "
        f"{times(geometric_mean(products.iniT / products.iT))} times as many as iT on average. "
        f"It beats plain CGLS in {len(wins)} of {len(products)} cases." + credit * bool(len(wins))
    ]


def _accuracy(runs: pd.DataFrame) -> list[Block]:
    runs = required(runs[runs.study == "basis"])
    excess = {
        key: ratios(case[case.settings == ""], case[case.settings != ""], "error")
        for key, case in runs[runs.divisions == 0].groupby(["problem", "noise"])
    }
    values = [value for draws in excess.values() for value in draws]
    problem, noise = max(excess, key=lambda key: excess[key].max())
    return [
        f"Ending the basis so early gives {number(geometric_mean(values), 4)} times the error of "
        f"the exact iteration in the geometric mean of {len(values)} runs, and "
        f"{number(max(values), 4)} times at worst ({problem}, {level(noise)} noise)."
    ]
