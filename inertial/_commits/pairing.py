"""Sampling the same cells from two workers. Times are taken in turns, on one core."""

import math
from collections.abc import Mapping, Sequence
from time import monotonic
from typing import Any

import pandas as pd

from inertial._commits.verdicts import (
    CONFIRMING,
    LABELS,
    UNDECIDED,
    Rule,
    is_settled,
    is_time,
    judge,
    needing_confirmation,
)
from inertial._commits.workers import Cell, Reading, Worker, on_both
from inertial._progress import say

# Draws for every count, and for one that differs between the commits on those first draws.
_FIRST_DRAWS, _ALL_DRAWS = 8, 24
# The time for one cell in one round. It gets at least 3 pairs, whose median ignores one outlier.
_SECONDS_PER_CELL, _FEWEST_PAIRS, _MOST_PAIRS = 0.08, 3, 15
# Shorter cells get a warm-up call. Refilling the caches takes about a millisecond.
_LONGEST_WARMED = 0.005
# A cell that takes longer than this gets one pair in a round, as it averages its own noise.
_LONGEST_REPEATED = 0.1
_FIRST_LOOK, _LOOK_GROWTH = 4, 1.5
# Once a regression is certain, the other cells get this many rounds in all.
_ROUNDS_AFTER_A_REGRESSION = 9
_SECONDS_TO_CONFIRM = 12.0
_COLUMNS = {
    **dict.fromkeys(["cell", "benchmark", "problem"], "str"),
    "size": "Int64",
    "noise": "float64",
    **dict.fromkeys(["method", "side", "status"], "str"),
    **dict.fromkeys(["round", "pair"], "int64"),
    **dict.fromkeys(["value", "wall"], "float64"),
    **dict.fromkeys(["message", "stage"], "str"),
}


def looks_until(rounds: int) -> list[int]:
    """The rounds after which the times are judged. Each look widens the intervals."""
    looks = [_FIRST_LOOK]
    while looks[-1] < rounds:
        looks.append(math.ceil(_LOOK_GROWTH * looks[-1]))
    return [*looks[:-1], rounds]


class Sampler:
    def __init__(self, workers: Mapping[str, Worker]) -> None:
        self._workers = workers
        self._rows: list[dict[str, Any]] = []
        self._unusable: set[Cell] = set()
        self._stage = ""

    def samples(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=list(_COLUMNS)).astype(_COLUMNS)

    def record(self, cell: Cell, side: str, reading: Reading, turn: int = 0, pair: int = 0) -> None:
        labels = {"problem": "", "method": cell.params.get("path", "")} | {
            k: v for k, v in cell.params.items() if k in LABELS
        }
        self._rows.append(
            {"cell": cell.name, "benchmark": cell.function, **labels, **reading._asdict()}
            | {"side": side, "round": turn, "pair": pair, "stage": self._stage}
        )
        if reading.status != "ok":
            self._unusable.add(cell)

    def take(self, cells: Sequence[Cell], rule: Rule, rounds: int, seconds: float) -> None:
        """Sample every cell. Timing ends after ``rounds``, or as ``seconds`` run out."""
        deadline = monotonic() + seconds
        counted = [cell for cell in cells if cell.function.startswith("track_")]
        timed = [cell for cell in cells if is_time(cell.function)]
        if counted:
            say(f"counting {len(counted)} cells")
            differing = self._count(counted, range(_FIRST_DRAWS))
            self._count(differing, range(_FIRST_DRAWS, _ALL_DRAWS))
        for cell in cells:
            if cell not in counted and cell not in timed:
                self._stop()  # A peak of memory is the whole process's.
                self._count([cell], range(1))
        self._time(timed, rule, rounds, deadline)

    def _stop(self) -> None:
        for worker in self._workers.values():
            worker.stop()

    def _count(self, cells: Sequence[Cell], seeds: range) -> list[Cell]:
        """Returns the cells that ran on both sides, with different values."""
        differing = []
        for cell in cells:
            readings = on_both(self._workers, lambda worker, cell=cell: _draws(worker, cell, seeds))  # type: ignore[misc]
            for side, own in readings.items():
                for seed, reading in zip(seeds, own, strict=False):
                    self.record(cell, side, reading, seed)
            if cell not in self._unusable and readings["base"] != readings["head"]:
                differing.append(cell)
        return differing

    def _time(self, cells: list[Cell], rule: Rule, rounds: int, deadline: float) -> None:
        self._rounds(cells, rule, range(rounds), deadline)
        if not cells:
            return
        if doubtful := set(needing_confirmation(judge(self.samples(), rule), rule)):
            say("confirming on fresh rounds")
            self._stage = CONFIRMING
            again = [cell for cell in cells if cell.name in doubtful]
            self._rounds(again, rule, range(rounds, 2 * rounds), monotonic() + _SECONDS_TO_CONFIRM)

    def _rounds(self, cells: list[Cell], rule: Rule, turns: range, deadline: float) -> None:
        looks, total, lasted = looks_until(len(turns)), len(cells), 0.0
        for done, turn in enumerate(turns):
            # The deadline applies only after the first look, so that there is always a verdict.
            if not cells or (done >= looks[0] and monotonic() + lasted > deadline):
                return
            say(f"timing, round {done + 1}: {len(cells)} of {total} cells are open")
            started = monotonic()
            self._round(cells, turn)
            lasted = monotonic() - started
            cells = [cell for cell in cells if cell not in self._unusable]
            if done + 1 in looks:
                samples = self.samples()
                verdicts = judge(samples[samples.benchmark.map(is_time)], rule)
                if done + 1 >= _ROUNDS_AFTER_A_REGRESSION and is_settled(verdicts, rule):
                    return
                undecided = set(verdicts.cell[verdicts.outcome == UNDECIDED])
                cells = [cell for cell in cells if cell.name in undecided]

    def _round(self, cells: Sequence[Cell], turn: int) -> None:
        # Each process has a bias of its own, so each round has new ones.
        self._stop()
        first = on_both(self._workers, lambda worker: [worker.measure(cell) for cell in cells])
        for worker in self._workers.values():
            worker.pin(turn)
        for cell, *readings in zip(cells, *first.values(), strict=True):
            if all(reading.status == "ok" for reading in readings):
                self._pairs(cell, turn, min(reading.value for reading in readings))
            else:
                for side, reading in zip(first, readings, strict=True):
                    self.record(cell, side, reading, turn)

    def _pairs(self, cell: Cell, turn: int, seconds: float) -> None:
        warm_up, started = seconds < _LONGEST_WARMED, monotonic()
        fewest = _FEWEST_PAIRS if seconds < _LONGEST_REPEATED else 1
        for pair in range(_MOST_PAIRS):
            is_over = monotonic() - started > _SECONDS_PER_CELL and pair >= fewest
            if cell in self._unusable or is_over:
                return
            # Strict turns: a worker that follows itself is up to a fifth faster on a short cell.
            for side in list(self._workers)[:: -1 if turn % 2 else 1]:
                reading = self._workers[side].measure(cell, warm_up=warm_up)
                self.record(cell, side, reading, turn, pair)


def _draws(worker: Worker, cell: Cell, seeds: range) -> list[Reading]:
    readings = []
    for seed in seeds:
        readings.append(worker.measure(cell, seed=seed))
        if readings[-1].status != "ok":
            break
    return readings
