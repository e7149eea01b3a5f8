"""The other paths that users take. Each is small, so that comparing commits can repeat it often."""

import inspect
import math
import subprocess
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import inertial
from inertial.problems import Problem

from .common import _Timed, builder, prepare, to_the_stop, tracked

Solve = tuple[Problem, Callable[[], Any]]


def _needs(argument: str) -> None:
    if argument not in inspect.signature(inertial.solve).parameters:
        raise NotImplementedError(f"this commit's solve has no {argument}")


def _bounded(name: str, size: int, noise: float, method: str, seed: int) -> Solve:
    _needs("bounds")
    problem = builder(name)(size, noise=noise, seed=seed)
    return problem, prepare(problem, method, bounds=(0, None))


def _unknown_noise(name: str, size: int, seed: int, contender: str = "iniT") -> Solve:
    problem = builder(name)(size, noise=0.01, seed=seed)
    return problem, prepare(problem, contender, delta=None)


def _error_bars(seed: int) -> Solve:
    _needs("sigma")
    problem = builder("relaxation")(50, noise=0)
    sigma = 0.01 * (problem.y + problem.y.mean())
    y = problem.y + sigma * np.random.default_rng(seed).standard_normal(sigma.size)
    return problem, to_the_stop(partial(inertial.solve, problem.A, y, sigma=1.1 * sigma))


def _penalised(name: str, size: int, penalty: str, method: str, seed: int) -> Solve:
    _needs("penalty")
    problem = builder(name)(size, noise=0.01, seed=seed)
    shape = [(math.isqrt(problem.truth.size),) * 2] * (penalty == "TotalVariation")
    return problem, prepare(problem, method, penalty=getattr(inertial, penalty)(*shape))


def _by(contender: str, name: str, size: int, seed: int) -> Solve:
    problem = builder(name)(size, noise=0.001, seed=seed)
    return problem, prepare(problem, contender)


_PENALISED = {
    "sparse spikes": ("spikes", 128, "Sparse"),
    "tv potential": ("potential", 12, "TotalVariation"),
    "tv tomography": ("tomography", 10, "TotalVariation"),
}
SOLVES: dict[str, Callable[[int], Solve]] = {
    "bounds, iniT": partial(_bounded, "photograph", 48, 0.01, "iniT"),
    "bounds, FISTA": partial(_bounded, "photograph", 48, 0.01, "FISTA"),
    "bounds, low rank": partial(_bounded, "relaxation", 25, 0.001, "iniT"),
    "no noise level, matrix": partial(_unknown_noise, "heat", 100),
    "no noise level, photograph": partial(_unknown_noise, "photograph", 48),
    "error bars": _error_bars,
    "preconditioned": partial(_by, "iniT-preconditioned", "photograph", 96),
    "preconditioned CGLS": partial(_by, "CGLS-preconditioned", "photograph", 96),
    "preconditioned, no noise level": partial(
        _unknown_noise, "photograph", 48, contender="iniT-preconditioned"
    ),
    "direct": partial(_by, "iniT-direct", "heat", 100),
    "direct, bounds": partial(_bounded, "relaxation", 25, 0.001, "iniT-direct"),
    "smooth deriv2, iniT": partial(_penalised, "deriv2", 256, "Smooth", "iniT"),
    **{
        f"{name}, {method}": partial(_penalised, *case, method)
        for name, case in _PENALISED.items()
        for method in ("iniT", "iT", "FISTA", "Nesterov")
    },
}


@cache
def _prepared(path: str, seed: int) -> Solve:
    return SOLVES[path](seed)


@cache
def _products_and_error(path: str, seed: int) -> tuple[float, float]:
    problem, run = _prepared(path, seed)
    result = run()
    error = np.linalg.norm(result.x - problem.truth) / np.linalg.norm(problem.truth)
    return float(result.products), float(error)


class Solving(_Timed):
    version = "1"
    param_names = ("path",)
    params = (list(SOLVES),)
    seed = 0

    def setup(self, path: str) -> None:
        self.run = _prepared(path, self.seed)[1]

    def time_solve_with(self, path: str) -> None:
        self.run()

    @tracked("products")
    def track_products(self, path: str) -> float:
        return _products_and_error(path, self.seed)[0]

    @tracked("relative error")
    def track_error(self, path: str) -> float:
        return _products_and_error(path, self.seed)[1]


@cache
def _decays(count: int) -> tuple[Any, Any, Any]:
    problem = builder("relaxation")(50, noise=0)
    noise = 1e-3 * problem.y.max() * np.random.default_rng(0).normal(size=(problem.y.size, count))
    return problem.A, problem.y[:, None] + noise, np.linalg.norm(noise, axis=0)


class ManyColumns(_Timed):
    version = "1"
    param_names = ("path",)
    params = (["together", "no noise level"],)

    def setup(self, path: str) -> None:
        if not hasattr(inertial, "solve_many"):
            raise NotImplementedError("this commit has no solve_many")
        A, Y, deltas = _decays(500 if path == "together" else 3)
        self.run = partial(inertial.solve_many, A, Y, delta=deltas if path == "together" else None)

    def time_solve_many(self, path: str) -> None:
        self.run()


class Importing(_Timed):
    version = "1"
    warmup_time = 0

    def time_import(self) -> None:
        folder = str(Path(inertial.__file__).parent.parent)
        code = f"import sys; sys.path.insert(0, {folder!r}); import inertial"
        subprocess.run([sys.executable, "-I", "-c", code], check=True)


class Reading(_Timed):
    version = "1"

    def setup(self) -> None:
        if not Path("large.csv").exists():
            np.savetxt("large.csv", np.random.default_rng(0).normal(size=(200, 200)), delimiter=",")
        self.read = import_module("inertial._files.arrays").read_matrix

    def time_reading_a_file(self) -> None:
        self.read("large.csv")
