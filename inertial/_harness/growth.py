"""Time and peak memory as each problem grows. Every size gets a process of its own."""

import multiprocessing
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from time import perf_counter
from timeit import repeat
from typing import Any

from threadpoolctl import threadpool_limits

from inertial._arrays import norm
from inertial._harness.worker import peak_memory
from inertial._operators.wrapping import as_operator
from inertial._progress import progress
from inertial._solver.driver import solve
from inertial.problems import _CATALOGUE

_SECONDS_PER_SIZE, _MOST_REPEATS = 1.0, 15


def measure_growth(plan: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """``plan`` is the ``growth`` table of ``grid.toml``."""
    entries = {name: plan["problems"].get(name, plan) for name in _CATALOGUE}
    cases = [(name, size) for name, entry in entries.items() for size in entry["sizes"]]
    for name, size in progress(cases, len(cases), "growth"):
        options = {"noise": plan["noise"], **entries[name].get("options", {})}
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(build_and_solve, name, size, options).result()


def build_and_solve(name: str, size: int, options: dict[str, Any]) -> dict[str, Any]:
    with threadpool_limits(1):
        started = perf_counter()
        p = _CATALOGUE[name].build(size, **options)
        built = perf_counter()
        run = partial(solve, p.A, p.y, delta=p.delta, tau=p.tau, x0=p.x0)
        result = run()
        first, peak = perf_counter() - built, peak_memory()
        if result.status != "discrepancy":
            raise ValueError(f"{name} at size {size} did not reach its stop: {result.message}")
        A, x = as_operator(p.A), result.x.ravel()
        rounds = max(min(int(_SECONDS_PER_SIZE / first), _MOST_REPEATS), 2)
        solves, pairs = [], []
        for _ in range(rounds):
            solves += repeat(run, number=1, repeat=1)
            pairs += repeat(lambda: A.apply_adjoint(A.apply(x)), number=1, repeat=3)
    return {
        "problem": name,
        "size": size,
        "unknowns": x.size,
        "build_seconds": built - started,
        "seconds": median(solves),
        "products": result.products,
        "divisions": result._divisions,
        "product_seconds": median(pairs) / 2,
        "peak_bytes": peak,
        "error": norm(result.x - p.truth) / norm(p.truth),
    }
