"""How often the 95 % bands and intervals of ``uncertainty`` contain what they are for."""

from collections.abc import Collection
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from inertial._experiments.guide.unseen import unseen_problems
from inertial._progress import progress
from inertial._solver.arrays import Array
from inertial._solver.contenders import chosen_method
from inertial._solver.engine.result import REACHED_STOP, silenced
from inertial._solver.penalties import Smooth, TotalVariation
from inertial._solver.solve import solve
from inertial._solver.uncertainty.intervals import HALF_WIDTH
from inertial._solver.uncertainty.scatter import uncertainty_of

SLOWEST = "TotalVariation()"
_BOUNDS = {"bounds": (0, None)}
# The noise is normal, and 2 % of the mean datum, unless the options say that y holds counts.
WAYS: dict[str, dict[str, Any]] = {
    "error bars": {},
    "covariance": {},
    "inferred noise": {"delta": None},
    "Smooth()": {"penalty": Smooth()},
    "CGLS": {"method": "CGLS"},
    "LSQR": {"method": "LSQR"},
    "x ≥ 0": _BOUNDS,
    SLOWEST: {"penalty": TotalVariation()},
    "3 counts a datum": {"counts": True},
    "300 counts a datum": {"counts": True},
}
# The report has only seconds for this trial, so it leaves out the slowest ways and the picture.
_WAYS_IN_REPORT = [way for way in WAYS if way not in ("LSQR", SLOWEST, "300 counts a datum")]
_NOISE, _NEIGHBOURS_CORRELATION = 0.02, 0.6


def measure_coverage(
    draws: int, families: Collection[str] | None = None, ways: Collection[str] = WAYS.keys()
) -> pd.DataFrame:
    problems = unseen_problems()
    cases = list(product(families or problems, ways, range(draws)))
    return pd.DataFrame(
        {"family": name, "way": way, "seed": seed}
        | _trial(*problems[name], way, np.random.default_rng([seed, list(problems).index(name)]))
        for name, way, seed in progress(cases, len(cases), "coverage")
    )


def measure_for_report(*, is_quick: bool) -> pd.DataFrame:
    curves = [name for name, (_, truth) in unseen_problems().items() if truth.ndim == 1]
    if is_quick:
        return measure_coverage(1, curves[:3], ["error bars", "3 counts a datum"])
    return measure_coverage(2, curves, _WAYS_IN_REPORT)


def _trial(A: Any, truth: Array, way: str, rng: np.random.Generator) -> dict[str, float]:
    """Shares of the entries that the band covers, and of three sums that their intervals cover."""
    options, exact = dict(WAYS[way]), A @ truth
    sigma = _NOISE * exact.mean()
    if options.get("counts"):
        truth = truth * float(way.split()[0]) / exact.mean()
        y = rng.poisson(A @ truth)
    elif way == "covariance":
        places = np.arange(exact.size)
        C = options["covariance"] = sigma**2 * _NEIGHBOURS_CORRELATION ** abs(
            places[:, None] - places
        )
        y = exact + (np.linalg.cholesky(C) @ rng.normal(size=exact.size)).reshape(exact.shape)
    else:
        y = exact + rng.normal(0, sigma, exact.shape)
        options |= {} if "delta" in options else {"sigma": sigma}
    method = chosen_method(options.pop("method", None), A, options.get("counts", False))
    with silenced():
        result = solve(A, y, method, **options)
    if result.status not in REACHED_STOP:
        return {"failed": 1}
    found, doubt = uncertainty_of(result, A, y, method, options, int(rng.integers(2**31)))
    reach = HALF_WIDTH * found.std + 1e-12 * truth.max()
    row = {
        "failed": 0,
        "warned": int(bool(doubt or result.doubt)),
        "blurred": np.mean(abs(found.x - found.blur(truth)) <= reach).round(4),
        "true": np.mean(abs(found.x - truth) <= reach).round(4),
    }
    # An interval for a picture takes a second, which is too long for so many draws.
    if truth.ndim == 1 and (options.get("counts") or "bounds" in options):
        thirds = np.arange(truth.size) * 3 // truth.size == np.arange(3)[:, None]
        ends = np.array([found.interval(third) for third in thirds])
        row["sums"] = np.mean(
            (ends[:, 0] <= thirds @ truth) & (thirds @ truth <= ends[:, 1])
        ).round(4)
    return row
