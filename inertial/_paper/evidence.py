"""Questions that the replication report asks of its stored tables."""

import json
import math
import tomllib
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd

from inertial._report.costs import required
from inertial._report.summary import with_series
from inertial.tables import Tables

PAPER = tomllib.loads(files("inertial._paper").joinpath("paper.toml").read_text(encoding="utf-8"))
LOW_NOISE, HIGH_NOISE = (table["noise"] for table in PAPER["potential"])
CONSTANT = {table["noise"]: table["constant"] for table in PAPER["potential"]}
# The paper's τ, and the least that the threshold study runs to.
PAPER_TAU, LEAST_TAU = 1.5, 1.1


class Reading(NamedTuple):
    """One way to take what the paper says."""

    name: str
    method: str
    settings: dict[str, Any]
    assumption: str = ""


SCHEDULES = (
    Reading("printed schedule, L² norm", "iniT-printed", {"norm": "rms"}),
    Reading("printed schedule, Euclidean norm", "iniT-printed", {}),
    Reading("rescaled schedule", "iniT-rescaled", {}, "a schedule rescaled to fit its tables"),
)


class Time(NamedTuple):
    seconds: float
    q25: float
    q75: float

    def plus(self, other: "Time") -> "Time":
        return Time(*(a + b for a, b in zip(self, other, strict=True)))


class Evidence:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.runs = with_series(tables["runs"]).assign(series=tables["runs"]["method"])

    def study(self, name: str) -> pd.DataFrame:
        return self.runs[self.runs.study == name]

    def draws(
        self, method: str, noise: float, problem: str = "potential", **settings: Any
    ) -> pd.DataFrame:
        """One configuration's runs in the paper's experiments, by seed."""
        runs = self.study("tables")
        chosen = (runs.method == method) & (runs.noise == noise) & (runs.problem == problem)
        return required(
            runs[chosen & (runs.settings == (json.dumps(settings) if settings else ""))]
        )

    def read_as(self, reading: Reading, noise: float, problem: str = "potential") -> pd.DataFrame:
        return self.draws(reading.method, noise, problem, **reading.settings)

    def sweep(self, study: str, setting: str) -> pd.DataFrame:
        """The runs that vary ``setting``, which becomes a column."""
        runs = self.study(study)
        values = [json.loads(text or "{}").get(setting, math.nan) for text in runs.settings]
        return runs.assign(**{setting: values}).dropna(subset=[setting])

    def histories(self, runs: pd.DataFrame) -> pd.DataFrame:
        return self.tables["histories"].merge(runs[["run", "series", "seed", "noise"]], on="run")

    def time(self, benchmark: str, method: str) -> Time:
        timings = self.tables["timings"]
        rows = timings[(timings.benchmark == benchmark) & (timings.method == method)]
        values = rows.loc[rows.status == "ok", ["value", "q25", "q75"]].to_numpy(float)
        return Time(*values[0]) if len(values) else Time(math.nan, math.nan, math.nan)


def paper_saving(table: dict[str, Any], row: str) -> float:
    return float(1 - sum(table["cg_steps"][row]) / sum(table["cg_steps"]["iT"]))
