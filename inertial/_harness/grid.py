"""The studies that follow from ``benchmarks/grid.toml`` and the catalogue of problems."""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from inertial._harness.timing import solver, timed
from inertial._progress import progress
from inertial._solver.heuristics import RULES
from inertial._studies.problems import draw
from inertial._studies.study import Study, make_study
from inertial.problems import _CATALOGUE
from inertial.tables._provenance import PACKAGE

_IN_A_WHEEL = Path(__file__).with_name("grid.toml")
_FILE = _IN_A_WHEEL if _IN_A_WHEEL.exists() else PACKAGE.parent / "benchmarks" / "grid.toml"
GRID = tomllib.loads(_FILE.read_text(encoding="utf-8"))

_EVERY_METHOD = [*GRID["paper_methods"], *GRID["methods"]]


def grid_study() -> Study:
    """The counts for the cells that asv times."""
    problems = [
        {"name": name, "sizes": entry["sizes"]}
        | {"methods": _EVERY_METHOD if entry.get("paper") else GRID["methods"]}
        for name, entry in GRID["problems"].items()
    ]
    return make_study("grid", {"problems": problems, "noise": GRID["noise"], "repeats": 0})


def classical_study() -> Study:
    """The problems that asv does not time, at their usual sizes."""
    problems = [name for name in _CATALOGUE if name not in GRID["problems"]]
    table = {"problems": problems, "noise": GRID["noise"], "methods": GRID["methods"]}
    return make_study("classical", {**table, "repeats": 7})


def basis_study() -> Study:
    """The default iniT beside the exact iteration, which a tight tolerance gives."""
    methods = ["iniT", {"name": "iniT", "tol": 1e-6}]
    table = {"problems": _modest(), "noise": GRID["noise"], "seeds": 3, "methods": methods}
    return make_study("basis", {**table, "repeats": 0, "histories": "none"})


def heuristics_study() -> Study:
    """Every way to stop, on every problem."""
    general = [rule for rule in RULES if rule != "noise-estimate"]
    table = {
        "problems": [*_modest(), {"name": "deblurring", "stops": "noise-estimate"}],
        "noise": GRID["noise"],
        "seeds": 3,
        "stops": ["discrepancy", *general, "best"],
        "methods": "iniT",
    }
    options = {"repeats": 0, "histories": "none", "max_iterations": 200}
    return make_study("heuristics", table | options)


def bounds_study() -> Study:
    """Each problem whose answer is a density or a picture, with and without x ≥ 0."""
    kinds: list[dict[str, Any]] = [
        {"name": "tomography", "angles": [30, 90]},
        {"name": "photograph"},
        {"name": "relaxation"},
    ]
    problems = [kind | bounds for kind in kinds for bounds in ({}, {"bounds": [0, math.inf]})]
    table = {"problems": problems, "methods": ["iniT", "iT", "FISTA"]}
    return make_study("bounds", {**table, "repeats": 1, "histories": "none"})


def _modest() -> list[dict[str, Any]]:
    """Every problem. Runs that go far past the stop take the costly ones at their least size."""
    return [
        {"name": name} | ({} if entry.get("paper", not entry) else {"sizes": min(entry["sizes"])})
        for name in _CATALOGUE
        for entry in [GRID["problems"].get(name, {})]
    ]


def is_compared(benchmark: str, params: Mapping[str, Any]) -> bool:
    """Whether a comparison of commits takes this cell by default."""
    entry = GRID["problems"].get(params.get("problem"))
    if entry is None or not benchmark.startswith("grid."):
        return False
    case = entry.get("compared", [min(entry["sizes"]), min(GRID["noise"])])
    is_wanted = ".track_" in benchmark or params["method"] in GRID["compared_methods"]
    return is_wanted and [params["size"], params["noise"]] == case


def time_grid(grid: Study, rounds: int) -> list[dict[str, Any]]:
    """The grid's times, which otherwise come from asv, as rows of ``TIMING_COLUMNS``."""
    cases = [(spec, noise, g) for g in grid.grids for spec in g.problems for noise in g.noise]
    rows: list[dict[str, Any]] = []
    for spec, noise, own in progress(cases, len(cases), "timing"):
        problem = draw(spec, noise, 0)
        work = {("time_solve", m.name): solver(problem, m.build(problem.A)) for m in own.methods}
        rows += timed(work, rounds, {"problem": spec.name, "size": spec.size, "noise": noise})
    return rows
