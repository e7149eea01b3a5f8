"""The paper's claims that need code. The study files name these functions, and hold the rest.

The paper gives no number for most of them, so they are judged with a tolerance of our choosing.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from inertial._bench.analysis.cases import (
    TOO_BUSY,
    Case,
    at_equal_residual,
    required,
    with_settings,
)
from inertial._bench.render.numbers import level
from inertial._experiments.paper.published import (
    CONSTANT,
    LARGE_ALPHA,
    LEVELS,
    PAPER,
    PLAIN,
    POTENTIAL,
    RESCALED,
    SMALL_ALPHA,
)
from inertial._experiments.paper.wall_clock import timed_case
from inertial._solver.contenders import label_of
from inertial.tables import Tables

TOLERANCE = 0.05
_SPLIT = at_equal_residual("cg_steps")
Checks = Iterator[dict[str, Any]]


def by_setting(runs: pd.DataFrame, setting: str) -> Case:
    """A sweep of one setting, with its values as the methods and CG steps summed over the noise."""
    runs = with_settings(required(runs)).dropna(subset=setting)
    sums = runs.groupby([setting, "seed"], as_index=False).agg(
        cg_steps=("cg_steps", "sum"),
        iterations=("iterations", "sum"),
        status=("status", lambda own: "discrepancy" if (own == "discrepancy").all() else "missed"),
        **{_SPLIT: (_SPLIT, lambda own: own.sum(skipna=False))},
    )
    return Case(sums.assign(series=sums[setting].map(written)))


def written(value: float) -> str:
    return "2/3" if value == 2 / 3 else f"{value:g}"


def cheapest(case: Case) -> str:
    return min(case.series, key=lambda name: np.median(case.values(name, "cg_steps")))


def _over(case: Case, series: str, against: str) -> dict[str, Any]:
    return {
        "values": case.ratios(series, against, "cg_steps"),
        "at_equal_residual": case.ratios(series, against, _SPLIT),
    }


def is_best(tables: Tables, number: int) -> dict[str, Any]:
    """For the paper's table with this number."""
    runs, table = tables["runs"], PAPER["potential"][number - 1]
    case = by_setting(runs[runs.noise == table["noise"]], "inertia")
    what = f"Its CG steps, as a multiple of the least among {len(case.series)} values of α"
    measured = _over(case, written(table["best_alpha"]), cheapest(case))
    return {"what": what, **measured, "at_most": 1, "tolerance": TOLERANCE}


def _histories(tables: Tables, noise: float, series: str) -> pd.DataFrame:
    runs = tables["runs"]
    own = runs[(runs.problem == POTENTIAL) & (runs.noise == noise) & (runs.series == series)]
    return required(tables["histories"].merge(own[["run", "size", "seed", "status"]]))


def with_alpha(alpha: float) -> str:
    return f"iniT-constant (inertia = {alpha})"


def small_alpha_is_like_none(tables: Tables) -> Checks:
    for noise in LEVELS:
        small, none = (
            _histories(tables, noise, series).set_index(["size", "seed", "iteration"]).error
            for series in (with_alpha(SMALL_ALPHA), PLAIN)
        )
        yield {
            "what": f"Largest relative gap from iT's error at any step, for α = {SMALL_ALPHA} at "
            f"{level(noise)} noise",
            "values": (small / none - 1).abs().groupby("seed").max(),
            "at_most": 0,
            "tolerance": TOLERANCE,
        }


def large_alpha_is_unstable(tables: Tables) -> Checks:
    """It is enough that it is so at either noise level."""
    for noise in LEVELS:
        steps = _histories(tables, noise, with_alpha(LARGE_ALPHA))
        rises = steps.groupby("run")[["residual", "error"]].pct_change().max(axis=1)
        # A run that fails is as unstable as one that doubles its residual.
        rises = rises.where(steps.status == "discrepancy", 1)
        yield {
            "what": f"Largest relative rise of residual or error in a step, for α = {LARGE_ALPHA}",
            "reading": f"{level(noise)} noise",
            "values": rises.groupby(steps.seed).max(),
            "at_least": 0,
            "tolerance": -TOLERANCE,
        }


def powers_near_one_are_best(tables: Tables) -> Checks:
    runs = tables["runs"]
    for method, own in runs.groupby("method", sort=False):
        case, reading = by_setting(own, "power"), label_of(str(method))
        assumption = "a schedule that we rescaled to fit the paper's tables"
        labels = {"reading": reading, "assumption": assumption if reading == RESCALED else ""}
        low, high = case.series[0], case.series[-1]
        near = f"CG steps with the power {low}, as a multiple of the least, over both noise levels"
        yield (
            labels
            | _over(case, low, cheapest(case))
            | {"what": near, "at_most": 1, "tolerance": TOLERANCE}
        )
        far = f"CG steps with the power {high}, as a multiple of those with {low}"
        yield (
            labels | _over(case, high, low) | {"what": far, "at_least": 1, "tolerance": -TOLERANCE}
        )


def is_faster_than_gradient_methods(tables: Tables) -> Checks:
    """With the paper's step, and with the time to find it included, as in the paper's table."""
    readings = {
        "lanczos": ("‖A‖ by Lanczos's iteration", ""),
        "dense": (
            "‖A‖ by an SVD of A*A",
            "a slow way to find ‖A‖, by a singular value decomposition",
        ),
    }
    for way, (reading, assumption) in readings.items():
        case = timed_case(required(tables.get("turns")), way)
        for rival in ("Nesterov", "FISTA"):
            yield {
                "what": f"{rival}'s time, as a multiple of iniT's",
                "values": case.ratios(label_of(f"{rival}-paper-step"), CONSTANT, "seconds"),
                "at_least": 1,
                "reading": reading,
                "assumption": assumption,
                "doubt": TOO_BUSY if case.is_busy else "",
            }
