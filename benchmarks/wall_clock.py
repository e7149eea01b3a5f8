"""The paper's wall-clock table, with iterating and finding the norm timed apart."""

import numpy as np

import inertial
from inertial.problems import Problem

from .common import GRID, _Timed, prepare


class _PaperProblem(_Timed):
    version = "1"
    param_names = ("method",)
    repeat = 10

    def setup_cache(self) -> Problem:
        return inertial.problems.potential(noise=GRID["wall_clock"]["noise"])


class Iterating(_PaperProblem):
    params = (GRID["wall_clock"]["methods"],)

    def setup(self, problem: Problem, method: str) -> None:
        self.run = prepare(problem, method)

    def time_iterate(self, *_: object) -> None:
        self.run()


class FindingTheNorm(_PaperProblem):
    params = (GRID["wall_clock"]["norms"],)

    def time_norm(self, problem: Problem, method: str) -> None:
        if method == "dense":  # The paper defines its step by the norm of A*A.
            np.linalg.norm(problem.A.T @ problem.A, 2)
        elif method == "svd":
            np.linalg.norm(problem.A, 2)
        else:
            inertial.estimate_norm(problem.A)
