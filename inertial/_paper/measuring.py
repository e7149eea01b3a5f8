"""Taking every measurement that the main report is drawn from."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inertial._arrays import Array, norm
from inertial._contenders import contender
from inertial._harness.asv_runs import asv_tables
from inertial._harness.grid import (
    GRID,
    basis_study,
    bounds_study,
    classical_study,
    grid_study,
    heuristics_study,
    time_grid,
)
from inertial._harness.growth import measure_growth
from inertial._harness.timing import TIMING_COLUMNS, solver, timed
from inertial._operators.diagnostics import estimate_norm
from inertial._paper.evidence import LEAST_TAU, LOW_NOISE
from inertial._progress import progress, say
from inertial._studies.executors import run_here
from inertial._studies.problems import draw, usual
from inertial._studies.study import Grid, Study, read_study
from inertial.tables import Tables
from inertial.tables._provenance import provenance
from inertial.tables._rows import Outcome, to_frames

TABLES = ("runs", "histories", "solutions", "timings", "commits", "growth", "source", "photograph")
_STUDIES = Path(__file__).with_name("studies")

_QUICK_NOISE = {
    **dict.fromkeys(["classical", "basis", "robustness"], slice(1)),
    "heuristics": slice(2, 3),
    "grid": slice(None, None, 2),
}
# The quick report shrinks these problems, whose products cost the most.
_QUICK_SIZES = {"tomography": 32, "photograph": 64, "relaxation": 50}


def measure(*, quick: bool, checkout: Path | None = None) -> Tables:
    """With a clean ``checkout`` the times come from asv, and otherwise from this process."""
    meta = {"kind": "replication", "quick": quick, **provenance()}
    own = map(read_study, sorted(_STUDIES.glob("*.toml")))
    general = grid_study(), classical_study(), basis_study(), heuristics_study(), bounds_study()
    studies = {study.name: study for study in (*general, *own)}
    studies["threshold"] = _past_the_stop(studies["threshold"])
    if quick:
        studies = {
            name: replace(s, repeats=min(s.repeats, 3), grids=[_shrunk(g, name) for g in s.grids])
            for name, s in studies.items()
        }
    if checkout is not None and meta["commit"] and not meta["dirty"] and not quick:
        frames = asv_tables(checkout, meta["commit"], studies["grid"])
        meta["timing"] = f"Times are from asv, for commit {meta['commit'][:10]}."
    else:
        reason = ""
        if meta["dirty"]:
            reason = ", because the work tree has uncommitted changes"
        elif checkout is not None and not meta["commit"]:
            reason = ", because this is not a git checkout"
        meta["timing"] = f"Times were taken in-process, contenders interleaved, not by asv{reason}."
        say(meta["timing"])
        rounds = 3 if quick else 10
        rows = [*time_grid(studies["grid"], rounds), *_time_wall_clock(rounds)]
        frames = {"timings": pd.DataFrame(rows, columns=[*TIMING_COLUMNS]).astype(TIMING_COLUMNS)}
    if not quick:
        frames["growth"] = pd.DataFrame(measure_growth(GRID["growth"]))
    meta["null_space_error"] = _null_space_error()
    outcomes = (outcome for study in studies.values() for outcome in _run(study))
    return Tables({**to_frames(outcomes), **frames, **_pictures()}, meta)


def _time_wall_clock(rounds: int) -> Iterator[dict[str, Any]]:
    problem = draw(usual("potential"), GRID["wall_clock"]["noise"], 0)
    A = problem.A
    work: dict[tuple[str, str], Callable[[], object]] = {
        ("time_iterate", name): solver(problem, contender(name, A))
        for name in GRID["wall_clock"]["methods"]
    }
    work["time_norm", "dense"] = lambda: np.linalg.norm(A.T @ A, 2)
    work["time_norm", "lanczos"] = lambda: estimate_norm(A)
    return timed(work, rounds, {})


def _past_the_stop(study: Study) -> Study:
    [grid] = study.grids
    problem = replace(draw(usual("potential"), None, 0), tau=LEAST_TAU)
    spec = replace(usual("potential"), digest="lower tau", given=problem)
    return replace(study, grids=[replace(grid, problems=[spec])])


def _null_space_error() -> float:
    p = draw(usual("potential"), None, 0)
    missing = p.truth - p.x0
    return norm(missing - np.linalg.lstsq(p.A, p.A @ missing)[0]) / norm(p.truth)


def _shrunk(grid: Grid, study: str) -> Grid:
    """Fewer draws and noise levels, and no largest size."""
    largest = max(spec.size for spec in grid.problems)
    is_costly = grid.problems[0].name in _QUICK_SIZES
    smaller = [spec for spec in grid.problems if spec.size < largest][: 1 if is_costly else None]
    smaller = smaller or [
        replace(spec, size=_QUICK_SIZES.get(spec.name, spec.size)) for spec in grid.problems
    ]
    # The paper's own tables need a few draws, as their totals jump by whole steps.
    seeds = grid.seeds[: 5 if (study, smaller[0].name) == ("tables", "potential") else 1]
    methods = [m for m in grid.methods if study != "grid" or m.name in GRID["methods"]]
    noise = grid.noise[_QUICK_NOISE.get(study, slice(None))] or grid.noise
    return replace(grid, problems=smaller, seeds=seeds, noise=noise, methods=methods)


def _run(study: Study) -> Iterator[Outcome]:
    is_drawn = study.name == "bounds"
    cells = [
        replace(cell, keep_solution=cell.keep_solution and is_drawn and cell.method.name == "iniT")
        for cell in study.cells()
    ]
    for _, outcome in progress(run_here(cells), len(cells), study.name):
        if outcome.row["status"] == "error":
            raise ValueError(f"the {study.name} study failed: {outcome.row['message']}")
        outcome.row["study"] = study.name
        yield outcome


def _pictures() -> dict[str, pd.DataFrame]:
    source, photograph = (draw(usual(name), LOW_NOISE, 0) for name in ("potential", "deblurring"))
    found, sharpened = (
        solver(p, contender("iniT-rescaled", p.A))().x for p in (source, photograph)
    )
    impulse = np.zeros_like(photograph.truth)
    impulse[len(impulse) // 2, len(impulse) // 2] = 1
    psf = photograph.A @ impulse
    images = {
        "truth": photograph.truth,
        "psf": psf / psf.max(),
        "blurred": photograph.y,
        "reconstruction": sharpened,
    }
    return {
        "source": _pixels({"truth": source.truth, "reconstruction": found.round(5)}),
        "photograph": _pixels({k: np.rint(255 * v).astype(int) for k, v in images.items()}),
    }


def _pixels(fields: dict[str, Array]) -> pd.DataFrame:
    side = math.isqrt(fields["truth"].size)
    row, column = np.divmod(np.arange(side**2), side)
    return pd.DataFrame({"row": row, "column": column, **{k: v.ravel() for k, v in fields.items()}})
