"""The speed targets that need no other library."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import median
from time import perf_counter
from typing import Any

from scipy import fft
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

from inertial import problems
from inertial._arrays import norm
from inertial._contenders import PAPER_MULTIPLIERS
from inertial._harness.timing import interleaved, solver
from inertial._harness.worker import peak_memory
from inertial._methods.cgls import CGLS
from inertial._methods.tikhonov import InertialTikhonov
from inertial._progress import say
from inertial.problems import Problem


def target(measure: str, value: float, sense: str, bound: float) -> dict[str, Any]:
    return {"measure": measure, "value": float(value), "sense": sense, "bound": float(bound)}


def own_targets() -> Iterator[dict[str, Any]]:
    say("counting products")
    blur = problems.deblurring(noise=1e-3)
    plain = LinearOperator(blur.A.shape, blur.A.matvec, blur.A.rmatvec, dtype=float)
    yield from _products("potential", problems.potential(), 4)
    yield from _products(
        "plain blur", replace(blur, A=plain, y=blur.y.ravel(), x0=blur.x0.ravel()), 3
    )
    for size in (256, 1024):
        yield _fft_pairs(size)
    say("solving the largest problems")
    seconds, peak = _in_a_fresh_process("potential", 256)
    yield target("Seconds to build and solve: potential, 256 cells", seconds, "at most", 60)
    yield target("Peak GB: potential, 256 cells", peak / 1e9, "at most", 3)
    _, peak = _in_a_fresh_process("deblurring", 4096)
    yield target(
        "Peak memory in images: deblurring, 4096 pixels", peak / 8 / 4096**2, "at most", 12
    )


def _products(name: str, problem: Problem, saving: float) -> Iterator[dict[str, Any]]:
    cg = solver(problem, InertialTikhonov(PAPER_MULTIPLIERS, inner="cg"))()
    krylov = solver(problem, InertialTikhonov(PAPER_MULTIPLIERS, inner="krylov", tol=1e-6))()
    default, cgls = solver(problem, None)(), solver(problem, CGLS())()
    ratio, gap = cg.products / krylov.products, abs(cg.iterations - krylov.iterations)
    yield target(f"Products of cg over krylov, both at 1e-6: {name}", ratio, "at least", saving)
    yield target(f"Their difference in outer steps: {name}", gap, "at most", 0)
    yield target(f"Their distance: {name}", norm(cg.x - krylov.x) / norm(cg.x), "at most", 1e-6)
    ratio = default.products / cgls.products
    yield target(f"Products of default iniT over CGLS: {name}", ratio, "at most", 2.5)


def _fft_pairs(size: int) -> dict[str, Any]:
    problem = problems.deblurring(size, noise=1e-3)
    work = {"solve": solver(problem, None), "pair": lambda: fft.irfft2(fft.rfft2(problem.y))}
    seconds = interleaved(work, 41)
    pairs = median(seconds["solve"]) / median(seconds["pair"])
    return target(f"Time in real FFT pairs: deblurring, {size} pixels", pairs, "at most", 5)


def _in_a_fresh_process(name: str, size: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_build_and_solve, name, size).result()


def _build_and_solve(name: str, size: int) -> tuple[float, float]:
    """Seconds, and the whole process's peak memory in bytes."""
    started = perf_counter()
    with threadpool_limits(1):
        result = solver(getattr(problems, name)(size, noise=1e-3), None)()
    if result.status != "discrepancy":
        raise ValueError(f"{name} at size {size} did not reach its stop: {result.message}")
    return perf_counter() - started, peak_memory()
