"""The studies that follow from ``benchmarks/grid.toml`` and the catalogue of problems."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from inertial._solver.heuristics import RULES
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
    table = {"problems": problems, "noise": GRID["noise"], "methods": _EVERY_METHOD}
    return make_study("classical", {**table, "repeats": 7, "histories": "none"})


def heuristics_study() -> Study:
    """Every way to stop, on every problem."""
    general = [rule for rule in RULES if rule != "noise-estimate"]
    table = {
        "problems": [*_CATALOGUE, {"name": "deblurring", "stops": "noise-estimate"}],
        "noise": GRID["noise"],
        "seeds": 10,
        "stops": ["discrepancy", *general, "best"],
        "methods": "iniT",
    }
    options = {"repeats": 0, "histories": "none", "max_iterations": 200}
    return make_study("heuristics", table | options)


def is_compared(benchmark: str, params: Mapping[str, Any]) -> bool:
    """Whether a comparison of commits takes this cell by default."""
    entry = GRID["problems"].get(params.get("problem"))
    if entry is None or not benchmark.startswith("grid."):
        return False
    case = entry.get("compared", [min(entry["sizes"]), min(GRID["noise"])])
    is_wanted = ".track_" in benchmark or params["method"] in GRID["compared_methods"]
    return is_wanted and [params["size"], params["noise"]] == case
