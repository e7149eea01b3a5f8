"""The paper's tables and figures for the inverse potential problem."""

from functools import partial
from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from inertial._contenders import label_of
from inertial._paper.evidence import LOW_NOISE, PAPER, SCHEDULES, Evidence, Time
from inertial._paper.pictures import source_figure
from inertial._render.document import Figure, Section, Table
from inertial._render.numbers import MISSING, level, milliseconds, number, span, timing
from inertial._render.plotting import Look
from inertial._report.costs import cost, median
from inertial._report.curves import PRODUCTS, STEPS, first_draw, history_figure
from inertial._report.looks import looks_for

_STEP_VARIANTS = [f"{m}-{step}-step" for step in ("paper", "usual") for m in ("Nesterov", "FISTA")]
_ALPHAS_SHOWN = (0.0, 0.2, 0.5, 2 / 3, 0.8, 0.99)


def cg_section(evidence: Evidence) -> Section:
    return Section("CG steps", [_cg_table(evidence, table) for table in PAPER["potential"]])


def _cg_table(evidence: Evidence, table: dict[str, Any]) -> Table:
    lines: list[tuple[str, str, list[int], str, str]] = []
    families = {"iT": ["iT-paper"], "constant": [table["constant"]], "schedule": SCHEDULES}
    for row, methods in families.items():
        name = "iniT, schedule" if row == "schedule" else label_of(methods[0])
        lines.append((name, "paper", table["cg_steps"][row], "", ""))
        for method in methods:
            runs = evidence.draws(method, table["noise"])
            typical = runs.sort_values(["cg_steps", "seed"]).iloc[[(len(runs) - 1) // 2]]
            counts = np.diff(evidence.histories(typical).cg_steps).tolist()
            ranges = span(cost(runs, "iterations")), span(cost(runs))
            lines.append((label_of(method), "ours", counts, *ranges))
    steps = range(max(len(line[2]) for line in lines))
    return Table(
        f"cg-steps-{table['table']}",
        f"Table {table['table']}: CG steps at each outer step, {level(table['noise'])} noise",
        [
            {
                "Method": name,
                "Source": source,
                "Total": str(sum(counts)),
                "Range": total_range,
                "Outer steps": str(len(counts)),
                "Outer range": outer_range,
                **{str(k + 1): str(counts[k]) if k < len(counts) else "" for k in steps},
            }
            for name, source, counts, outer_range, total_range in lines
        ],
        "Our rows are the draw with the median total (the lower of two); ranges cover all draws.",
    )


def wall_clock_section(evidence: Evidence) -> Section:
    reference = evidence.time("time_iterate", "iniT-constant").seconds
    published = PAPER["seconds"]
    rows = []
    for method in ("iniT-constant", *_STEP_VARIANTS, "CGLS", "iniT-krylov"):
        family, runs = method.partition("-")[0], evidence.draws(method, LOW_NOISE)
        iterating = evidence.time("time_iterate", method)
        norms = {
            way: evidence.time("time_norm", way) if method in _STEP_VARIANTS else Time(0, 0, 0)
            for way in ("dense", "lanczos")
        }
        in_paper = method == "iniT-constant" or method.endswith("paper-step")
        rows.append(
            {
                "Method": label_of(method),
                "Steps": number(median(cost(runs, "iterations"))),
                "Products": number(median(cost(runs, "products"))),
                "Error": number(median(cost(runs, "error"))),
                "Iterating, ms": timing(*iterating),
                "Dense ‖A‖, ms": milliseconds(norms["dense"].seconds or np.nan),
                "Lanczos ‖A‖, ms": milliseconds(norms["lanczos"].seconds or np.nan),
                "Ratio, dense": number(iterating.plus(norms["dense"]).seconds / reference, 2),
                "Ratio, Lanczos": number(iterating.plus(norms["lanczos"]).seconds / reference, 2),
                "Paper, s": f"{published[family]:.2f}" if in_paper else MISSING,
                "Paper's ratio": number(published[family] / published["iniT"], 2)
                if in_paper
                else MISSING,
            }
        )
    norms_spread = (timing(*evidence.time("time_norm", way)) for way in ("dense", "lanczos"))
    without = PAPER["seconds_without_gamma"]
    note = (
        "Times are medians, with quartiles; finding ‖A‖ takes {} ms densely and {} ms by Lanczos. "
        "A ratio is the method's whole time over iniT's, so under 1 beats iniT. "
        "The paper's γ is 1/‖A‖ and the usual one is 1/‖A‖². The paper's times are from MATLAB on "
        "other hardware and include finding γ; a remark in its source gives {:.2f} s and {:.2f} s "
        "without."
    ).format(*norms_spread, without["Nesterov"], without["FISTA"])
    caption = f"Time to the stop on the potential problem, {level(LOW_NOISE)} noise"
    return Section("Wall clock", [Table("wall-clock", caption, rows, note)])


def figures_section(evidence: Evidence) -> Section:
    return Section(
        "Potential problem",
        [
            "Histories show the first noise draw, and each curve ends where its run stops.",
            source_figure(evidence.tables["source"]),
            *(_histories(evidence, table) for table in PAPER["potential"]),
            _alpha_families(evidence),
            *_against_explicit_methods(evidence),
        ],
    )


def _curves(evidence: Evidence, methods: list[str], noise: float) -> pd.DataFrame:
    runs = pd.concat([evidence.draws(method, noise) for method in methods])
    return first_draw(evidence.histories(runs))


def _histories(evidence: Evidence, table: dict[str, Any]) -> Figure:
    curves = _curves(evidence, ["iT-paper", table["constant"], *SCHEDULES], table["noise"])
    ends = curves.groupby("series").last()
    return Figure(
        f"potential-histories-{table['table']}",
        f"Error and residual at {level(table['noise'])} noise",
        f"iT stops after {ends.iteration['iT-paper']} steps and constant α after "
        f"{ends.iteration[table['constant']]}, and the final errors are {span(ends.error)}.",
        partial(history_figure, {"": curves}),
    )


def _alpha_families(evidence: Evidence) -> Figure:
    runs = evidence.sweep("inertia", "inertia")
    runs = runs[runs.inertia.isin(_ALPHAS_SHOWN)]
    curves = evidence.histories(runs.assign(series=runs.inertia.astype(str)))
    named = looks_for(["iT-paper", "iniT-constant", "iniT-0.8"]).values()
    looks = dict(zip(("0.0", str(2 / 3), "0.8"), named, strict=True))
    shades = matplotlib.colormaps["Blues"]
    for alpha, marker in zip((0.2, 0.5, 0.99), "^vD", strict=True):
        colour = matplotlib.colors.to_hex(shades(0.35 + 0.6 * alpha))
        looks[str(alpha)] = Look(f"iniT, α = {alpha}", colour, marker, (2, 1))
    last_steps = curves[curves.noise == LOW_NOISE].groupby("series").iteration.max()
    return Figure(
        "alpha-families",
        "Constant α from 0 to nearly 1",
        f"At {level(LOW_NOISE)} noise the runs stop after {span(last_steps)} steps, "
        f"and the largest α after {last_steps['0.99']}.",
        partial(
            history_figure,
            {f"{level(noise)} noise": part for noise, part in curves.groupby("noise")},
            dict(sorted(looks.items())),
        ),
    )


def _against_explicit_methods(evidence: Evidence) -> list[Figure]:
    curves = _curves(evidence, ["iniT-constant", *_STEP_VARIANTS, "CGLS"], LOW_NOISE)
    ends = curves.groupby("series").last()
    return [
        Figure(
            f"explicit-methods-{unit}",
            f"iniT against Nesterov and FISTA, over {unit}",
            f"iniT takes {ends[x[0]]['iniT-constant']} {unit}, Nesterov "
            f"{ends[x[0]]['Nesterov-paper-step']} with the paper's γ and "
            f"{ends[x[0]]['Nesterov-usual-step']} with the usual one, "
            f"and CGLS {ends[x[0]]['CGLS']}.",
            partial(history_figure, {"": curves}, x=x),
        )
        for unit, x in (("steps", STEPS), ("products", PRODUCTS))
    ]
