"""Races against regpy, PyLops and SciPy. Answers must agree before they are timed."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import fft
from scipy.sparse.linalg import lsqr

from inertial import problems
from inertial._arrays import Array, norm
from inertial._contenders import PAPER_MULTIPLIERS
from inertial._harness.targets import own_targets, target
from inertial._harness.timing import interleaved, solver
from inertial._methods.cgls import CGLS
from inertial._methods.gradient import FISTA
from inertial._methods.tikhonov import InertialTikhonov, IteratedTikhonov
from inertial._operators.diagnostics import estimate_norm
from inertial._progress import say
from inertial._solver.result import Result
from inertial.problems import Problem
from inertial.tables import Tables
from inertial.tables._provenance import provenance

_TOLERANCES = (
    "Our inner tolerance bounds each step's error by 1e-3 of its length. regpy runs with its "
    "default, which is looser: tol_fac = 0.5 with δ given, and a relative error of 1e-2. "
    "regpy's linear FISTA is not the textbook method, so it does not race."
)
# The same iteration must agree to rounding; another road to the same stop, only roughly.
_SAME, _ALIKE = 1e-6, 2e-2


class Entrant(NamedTuple):
    name: str
    run: Callable[[], tuple[Array, int]]
    agreement: float = _SAME
    floor: float | None = None
    """The target for this entrant's time over ours, if there is one."""


def measure_peers() -> Tables:
    rows, targets = [], []
    for name, entrants, rounds in _races():
        raced = list(race(name, entrants, rounds))
        rows += raced
        for entrant, row in zip(entrants, raced, strict=True):
            if entrant.floor is not None:
                measure = f"Time of {entrant.name} over ours: {name}"
                ratio = row["seconds"] / raced[0]["seconds"]
                targets.append(target(measure, ratio, "at least", entrant.floor))
    frames = {"races": pd.DataFrame(rows), "targets": pd.DataFrame([*targets, *own_targets()])}
    meta = {"kind": "peers", "tolerances": _TOLERANCES, **provenance("regpy", "pylops")}
    return Tables(frames, meta)


def race(name: str, entrants: list[Entrant], rounds: int) -> Iterator[dict[str, Any]]:
    """Check every answer against the first entrant's, then time them all in turns."""
    say(f"racing: {name}")
    answers = [entrant.run() for entrant in entrants]
    reference = answers[0][0].ravel()
    distances = [norm(x.ravel() - reference) / norm(reference) for x, _ in answers]
    for entrant, distance in zip(entrants, distances, strict=True):
        if not distance <= entrant.agreement:
            raise ValueError(
                f"{entrant.name} differs from ours by {distance:.2g} in '{name}', so timing it "
                "would mean nothing; check the library's version"
            )
    seconds = interleaved({entrant.name: entrant.run for entrant in entrants}, rounds)
    for entrant, (_, steps), distance in zip(entrants, answers, distances, strict=True):
        q25, median, q75 = np.quantile(seconds[entrant.name], [0.25, 0.5, 0.75])
        yield {
            "race": name,
            "solver": entrant.name,
            "iterations": steps,
            "distance": distance,
            "seconds": median,
            "seconds_q25": q25,
            "seconds_q75": q75,
        }


def _ours(name: str, run: Callable[[], Result], agreement: float = _SAME) -> Entrant:
    def answer() -> tuple[Array, int]:
        result = run()
        return result.x, result.iterations

    return Entrant(f"our {name}", answer, agreement)


def _races() -> Iterator[tuple[str, list[Entrant], int]]:
    import pylops

    p = problems.potential(64)
    matrix, step = pylops.MatrixMult(p.A), estimate_norm(p.A) ** -2
    yield (
        "λ = 1.5^k, 64 cells",
        [
            _ours("iniT", solver(p, InertialTikhonov(PAPER_MULTIPLIERS))),
            _ours("iT", solver(p, IteratedTikhonov(PAPER_MULTIPLIERS)), _ALIKE),
            Entrant("regpy iT", _regpy(p), _ALIKE, floor=5),
        ],
        21,
    )
    fista, cgls = solver(p, FISTA(step)), solver(p, CGLS())
    fista_steps, cgls_steps = fista().iterations, cgls().iterations

    def pylops_fista() -> tuple[Array, int]:
        x, steps, _ = pylops.fista(matrix, p.y, p.x0, fista_steps, eps=0, alpha=step, tol=0)
        return x, steps

    def pylops_cgls() -> tuple[Array, int]:
        x, _, steps, *_ = pylops.cgls(matrix, p.y, p.x0.copy(), cgls_steps, tol=0)
        return x, steps

    def scipy_lsqr() -> tuple[Array, int]:
        x, _, steps, *_ = lsqr(p.A, p.y, atol=0, btol=0, iter_lim=cgls_steps, x0=p.x0)
        return x, steps

    yield (
        "FISTA, 64 cells",
        [_ours("FISTA", fista), Entrant("PyLops FISTA", pylops_fista, floor=1)],
        101,
    )
    peers = [Entrant("PyLops CGLS", pylops_cgls, floor=1), Entrant("SciPy lsqr", scipy_lsqr)]
    yield "CGLS, 64 cells", [_ours("CGLS", cgls), *peers], 101
    peers = [peer._replace(agreement=_ALIKE, floor=None) for peer in peers]
    yield "our default, 64 cells", [_ours("iniT", solver(p, None)), *peers], 41
    for size, rounds in ((256, 15), (1024, 5)):
        q = problems.deblurring(size, noise=1e-3)
        entrants = [
            _ours("iniT", solver(q, None)),
            Entrant("PyLops CGLS", _pylops_blur(q), _ALIKE, floor=10),
        ]
        yield f"deblurring, {size} pixels", entrants, rounds


def _regpy(p: Problem) -> Callable[[], tuple[Array, int]]:
    from regpy.hilbert import L2
    from regpy.operators import MatrixMultiplication
    from regpy.solvers import Setting
    from regpy.solvers.linear.tikhonov import NonstationaryIteratedTikhonov
    from regpy.stoprules import Discrepancy

    logging.disable(logging.WARNING)  # Its log would be timed too.
    setting = Setting(MatrixMultiplication(p.A), L2, L2)

    def run() -> tuple[Array, int]:
        # Its penalty weights (2/3)^k are our multipliers 1.5^k.
        method = NonstationaryIteratedTikhonov(
            setting, p.y, alphas=(1.0, 2 / 3), xref=p.x0.copy(), delta=p.delta
        )
        x, _ = method.run(Discrepancy(p.delta, tau=p.tau, setting=setting, data=p.y))
        return x, method.iteration_step_nr

    return run


def _pylops_blur(q: Problem) -> Callable[[], tuple[Array, int]]:
    import pylops

    shape, pixels = q.y.shape, q.y.size
    impulse = np.zeros(shape)
    impulse[0, 0] = 1
    transfer = fft.rfft2(q.A @ impulse)

    def blur(symbol: Array, x: Array) -> Array:
        return fft.irfft2(symbol * fft.rfft2(x.reshape(shape)), shape).ravel()

    A = pylops.FunctionOperator(
        partial(blur, transfer), partial(blur, transfer.conj()), pixels, pixels, dtype="float64"
    )
    assert q.delta is not None
    limit = q.tau * q.delta / norm(q.y)

    def run() -> tuple[Array, int]:
        x, _, steps, *_ = pylops.cgls(A, q.y.ravel(), niter=1000, tol=0, rtol1=limit)
        return x, steps

    return run
