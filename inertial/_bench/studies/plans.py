"""A study as it is run: grids of problems, draws and methods."""

import hashlib
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeAlias

from inertial._bench.analysis.claims import Claim
from inertial._bench.studies.methods import MethodSpec
from inertial._bench.studies.planned import Batch, PlannedRun, Setting
from inertial._bench.studies.problems import ProblemSpec
from inertial._solver.penalties import Penalty

# For a method that is to be tuned in a case, the same method with the settings that were chosen.
Chosen: TypeAlias = Mapping[tuple[Setting, MethodSpec], MethodSpec]


@dataclass(frozen=True)
class Grid:
    problems: Sequence[ProblemSpec]
    noise: Sequence[float | None]
    seeds: Sequence[int]
    stops: Sequence[str]
    methods: Sequence[MethodSpec]
    bounds: tuple[float, float] | None
    penalties: Sequence[Penalty | None]
    tau: float | None
    repeats: int

    def settings(self) -> Iterator[Setting]:
        for axes in product(self.problems, self.noise, self.stops, self.penalties):
            # Naming a problem's own τ does not make it another case.
            yield Setting(*axes, self.bounds, None if self.tau == axes[0].own_tau else self.tau)

    @property
    def run_count(self) -> int:
        cases = len(self.problems) * len(self.noise) * len(self.stops) * len(self.penalties)
        return cases * len(self.seeds) * len(self.methods)


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    grids: Sequence[Grid]
    histories: str
    max_iterations: int
    is_timed: bool
    """Whether its methods take turns on each draw, so that their times can be compared."""
    baseline: MethodSpec | None = None
    cost: str = "products"
    claims: Sequence[Claim] = ()
    drawn: Collection[str] | None = None
    """The names of the methods whose solutions are stored, or None for all."""

    def batches(self, chosen: Chosen) -> Iterator[Batch]:
        """The runs on each draw."""
        for runs in self._draws():
            batch = [replace(r, method=chosen.get((r.setting, r.method), r.method)) for r in runs]
            if not self.is_timed:
                yield tuple(batch)
                continue
            methods = repr(sorted({repr(run.method) for run in batch}))
            rivals = hashlib.sha256(methods.encode()).hexdigest()[:16]
            yield tuple(replace(run, rivals=rivals) for run in batch)

    def _draws(self) -> Iterator[list[PlannedRun]]:
        """Grids may overlap. The first to have a draw decides what is kept of its runs."""
        draws: dict[Hashable, dict[MethodSpec, PlannedRun]] = {}
        for grid in self.grids:
            repeats = grid.repeats if self.is_timed else None
            # One case of each grid is enough to show what solutions look like.
            shown = max(grid.problems, key=lambda spec: spec.size), grid.noise[0], grid.stops[0]
            for setting, seed in product(grid.settings(), grid.seeds):
                runs = draws.setdefault((setting, seed), {})
                is_first = seed == grid.seeds[0]
                is_shown = is_first and (setting.problem, setting.noise, setting.stop) == shown
                keep_history = self.histories == "all" or (self.histories == "first" and is_first)
                own = PlannedRun(
                    setting, seed, grid.methods[0], self.max_iterations, keep_history, repeats
                )
                template = next(iter(runs.values()), own)
                for method in grid.methods:
                    is_drawn = is_shown and (self.drawn is None or method.name in self.drawn)
                    run = replace(template, method=method, keep_solution=is_drawn)
                    runs.setdefault(method, run)
        return (list(runs.values()) for runs in draws.values())
