"""Every contender on every problem of grid.toml, across sizes and noise levels."""

import pickle
from pathlib import Path

import numpy as np

from inertial import problems
from inertial.problems import Problem

from . import yardstick
from .common import GRID, _Timed, prepare, tracked


def _assembled(cache: Path, name: str, size: int) -> Problem:
    """Each cell is a process. The first to need a problem builds it for the others."""
    path = cache / f"{name}-{size}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(getattr(problems, name)(size)))
    problem: Problem = pickle.loads(path.read_bytes())
    return problem


class _Grid(_Timed):
    version = "1"
    param_names = ("problem", "size", "noise", "method")

    if yardstick.IS_ON:
        timer = yardstick.Clock()

    def setup_cache(self) -> str:
        return str(Path.cwd())

    def setup(self, cache: str, problem: str, size: int, noise: float, method: str) -> None:
        # asv calls this before every sample. Drawing the noise again would only cool the cache.
        if getattr(self, "_cell", None) != (size, noise, method):
            self.problem = _assembled(Path(cache), problem, size).with_noise(noise, seed=0)
            self.run = prepare(self.problem, method)
            self._cell = (size, noise, method)
        if yardstick.IS_ON:
            self.timer.calibrate(self.problem)

    def time_solve(self, *_: object) -> None:
        self.run()

    @tracked("steps")
    def track_iterations(self, *_: object) -> float:
        return float(self.run().iterations)

    @tracked("steps")
    def track_cg_steps(self, *_: object) -> float:
        return float(self.run().cg_steps)

    @tracked("products")
    def track_products(self, *_: object) -> float:
        return float(self.run().products)

    @tracked("relative error")
    def track_error(self, *_: object) -> float:
        truth = self.problem.truth
        return float(np.linalg.norm(self.run().x - truth) / np.linalg.norm(truth))


# One class for each problem, such as Potential, since each has its own sizes.
for _name, _entry in GRID["problems"].items():
    _methods = [*(GRID["paper_methods"] if _entry.get("paper") else []), *GRID["methods"]]
    _params = ([_name], _entry["sizes"], GRID["noise"], _methods)
    globals()[_name.title()] = type(_name.title(), (_Grid,), {"params": _params})
