"""Comparing two commits on the benchmarks of the work tree."""

import math
import re
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inertial._commits.environments import Environment, home, install
from inertial._commits.pairing import Sampler, looks_until
from inertial._commits.verdicts import DEFAULT_THRESHOLD, Rule
from inertial._commits.workers import Cell, Reading, Worker, WorkerError
from inertial._harness.grid_studies import GRID
from inertial._progress import say
from inertial.tables import Tables
from inertial.tables._provenance import git, provenance

# Unless the user asks for a number of rounds, a comparison ends at whichever comes first.
DEFAULT_ROUNDS, DEFAULT_SECONDS = 30, 66.0


class NoCellError(ValueError):
    """The patterns select nothing."""


@dataclass(frozen=True)
class Plan:
    patterns: Sequence[str] = ()
    """As for ``asv run --bench``. With none, the cells that ``grid.toml`` says are compared."""
    rounds: int | None = None
    threshold: float = DEFAULT_THRESHOLD

    def __post_init__(self) -> None:
        for pattern in self.patterns:
            try:
                re.compile(pattern)
            except re.error as error:
                raise ValueError(f"--bench {pattern!r} is no regular expression: {error}") from None

    def selects(self, cell: Cell) -> bool:
        if self.patterns:
            return any(re.search(pattern, cell.name) for pattern in self.patterns)
        return _is_compared(cell.benchmark, cell.params)


def resolve_commit(checkout: Path, name: str) -> str:
    if git(checkout, "rev-parse", "--git-dir") is None:
        raise ValueError("comparing commits needs git and a clone of the repository")
    commit = git(checkout, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
    if commit is not None:
        return commit
    if git(checkout, "rev-parse", "--is-shallow-repository") == "true":
        raise ValueError(f"this shallow clone lacks {name!r}; run `git fetch --unshallow`")
    raise ValueError(f"unknown commit {name!r}; check it with `git log`, or `git fetch` it")


def measure_commits(checkout: Path, base: str, head: str, plan: Plan) -> Tables:
    """The ``samples`` of two commits, given by their hashes."""
    commits = {"base": base, "head": head}
    say(f"installing {base[:10]} and {head[:10]}; the logs are in {home(checkout)}")
    with ThreadPoolExecutor() as pool:
        built = pool.map(lambda side: install(checkout, side, commits[side]), commits)
        environments = dict(zip(commits, built, strict=True))
    rounds = plan.rounds or DEFAULT_ROUNDS
    rule = Rule(plan.threshold, len(looks_until(rounds)))
    with (
        tempfile.TemporaryDirectory(dir=home(checkout)) as scratch,
        Worker(environments["base"], checkout / "benchmarks", Path(scratch, "base")) as old,
        Worker(environments["head"], checkout / "benchmarks", Path(scratch, "head")) as new,
    ):
        try:
            listed = old.cells()
        except WorkerError as error:
            raise ValueError(
                f"the benchmarks do not load on the base commit {base[:10]} ({error}); "
                f"see {environments['base'].log}"
            ) from None
        sampler = Sampler({"base": old, "head": new})
        if git(checkout, "diff", "--quiet", base, head, "--", "benchmarks") is None:
            _record_dropped(sampler, checkout, commits, environments, Path(scratch), listed, plan)
        cells = [cell for cell in listed if plan.selects(cell)]
        sampler.take(cells, rule, rounds, math.inf if plan.rounds else DEFAULT_SECONDS)
    if (samples := sampler.samples()).empty:
        raise NoCellError(f"--bench matches no cell; their names are like {listed[-1].name}")
    meta = {"kind": "commits", "rounds": rounds, **commits, **vars(rule), **provenance()}
    return Tables({"samples": samples}, meta)


def _record_dropped(
    sampler: Sampler,
    checkout: Path,
    commits: dict[str, str],
    environments: dict[str, Environment],
    scratch: Path,
    listed: list[Cell],
    plan: Plan,
) -> None:
    """A commit that drops a contender from the benchmarks too would otherwise go unseen."""
    own = {side: scratch / f"{side}-own" for side in commits}
    for side, folder in own.items():
        _export_benchmarks(checkout, commits[side], folder)
    with (
        Worker(environments["base"], own["base"] / "benchmarks", own["base"]) as old,
        Worker(environments["head"], own["head"] / "benchmarks", own["head"]) as new,
    ):
        kept = {*listed, *_cells_if_any(new)}
        for cell in _cells_if_any(old):
            # By default one count stands for all that a grid cell measures.
            is_wanted = plan.selects(cell) if plan.patterns else cell.function == "track_products"
            if is_wanted and cell not in kept:
                sampler.record(cell, "base", old.measure(cell))
                sampler.record(cell, "head", Reading("skipped"))


def _export_benchmarks(checkout: Path, commit: str, folder: Path) -> None:
    archive = folder.with_suffix(".zip")
    if git(checkout, "archive", f"--output={archive}", commit, "benchmarks") is not None:
        with zipfile.ZipFile(archive) as files:
            files.extractall(folder)


def _cells_if_any(worker: Worker) -> list[Cell]:
    try:
        return worker.cells()
    except WorkerError:
        return []


def _is_compared(benchmark: str, params: Mapping[str, Any]) -> bool:
    """Whether a comparison of commits takes this cell by default."""
    entry = GRID["problems"].get(params.get("problem"))
    if entry is None or not benchmark.startswith("grid."):
        return False
    case = entry.get("compared", [min(entry["sizes"]), min(GRID["noise"])])
    is_wanted = ".track_" in benchmark or params["method"] in GRID["compared_methods"]
    return is_wanted and [params["size"], params["noise"]] == case
