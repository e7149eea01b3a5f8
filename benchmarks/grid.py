"""Every contender on every problem of grid.toml, across sizes and noise levels."""

import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from inertial.problems import Problem

from .common import GRID, _Timed, builder, prepare, tracked


def _shared(path: Path, make: Callable[[], Any]) -> Any:
    """Each cell is a process. The first to need a thing makes it for the others."""
    if not path.exists():
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


@cache
def _assembled(folder: str, name: str, size: int) -> Problem:
    problem: Problem = _shared(Path(folder, f"{name}-{size}.pickle"), lambda: builder(name)(size))
    return problem


def _counts(cell: Any, seed: int) -> dict[str, float]:
    """One solve serves all four counts."""
    folder, name, size, noise, method = cell

    def count() -> dict[str, float]:
        problem = _assembled(folder, name, size).with_noise(noise, seed)
        result = prepare(problem, method)()
        error = np.linalg.norm(result.x - problem.truth) / np.linalg.norm(problem.truth)
        counts = {key: getattr(result, key) for key in ("iterations", "cg_steps", "products")}
        return {key: float(value) for key, value in {**counts, "error": error}.items()}

    return dict(_shared(Path(folder, f"{name}-{size}-{noise}-{method}-{seed}.pickle"), count))


class _Grid(_Timed):
    version = "1"
    param_names = ("problem", "size", "noise", "method")
    seed = 0
    """The draw of noise. The report and ``nox -s compare`` set it, to judge over several."""

    def setup_cache(self) -> str:
        return str(Path.cwd())

    def setup(self, folder: str, problem: str, size: int, noise: float, method: str) -> None:
        # asv calls this before every sample. Drawing the noise again would only cool the cache.
        if getattr(self, "_cell", None) != (cell := (size, noise, method, self.seed)):
            drawn = _assembled(folder, problem, size).with_noise(noise, self.seed)
            self.run, self._cell = prepare(drawn, method), cell

    def time_solve(self, *_: object) -> None:
        self.run()

    @tracked("steps")
    def track_iterations(self, *cell: Any) -> float:
        return _counts(cell, self.seed)["iterations"]

    @tracked("steps")
    def track_cg_steps(self, *cell: Any) -> float:
        return _counts(cell, self.seed)["cg_steps"]

    @tracked("products")
    def track_products(self, *cell: Any) -> float:
        return _counts(cell, self.seed)["products"]

    @tracked("relative error")
    def track_error(self, *cell: Any) -> float:
        return _counts(cell, self.seed)["error"]


# One class for each problem, such as Potential, since each has its own sizes.
for _name, _entry in GRID["problems"].items():
    _methods = [*(GRID["paper_methods"] if _entry.get("paper") else []), *GRID["methods"]]
    _params = ([_name], _entry["sizes"], GRID["noise"], _methods)
    globals()[_name.title()] = type(_name.title(), (_Grid,), {"params": _params})
