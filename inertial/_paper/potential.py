"""The paper's tables and figures for the inverse potential problem."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from inertial._contenders import label_of
from inertial._paper.evidence import (
    CONSTANT,
    LOW_NOISE,
    PAPER,
    PAPER_TAU,
    SCHEDULES,
    Evidence,
    Reading,
)
from inertial._paper.pictures import source_figure
from inertial._render.document import Block, Figure, Fold, Section, Table
from inertial._render.numbers import MISSING, level, milliseconds, number, times, typical
from inertial._report.costs import MissingError, cost, if_stored
from inertial._report.curves import PRODUCTS, first_draw, history_figure

_STEP_VARIANTS = [f"{m}-{step}-step" for step in ("paper", "usual") for m in ("Nesterov", "FISTA")]
_TIMED = ("iT-paper", "iniT-constant", *_STEP_VARIANTS, "CGLS", "iniT-krylov")


def tables_section(evidence: Evidence) -> Section:
    draws = evidence.study("tables").seed.nunique()
    return Section(
        "The paper's tables beside ours",
        [
            "The paper is Rabelo, Leitão and Madureira's “On inertial iterated Tikhonov methods "
            "for solving ill-posed problems” (arXiv:2401.15213). Its main problem recovers a "
            "source inside a square from the flux through the boundary. Each outer step of iT "
            "solves a regularized least-squares problem by CG. iniT first moves on by α times its "
            "last step, where the inertia α is constant or follows a schedule. A run stops once "
            f"the residual is at most τ = {PAPER_TAU} times the size δ of the noise.",
            "The schedule can be read with steps measured in L², the paper's own norm, or in the "
            "Euclidean norm. The rescaled schedule is one that we fitted to the paper's counts. "
            f"We drew the noise {draws} times. Our rows are the draw with the median total.",
            *(_cg_table(evidence, table) for table in PAPER["potential"]),
            _wall_clock_table(evidence),
        ],
    )


def _cg_table(evidence: Evidence, table: dict[str, Any]) -> Table:
    lines: list[tuple[str, str, list[int]]] = []
    constant = table["constant"]
    families = {
        "iT": ("iT", [Reading(label_of("iT-paper"), "iT-paper", {})]),
        "constant": (label_of(constant), [Reading(label_of(constant), constant, {})]),
        "schedule": ("iniT, schedule", [r._replace(name=f"iniT, {r.name}") for r in SCHEDULES]),
    }
    for row, (name, readings) in families.items():
        lines.append((readings[0].name if row == "iT" else name, "paper", table["cg_steps"][row]))
        for reading in readings:
            runs = evidence.read_as(reading, table["noise"])
            middle = runs.sort_values(["cg_steps", "seed"]).iloc[[(len(runs) - 1) // 2]]
            lines.append(
                (reading.name, "ours", np.diff(evidence.histories(middle).cg_steps).tolist())
            )
    steps = range(max(len(counts) for *_, counts in lines))
    return Table(
        f"cg-steps-{table['table']}",
        f"Table {table['table']}: CG steps at {level(table['noise'])} noise",
        [
            {
                "Method": name,
                "Source": source,
                "Total": str(sum(counts)),
                "Outer steps": str(len(counts)),
            }
            | {str(k + 1): str(counts[k]) if k < len(counts) else "" for k in steps}
            for name, source, counts in lines
        ],
        "The numbered columns give the CG steps in each outer step.",
    )


def _wall_clock_table(evidence: Evidence) -> Table:
    reference, published = evidence.time("time_iterate", "iniT-constant").seconds, PAPER["seconds"]
    norms = {way: evidence.time("time_norm", way).seconds for way in ("dense", "lanczos")}
    rows = []
    for method in _TIMED:
        runs, seconds = (
            evidence.draws(method, LOW_NOISE),
            evidence.time("time_iterate", method).seconds,
        )
        is_in_paper = method == "iniT-constant" or method.endswith("paper-step")
        theirs = published[method.partition("-")[0]] if is_in_paper else math.nan
        whole = {way: seconds + extra * (method in _STEP_VARIANTS) for way, extra in norms.items()}
        rows.append(
            {
                "Method": label_of(method),
                "Paper, s": f"{theirs:.2f}" if is_in_paper else MISSING,
                "Paper, over iniT": times(theirs / published["iniT"]),
                "Ours over iniT, dense ‖A‖": times(whole["dense"] / reference),
                "Ours over iniT, Lanczos ‖A‖": times(whole["lanczos"] / reference),
                "Iterating alone, ms": milliseconds(seconds),
                "Steps": typical(cost(runs, "iterations")),
                "Products": typical(cost(runs, "products")),
                "Error": typical(cost(runs, "error")),
            }
        )
    without = PAPER["seconds_without_gamma"]
    note = (
        "Nesterov and FISTA are gradient methods with momentum. Their step γ needs the norm ‖A‖: "
        "the paper's is 1/‖A‖ and the usual one 1/‖A‖². Finding ‖A‖ takes "
        f"{milliseconds(norms['dense'])} ms by a dense solve and {milliseconds(norms['lanczos'])} "
        "ms by Lanczos's iteration. A ratio under 1 beats iniT. The paper's times are from MATLAB "
        "on other hardware and include finding γ; a remark in its source gives "
        f"{without['Nesterov']:.2f} s and {without['FISTA']:.2f} s without. “Krylov” is iniT with "
        "our solver in place of restarted CG. Counts and errors are medians over the draws."
    )
    return Table(
        "wall-clock", f"Wall clock: time to the stop at {level(LOW_NOISE)} noise", rows, note
    )


def potential_section(evidence: Evidence) -> Section:
    histories = {
        f"{level(noise)} noise": _curves(evidence, ["iT-paper", method, "iniT-rescaled"], noise)
        for noise, method in CONSTANT.items()
    }
    rivals = _curves(evidence, ["iniT-constant", *_STEP_VARIANTS, "CGLS"], LOW_NOISE)
    figures = [
        Figure(
            "potential-histories",
            "iT and iniT, step by step",
            "The curves are of the first draw, and end where their runs stop. One that lies "
            "further left gets there in fewer outer steps.",
            partial(history_figure, histories),
        ),
        Figure(
            "explicit-methods",
            "iniT against Nesterov, FISTA and CGLS",
            "Against products, the cost of iniT's inner solves shows, which a count of outer "
            "steps hides. The curves are of the first draw.",
            partial(history_figure, {"": rivals}, x=PRODUCTS),
        ),
    ]
    return Section(
        "The potential problem",
        [
            *if_stored("the error that the data determine", lambda: _determined(evidence)),
            source_figure(evidence.tables["source"]),
            Fold("Error and residual along the way", figures),
        ],
    )


def _determined(evidence: Evidence) -> list[Block]:
    if (hidden := evidence.tables.meta.get("null_space_error")) is None:
        raise MissingError
    rows = []
    for method in ("iT-paper", "iniT-constant", "Nesterov-paper-step", "FISTA-paper-step", "CGLS"):
        errors = cost(evidence.draws(method, LOW_NOISE), "error")
        # No iterate moves within the null space, so the two parts are at right angles.
        rest = np.sqrt((errors**2 - hidden**2).clip(0))
        rows.append(
            {
                "Method": label_of(method),
                "Whole error": typical(errors),
                "Error that the data determine": typical(rest),
            }
        )
    return [
        f"An error of {number(hidden, 2)}, relative to the truth, lies in the null space of A: no "
        "data show it, and no method can remove it. That is why the methods' errors look so alike.",
        Table(
            "determined",
            f"The error at {level(LOW_NOISE)} noise, and the part outside the null space",
            rows,
        ),
    ]


def _curves(evidence: Evidence, methods: list[str], noise: float) -> pd.DataFrame:
    runs = pd.concat([evidence.draws(method, noise) for method in methods])
    return first_draw(evidence.histories(runs))
