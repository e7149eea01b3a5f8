"""The benchmark grid: which method is cheapest, and how cost grows."""

from collections import Counter

import pandas as pd

from inertial._contenders import label_of
from inertial._render.document import Section
from inertial._render.numbers import level, number, span
from inertial._report import scaling
from inertial._report.ranking import cheapest_table, profile_figure
from inertial.tables import Tables


def timed_runs(tables: Tables) -> pd.DataFrame:
    """The counts of the benchmark grid with its times, and the classical problems."""
    keys = ["problem", "size", "noise", "method"]
    names = {"value": "seconds", "q25": "seconds_q25", "q75": "seconds_q75"}
    runs, timings = tables["runs"].assign(series=tables["runs"].method), tables["timings"]
    timings = timings[(timings.benchmark == "time_solve") & (timings.status == "ok")]
    counted = runs[runs.study == "grid"].drop(columns=list(names.values()))
    timed = counted.merge(timings[[*keys, *names]].rename(columns=names), "left", keys)
    return pd.concat([timed, runs[runs.study == "classical"]], ignore_index=True)


def which_method_section(summary: pd.DataFrame) -> Section:
    sizes = summary.groupby("problem")["size"]
    is_extreme = (summary["size"] == sizes.transform("min")) | (
        summary["size"] == sizes.transform("max")
    )
    is_shown = (summary.noise == summary.noise.min()) | (
        (summary.noise == summary.noise.max()) & (sizes.transform("nunique") > 1)
    )
    products = summary.pivot(index="case", columns="series", values="products")
    fastest = summary.dropna(subset=["seconds"]).sort_values("seconds").groupby("case").first()
    wins = Counter(fastest.series).most_common(1)
    leader = f"{label_of(wins[0][0])} has the least median time in {wins[0][1]}" if wins else ""
    default, paper = (
        span((products[name] / products["CGLS"]).dropna(), lambda ratio: number(ratio, 2))
        for name in ("iniT", "iniT-constant")
    )
    return Section(
        "Which method is cheapest?",
        [
            f"Of {len(products)} cases, {leader}. This package's default iniT takes {default} "
            f"times the products of CGLS, and the paper's form of it (α = 2/3) "
            f"takes {paper} times.",
            cheapest_table(
                summary[is_extreme & is_shown],
                "A product applies A or A* once. Every method deblurs in Fourier coordinates, "
                "where a product is one multiplication, and an exact Tikhonov step counts as two.",
            ),
        ],
    )


def grid_section(tables: Tables, summary: pd.DataFrame) -> Section:
    shown = list(dict.fromkeys(summary.series))
    lowest = summary.noise.min()
    by_size, by_noise, curves = {}, {}, {}
    counted = tables["runs"].query("study == 'grid'")
    for problem in dict.fromkeys(counted.problem):
        sizes = sorted(set(counted[counted.problem == problem]["size"]))
        size = sizes[len(sizes) // 2]
        own = summary[summary.problem == problem]
        by_size[problem], by_noise[problem] = own[own.noise == lowest], own[own["size"] == size]
        runs = counted[(counted.problem == problem) & (counted["size"] == size)]
        runs = runs[runs.noise == lowest]
        history = tables["histories"].merge(runs[["run"]].assign(series=runs.method), on="run")
        curves[problem] = history[history.iteration > 0]
    at_low_noise = f"Cost against size, at {level(lowest)} noise"
    at_paper_size = "Cost against noise level, at the paper's sizes"
    return Section(
        "Cost across the grid",
        [
            "One noise draw for each case. Nesterov's and FISTA's costs include finding ‖A‖. The "
            "profile covers both problems at every size and the five classical equations. Work "
            f"against accuracy is at the paper's sizes and {level(lowest)} noise.",
            "The two Krylov contenders use their basis even to deblur, where the other Tikhonov "
            "contenders, the default among them, divide exactly.",
            profile_figure(summary, shown),
            scaling.cost_figure("cost-size", at_low_noise, by_size, scaling.SIZE, shown),
            scaling.exponent_table(by_size, shown),
            scaling.cost_figure("cost-noise", at_paper_size, by_noise, scaling.NOISE, shown),
            scaling.accuracy_figure(curves, shown),
        ],
    )
